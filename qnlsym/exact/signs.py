"""Exact signs: of a constant, and of a function on an interval. None means that it was not settled."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import sympy

from qnlsym.errors import InputError
from qnlsym.exact import intervals
from qnlsym.exact.balls import enclose
from qnlsym.exact.budget import attempt
from qnlsym.symbols import s

PRECISIONS = (96, 256, 4096)
_MAX_BOXES = 600
_NARROW = sympy.Rational(1, 2**40)


def _is_zero(expr: sympy.Expr) -> bool:
    if sympy.expand(sympy.numer(sympy.together(expr))) == 0:
        return True
    if expr.has(sympy.Integral):
        return False
    if not expr.atoms(sympy.Function, sympy.NumberSymbol):
        return bool(sympy.minimal_polynomial(expr, s) == s)
    return bool(sympy.simplify(expr) == 0)


def sign(expr: sympy.Expr) -> int | None:
    """The sign of a real constant: an enclosure shows that it is not zero, and only algebra that it is.

    >>> sign(sympy.pi - sympy.Rational(355, 113)), sign(sympy.sqrt(3 + 2 * sympy.sqrt(2)) - 1 - sympy.sqrt(2))
    (-1, 0)
    """
    if expr.is_Rational:
        return int(expr.p > 0) - int(expr.p < 0)
    for bits in PRECISIONS:
        ball = enclose(expr, bits)
        if ball > 0 or ball < 0:
            return 1 if ball > 0 else -1
        if bits == PRECISIONS[0] and attempt(lambda: _is_zero(expr)):
            return 0
    return None


@contextmanager
def comparing(place: str) -> Iterator[None]:
    """Refuse the input at ``place`` if SymPy meets a min or max of a value that is not real."""
    try:
        yield
    except ValueError as error:
        if "is not comparable" not in str(error):
            raise
        raise InputError(
            f"{place}: a min or max meets a value that is not finite and real. Check its logs, roots and divisions."
        ) from None


def between(lower: sympy.Expr, upper: sympy.Expr) -> sympy.Rational:
    """A short rational strictly between two constants, lower < upper."""
    for bits in (0, 1, 2, 3, 4, 6, 8, 12, 16, 32, 64, 256, 2048):
        mantissa, exponent = enclose((lower + upper) / 2, 2 * bits + 96).mid().man_exp()
        point = sympy.floor(int(mantissa) * sympy.S(2) ** int(exponent + bits) + sympy.S.Half) / 2**bits
        if enclose(point - lower, bits + 96) > 0 and enclose(upper - point, bits + 96) > 0:
            break
    return point


def roots(function: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> list[sympy.Expr] | None:
    """The zeros strictly between the ends, in order, of a polynomial in s with rational coefficients."""
    polynomial = function.as_poly(s) if function.is_polynomial(s) else None
    if polynomial is None or not (polynomial.domain.is_QQ or polynomial.domain.is_ZZ):
        return None
    found = attempt(lambda: polynomial.sqf_part().real_roots())
    return None if found is None else [z for z in found if sign(z - lower) == 1 and sign(upper - z) == 1]


def _shown_nonnegative(function: sympy.Expr, ends: tuple[sympy.Expr, sympy.Expr], depth: int = 2) -> bool:
    """By its bounds, or because it is monotone and nonnegative at its lower end: that allows a zero there."""
    if intervals.bound(function, *ends).a >= 0:
        return True
    if depth == 0 or not intervals.is_finite(intervals.bound(function, *ends)):
        return False
    return any(
        _shown_nonnegative(direction * function.diff(s), ends, depth - 1)
        and sign(function.xreplace({s: end})) in (0, 1)
        for direction, end in zip((1, -1), ends, strict=True)
    )


def nonnegative(function: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> bool | sympy.Rational | None:
    """True if the function of s is ≥ 0 between the ends, else a point at which it is negative, else None."""
    numerator, denominator = function.as_numer_denom()
    zeros = roots(numerator * denominator, lower, upper) if function.is_rational_function(s) else None
    if zeros is not None:
        samples = (between(a, b) for a, b in pairwise([lower, *zeros, upper]))
        return next((point for point in samples if function.xreplace({s: point}) < 0), True)
    boxes = [(lower, upper)]
    for _ in range(_MAX_BOXES):
        if not boxes:
            return True
        a, b = boxes.pop(0)
        middle = between((3 * a + b) / 4, (a + 3 * b) / 4)
        if enclose(function.xreplace({s: middle})) < 0:
            return middle
        if not _shown_nonnegative(function, (a, b), 2 if a == lower or b == upper else 0):
            if enclose(b - a - _NARROW) < 0:
                break
            boxes += [(a, middle), (middle, b)]
    # Halving is slow to reach the ends, where a profile that has been shifted dips first.
    steps = [(upper - lower) / 2**bits for bits in (20, 60, 200)]
    ends = (between(a, a + step) for step in steps for a in (lower, upper - step))
    return next((point for point in ends if enclose(function.xreplace({s: point}), 1024) < 0), None)


def find_pole(function: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr | None:
    """A point, other than s = 0, near which the function is not bounded or not real; None if there is none."""
    if function.is_rational_function(s):
        poles = roots(sympy.denom(sympy.together(function)), lower, upper)
        if poles:
            return poles[0]
    boxes = [(lower if lower != 0 else upper * _NARROW, upper)]
    for _ in range(20 * _MAX_BOXES):
        if not boxes:
            return None
        a, b = boxes.pop()
        middle = (a + b) / 2
        if not intervals.is_finite(intervals.bound(function, a, b)):
            if enclose(b - a - b * _NARROW) < 0:
                break
            boxes += [(middle, b), (a, middle)]
    return middle
