"""Factors of a coefficient that are not rational, such as cos(πi/r). Only their range is used."""

from collections.abc import Iterable
from functools import cmp_to_key
from itertools import product
from typing import NamedTuple

import sympy
from flint import fmpq

from qnlsym.errors import UnsupportedError
from qnlsym.exact.balls import enclose, from_fmpq, to_fmpq
from qnlsym.exact.indices import ONE, WHOLE, at_least_zero, read, renaming
from qnlsym.exact.polyhedra import Polyhedron, implies
from qnlsym.exact.precision import working_precision
from qnlsym.exact.rational import Change, Ratio
from qnlsym.exact.signs import sign

_Range = tuple[sympy.Expr, sympy.Expr]
"""Exact constants, or infinite."""

_MARKS = tuple(map(sympy.Rational, ("-2", "-1", "-1/2", "0", "1/2", "1", "2")))
_INCREASING = (sympy.exp, sympy.log, sympy.tanh, sympy.sinh, sympy.erf, sympy.atan)
_DIGITS = 10**12


class Opaque(NamedTuple):
    """A real number between ``low`` and ``high``, wherever its piece is present. None stands for no bound."""

    expr: sympy.Expr
    low: fmpq | None
    high: fmpq | None

    def changed(self, change: Change) -> "Opaque":
        """After a change of variables."""
        return self._replace(expr=self.expr.xreplace(renaming(change)))


def rational(expr: sympy.Expr) -> Ratio | None:
    """The expression, if it is a rational function with rational coefficients."""
    try:
        return read(expr)
    except UnsupportedError:
        return None


def _compare(a: sympy.Expr, b: sympy.Expr) -> int:
    if a == b or a.is_infinite or b.is_infinite:
        return 0 if a == b else 1 if a is sympy.oo or b is -sympy.oo else -1
    if (found := sign(a - b)) is None:
        raise UnsupportedError(f"no enclosure tells {a} from {b}")
    return found


def _hull(values: Iterable[sympy.Expr]) -> _Range:
    ordered = sorted(values, key=cmp_to_key(_compare))
    return ordered[0], ordered[-1]


def _has_sign(value: Ratio, domain: Polyhedron, wanted: int) -> bool:
    """True only if wanted·value ≥ 0, as the signs of affine factors show."""
    content, factors = (wanted * value.top * value.bottom).factor()
    for factor in (factor for factor, count in factors if count % 2):
        sides = (side for side in (1, -1) if factor.total_degree() == 1)
        content *= next((side for side in sides if implies(domain, at_least_zero(side * factor))), 0)
    return bool(content > 0)


def _range_of_power(base: _Range, exponent: sympy.Expr) -> _Range | None:
    low, high = (_compare(end, sympy.S.Zero) for end in base)
    if (exponent < 0 and low <= 0 <= high) or (not exponent.is_Integer and low < 0):
        return None
    return _hull([*(end**exponent for end in base), *[sympy.S.Zero] * (low < 0 < high)])


def _range_of_wave(function: type, low: sympy.Expr, high: sympy.Expr) -> _Range:
    if _compare(low, -2 * sympy.pi) < 0 or _compare(high, 2 * sympy.pi) > 0:
        return sympy.S.NegativeOne, sympy.S.One
    turns = (k * sympy.pi / 2 for k in range(-4, 5))
    return _hull(map(function, [low, high, *(t for t in turns if _compare(low, t) < 0 < _compare(high, t))]))


def _is_whole(expr: sympy.Expr) -> bool:
    value = rational(expr)
    return value is not None and value.bottom == 1 and all(c.q == 1 for c in value.top.coeffs())


