"""Formulas on arrays of floats, right also at a jump and where a part of the formula overflows."""

import operator
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy

from qnlsym.exact.signs import sign

Spacing = Mapping[sympy.Symbol, sympy.Expr]
"""For a variable, the exact number of which its values are whole multiples: h for x, and Δt for t."""

_JUMPS = (sympy.sign, sympy.floor, sympy.ceiling)
_ROUNDOFF = 2.0**-46
"""A generous bound on the relative error of one operation."""

_OPERATIONS: dict[type, Callable[..., Any]] = {
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Max: lambda *values: reduce(np.maximum, values),
    sympy.Min: lambda *values: reduce(np.minimum, values),
    sympy.Pow: operator.pow,
    sympy.Abs: np.abs,
    sympy.ceiling: np.ceil,
    sympy.Heaviside: np.heaviside,
    sympy.sech: lambda a: 1 / np.cosh(a),
}


@cache
def _operation(function: Any, arity: int) -> Callable[..., Any]:
    """A SymPy function, for arrays."""
    if known := _OPERATIONS.get(function) or vars(np).get(function.__name__):
        return known
    arguments = sympy.symbols(f"a:{arity}")
    translated: Callable[..., Any] = sympy.lambdify(arguments, function(*arguments), ["scipy", "numpy"])
    return translated


class Evaluator:
    """The values of formulas, given those of their variables. A part that recurs is computed once."""

    def __init__(self, variables: Mapping[sympy.Symbol, Any], spacing: Spacing | None = None) -> None:
        self.variables, self.spacing = variables, spacing or {}
        self._known = {symbol: np.asarray(value, dtype=float) for symbol, value in variables.items()}

    def __call__(self, expr: sympy.Expr) -> Any:
        """The formula's values, in the shape to which its variables broadcast."""
        if expr.is_Add or expr.is_Mul:
            return self.compute(expr)
        if expr not in self._known:
            self._known[expr] = self.compute(expr)
        return self._known[expr]

    def compute(self, expr: sympy.Expr) -> Any:
        """The outermost operation of a formula, applied to the values of its arguments."""
        if expr.is_Rational and max(abs(expr.p), expr.q) < 2**1000:
            return np.float64(expr.p / expr.q)
        if expr.is_Atom:
            return np.float64(expr if expr.is_real else np.nan)
        if expr.func in _JUMPS and self.spacing:
            return self._step_function(expr)
        return _operation(expr.func, len(expr.args))(*map(self, expr.args))

    def rounding(self, expr: sympy.Expr) -> Any:
        """A running error bound: what the operation itself rounds, and what the errors of its arguments do to it."""
        if expr.func in (*_JUMPS, sympy.Heaviside):
            return 0.0
        value, arguments = self(expr), [self(each) for each in expr.args]
        error = _ROUNDOFF * abs(value) + np.finfo(float).tiny * (expr.func in (sympy.exp, sympy.erfc, sympy.sech))
        for k, each in enumerate(expr.args):
            if not (expr.is_Pow and k and each.is_Integer):
                moved = [*arguments[:k], arguments[k] + self.rounding(each), *arguments[k + 1 :]]
                error = error + abs(_operation(expr.func, len(moved))(*moved) - value)
        return error

    def _step_function(self, expr: sympy.Expr) -> Any:
        """sign, floor or ceiling. An argument within rounding of a jump is compared with it in exact arithmetic."""
        (argument,) = expr.args
        values = np.array(self(argument))
        with np.errstate(all="ignore"):
            jumps = np.zeros_like(values) if expr.func is sympy.sign else np.round(values)
            doubtful = np.isfinite(values) & ~(abs(values - jumps) >= self.rounding(argument))
        for place in map(tuple, np.argwhere(doubtful)):
            point = {
                symbol: step * round(np.broadcast_to(self(symbol), values.shape)[place] / float(step))
                for symbol, step in self.spacing.items()
                if argument.has(symbol)
            }
            values[place] = jumps[place] + (sign(argument.xreplace(point) - int(jumps[place])) or 0) / 2
        return _operation(expr.func, 1)(values)


class _WideEvaluator(Evaluator):
    """The same with each intermediate value held as m·2ᵏ, where k is a float, so that it cannot overflow."""

    def compute(self, expr: sympy.Expr) -> Any:
        """The value of the whole formula, back in ordinary floats."""
        mantissa, power = self._scaled(expr)
        return np.where(mantissa == 0, 0.0, 2 * mantissa * np.exp2(power - 1))

    def _scaled(self, expr: sympy.Expr) -> tuple[Any, Any]:
        mantissa, power = self._unnormalised(expr)
        mantissa, shift = np.frexp(mantissa)
        return mantissa, np.where(mantissa == 0, -1e300, power + shift)

    def _unnormalised(self, expr: sympy.Expr) -> tuple[Any, Any]:
        if expr.is_Add or expr.is_Mul:
            parts = [self._scaled(each) for each in expr.args]
            if expr.is_Mul:
                return reduce(operator.mul, (m for m, _ in parts)), sum(k for _, k in parts)
            top = reduce(np.maximum, (k for _, k in parts))
            return sum(m * np.exp2(k - top) for m, k in parts), top
        if expr.func in (sympy.Pow, sympy.Abs, sympy.log):
            m, k = self._scaled(expr.args[0])
            if expr.is_Pow:
                return m ** self(expr.exp), k * self(expr.exp)
            return (abs(m), k) if expr.func is sympy.Abs else (np.log(m) + k * np.log(2), 0.0)
        if expr.func in (sympy.exp, sympy.cosh, sympy.sech, sympy.sinh, sympy.erfc):
            mantissa, exponent = _with_exponential(expr.func, self(expr.args[0]))
            return mantissa, exponent / np.log(2)
        return self(expr) if expr.is_Symbol else super().compute(expr), 0.0


def _with_exponential(function: type, a: Any) -> tuple[Any, Any]:
    """(m, b) with function(a) = m·exp(b) and m of moderate size."""
    if function is sympy.erfc:
        from scipy.special import erfc, erfcx

        return np.where(a > 0, erfcx(a), erfc(a)), -(np.maximum(a, 0) ** 2)
    if function is sympy.exp:
        return np.ones_like(a), a
    decay = np.expm1(-2 * abs(a))
    if function is sympy.sinh:
        return -np.sign(a) * decay / 2, abs(a)
    return (1 + decay / 2, abs(a)) if function is sympy.cosh else (2 / (2 + decay), -abs(a))


def float_values(expr: sympy.Expr, variables: Mapping[sympy.Symbol, Any], spacing: Spacing | None = None) -> Any:
    """The formula's values: NaN where it is not real, and infinite only where the value itself is too large.

    >>> from qnlsym.symbols import x
    >>> float_values(sympy.sinh(x) / sympy.cosh(x), {x: [-1000, 0, 1000]}).tolist()
    [-1.0, 0.0, 1.0]
    """
    try:
        with np.errstate(all="raise", under="ignore"):
            return Evaluator(variables, spacing)(expr)
    except FloatingPointError:
        with np.errstate(all="ignore"):
            return _WideEvaluator(variables, spacing)(expr)


def evaluation_error(expr: sympy.Expr, variables: Mapping[sympy.Symbol, Any]) -> float:
    """The largest finite running error bound of the formula's values. It exceeds ε·|value| where parts cancel."""
    with np.errstate(all="ignore"):
        bound = np.asarray(Evaluator(variables).rounding(expr))
    return float(np.max(bound, initial=0, where=np.isfinite(bound)) * np.finfo(float).eps / _ROUNDOFF)
