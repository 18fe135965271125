"""The range of a function of one variable over an interval, by mpmath's interval arithmetic.

Unlike balls, intervals keep their ends, so √s, s·log(s) and exp(−1/s) can be bounded down to s = 0.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy
from mpmath.ctx_iv import MPIntervalContext

Interval = Any

iv = MPIntervalContext()
iv.prec = 400
_EVERYTHING = iv.mpf(["-inf", "inf"])
_LARGE = 10**6  # mpmath would work for ever on exp or sin of a tower of powers.


def _exp(v: Interval) -> Interval:
    low = 0 if v.a < -_LARGE else iv.exp(min(v.a, iv.mpf(_LARGE))).a
    high = "inf" if v.b > _LARGE else iv.exp(max(v.b, iv.mpf(-_LARGE))).b
    return iv.mpf([low, high])


def _log(v: Interval) -> Interval:
    # Rounding can push a true zero below 0. Where a formula is really not real, its points show it.
    return iv.log(iv.mpf([max(v.a, iv.mpf(0)), v.b])) if v.b > 0 else _EVERYTHING


def _wave(function: Callable[[Interval], Interval]) -> Callable[[Interval], Interval]:
    return lambda v: function(v) if abs(v).b < _LARGE else iv.mpf([-1, 1])


_FUNCTIONS: dict[type, Callable[..., Interval]] = {
    sympy.Add: lambda *vs: sum(vs),
    sympy.Mul: lambda *vs: reduce(lambda a, b: a * b, vs),
    sympy.exp: _exp,
    sympy.log: _log,
    sympy.sin: _wave(iv.sin),
    sympy.cos: _wave(iv.cos),
    sympy.tan: lambda v: _wave(iv.sin)(v) / _wave(iv.cos)(v),
    sympy.cot: lambda v: _wave(iv.cos)(v) / _wave(iv.sin)(v),
    sympy.sinh: lambda v: (_exp(v) - _exp(-v)) / 2,
    sympy.cosh: lambda v: (_exp(v) + _exp(-v)) / 2,
    sympy.tanh: lambda v: 1 - 2 / (_exp(2 * v) + 1),
    sympy.atan: lambda v: iv.atan2(v, iv.mpf(1)),
    sympy.Abs: lambda v: abs(v),
    sympy.Max: lambda *vs: iv.mpf([max(v.a for v in vs), max(v.b for v in vs)]),
    sympy.Min: lambda *vs: iv.mpf([min(v.a for v in vs), min(v.b for v in vs)]),
}


def _range(expr: sympy.Expr, box: Interval) -> Interval:
    if expr.is_Symbol:
        return box
    if expr.is_Rational:
        return iv.mpf(int(expr.p)) / int(expr.q)
    if expr in (sympy.pi, sympy.E):
        return +(iv.pi if expr is sympy.pi else iv.e)
    if isinstance(expr, sympy.CRootOf) and expr.is_real:
        step = sympy.Rational(1, 2**100)
        near = expr.eval_rational(step)
        return span(near - step, near + step)
    if expr.is_Pow:
        base = _range(expr.base, box)
        return base ** int(expr.exp) if expr.exp.is_Integer else _exp(_range(expr.exp, box) * _log(base))
    if expr.func in _FUNCTIONS:
        return _FUNCTIONS[expr.func](*(_range(arg, box) for arg in expr.args))
    return _EVERYTHING


def span(lower: sympy.Expr, upper: sympy.Expr) -> Interval:
    """An interval that holds everything between two constants."""
    return iv.mpf([_range(lower, _EVERYTHING).a, _range(upper, _EVERYTHING).b])


def bound(expr: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> Interval:
    """An interval that holds every value of the expression as its one variable runs between the ends."""
    return _range(expr, span(lower, upper))


def is_finite(interval: Interval) -> bool:
    """Whether both ends are finite."""
    return bool(abs(interval).b < iv.inf)