def _ranges_of_factors(expr: sympy.Expr, domain: Polyhedron) -> list[_Range]:
    """Ranges whose product holds a product. Roots go under one sign, as SymPy writes √(i/r) as √i/√r."""
    constant, rest = expr.as_independent(*WHOLE)
    plain, others = sympy.sift(sympy.Mul.make_args(rest), lambda arg: rational(arg) is not None, binary=True)
    roots = [arg for arg in others if arg.is_Pow and arg.exp.is_Rational and not arg.exp.is_Integer]
    roots = [root for root in roots if rational(root.base) is not None]
    found = [_range(arg, domain) for arg in (constant, sympy.Mul(*plain), *others)]  # Each must be real.
    if len(roots) < 2:
        return found
    power = abs(sympy.gcd_list([root.exp for root in roots]))
    low, high = _range(sympy.Mul(*(root.base ** (root.exp / power) for root in roots)), domain)
    together = tuple(_hull([end, sympy.S.Zero])[1] ** power for end in (low, high))
    return [*found[:2], together, *(each for arg, each in zip(others, found[2:], strict=True) if arg not in roots)]


def _range(expr: sympy.Expr, domain: Polyhedron) -> _Range:
    """Bounds on the expression. UnsupportedError unless it is known to be a real number on the domain."""
    found: _Range | None = None
    if expr.is_number:
        found = (expr, expr) if not expr.has(sympy.Sum) and enclose(expr).is_finite() else None
    elif (value := rational(expr)) is not None:
        content = value.top.factor()[0] / value.bottom.factor()[0]
        marks = [scale * mark for scale in (1, from_fmpq(content)) for mark in _MARKS]
        gaps = {mark: value + Ratio(-to_fmpq(mark) * ONE) for mark in marks}
        low = max((mark for mark, gap in gaps.items() if _has_sign(gap, domain, 1)), default=-sympy.oo)
        found = low, min((mark for mark, gap in gaps.items() if _has_sign(gap, domain, -1)), default=sympy.oo)
    elif expr.is_Add:
        lows, highs = zip(*(_range(arg, domain) for arg in expr.args), strict=True)
        found = sympy.Add(*lows), sympy.Add(*highs)
    elif expr.is_Mul:
        found = sympy.S.One, sympy.S.One
        for each in _ranges_of_factors(expr, domain):
            found = _hull(sympy.S.Zero if 0 in (a, b) else a * b for a, b in product(found, each))
    elif expr.is_Pow and expr.exp.is_Rational:
        found = _range_of_power(_range(expr.base, domain), expr.exp)
    elif expr.is_Pow and expr.base.is_Rational and expr.base > 0:
        found = _hull(sympy.exp(sympy.log(expr.base) * end) for end in _range(expr.exp, domain))
    elif expr.is_Pow and expr.base == -1 and _is_whole(expr.exp):
        found = sympy.S.NegativeOne, sympy.S.One
    elif expr.func in (sympy.sin, sympy.cos):
        found = _range_of_wave(expr.func, *_range(expr.args[0], domain))
    elif expr.func in _INCREASING:
        low, high = _range(expr.args[0], domain)
        if expr.func is not sympy.log or _compare(low, sympy.S.Zero) > 0:
            found = expr.func(low), expr.func(high)
    if found is None or any(end.has(sympy.nan, sympy.zoo) for end in found):
        raise UnsupportedError(f"{expr} is not a rational function of the indices, and its range is not known")
    return found


def _outwards(end: sympy.Expr, side: int) -> fmpq | None:
    if end.is_infinite or end.is_Rational:
        return None if end.is_infinite else to_fmpq(end)
    with working_precision(128):
        return side * fmpq(((side * enclose(end)).upper().fmpq() * _DIGITS).ceil(), _DIGITS)


def split(coefficient: sympy.Expr, domain: Polyhedron) -> list[tuple[Ratio, Opaque | None]]:
    """Rational functions, each times an opaque factor or none, that add up to the coefficient."""
    if (value := rational(coefficient)) is not None:
        return [(value, None)]
    if coefficient.is_Add:
        return [part for arg in coefficient.args for part in split(arg, domain)]
    factors = sympy.Mul.make_args(coefficient)
    plain = read(sympy.Mul(*(arg for arg in factors if rational(arg) is not None)))
    rest = sympy.Mul(*(arg for arg in factors if rational(arg) is None))
    if rest.is_Add:
        return [(plain * value, opaque) for value, opaque in split(rest, domain)]
    low, high = _range(rest, domain)
    return [(plain, Opaque(rest, _outwards(low, -1), _outwards(high, 1)))]
