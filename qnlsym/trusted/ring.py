"""The prover's variables, and rational functions of them.

The whole numbers are the horizon r, the row i, the offset d, the cell m and the indices j, k, l, n of sums.
The length s, in units of h, runs over a cell, and z stands for an irrational step ratio.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from math import lcm
from operator import add, mul
from typing import TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from qnlsym import symbols
from qnlsym.errors import UnsupportedError
from qnlsym.exact.balls import from_fmpq, to_fmpq
from qnlsym.exact.polyhedra import Constraint, Polyhedron, polyhedron
from qnlsym.formula.terms import INDICES

Poly: TypeAlias = fmpq_mpoly
Change = Mapping[int, Poly]
"""Polynomials to put, all at once, for the variables of these axes."""

_d, _m, _n = sympy.symbols("d m n", integer=True)
WHOLE = (symbols.r, symbols.i, _d, _m, *INDICES, _n)
SYMBOLS = (*WHOLE, symbols.s, sympy.Symbol("z", positive=True))
RING = fmpq_mpoly_ctx.get(tuple(symbol.name for symbol in SYMBOLS), "degrevlex")
VARIABLES = RING.gens()
ZERO, ONE = RING.constant(0), RING.constant(1)

HORIZON, ROW, OFFSET, CELL, *SUMMED, EARLIER, LENGTH, STEP = range(len(SYMBOLS))
r, i, d, m, *_, n, s, z = VARIABLES


def axes(polynomial: Poly) -> set[int]:
    """The axes of the variables that it holds."""
    return {axis for axis, degree in enumerate(polynomial.degrees()) if degree > 0}


def changed(polynomial: Poly, change: Change) -> Poly:
    """The polynomial after a change of variables."""
    if axes(polynomial).isdisjoint(change):
        return polynomial
    return polynomial.compose(*(ZERO + change.get(axis, variable) for axis, variable in enumerate(VARIABLES)))


def form(constraint: Constraint) -> Poly:
    """The affine polynomial that a constraint keeps nonnegative."""
    return sum((a * v for a, v in zip(constraint[:-1], VARIABLES, strict=False) if a), ZERO + constraint[-1])


def written(constraint: Constraint) -> str:
    """The constraint as text. Certificates hold this form."""
    return f"{form(constraint)} >= 0"


def last_axis(constraint: Constraint) -> int:
    """The axis of the last variable that a constraint holds."""
    return max(axis for axis, a in enumerate(constraint[:-1]) if a)


def at_least_zero(polynomial: Poly) -> Constraint:
    """The constraint that an affine polynomial in the whole variables is nonnegative."""
    if polynomial.total_degree() > 1 or not axes(polynomial).isdisjoint((LENGTH, STEP)):
        raise UnsupportedError(f"{polynomial} is not affine in the indices")
    row = [fmpq(0)] * (len(WHOLE) + 1)
    for exponents, coefficient in polynomial.terms():
        row[exponents.index(1) if any(exponents) else -1] = coefficient
    scale = lcm(*(int(a.q) for a in row))
    return tuple(int((a * scale).p) for a in row)


def where(*polynomials: Poly) -> Polyhedron:
    """The integer points at which all of them are nonnegative."""
    return polyhedron(map(at_least_zero, polynomials))


def moved(region: Polyhedron, change: Change) -> Polyhedron:
    """The points that an affine change of variables takes into the region."""
    return polyhedron(at_least_zero(changed(form(c), change)) if any(c[axis] for axis in change) else c for c in region)


def expression(polynomial: Poly) -> sympy.Expr:
    """The polynomial as SymPy."""
    return sympy.Add(
        *(
            sympy.Mul(from_fmpq(coefficient), *(v ** int(e) for v, e in zip(SYMBOLS, exponents, strict=True)))
            for exponents, coefficient in polynomial.terms()
        )
    )


@dataclass(frozen=True, slots=True)
class Ratio:
    """A rational function. ``ratio`` makes it in lowest terms, so that equal ones compare equal."""

    top: Poly
    bottom: Poly = field(default_factory=lambda: ONE)

    def __add__(self, other: "Ratio") -> "Ratio":
        return ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: "Ratio") -> "Ratio":
        return ratio(self.top * other.top, self.bottom * other.bottom)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    @property
    def expr(self) -> sympy.Expr:
        """As SymPy, in factors."""
        parts = []
        for polynomial, side in ((self.top, 1), (self.bottom, -1)):
            content, factors = polynomial.factor()
            parts += [from_fmpq(content) ** side, *(expression(f) ** (side * int(e)) for f, e in factors)]
        return sympy.Mul(*parts)

    def changed(self, change: Change) -> "Ratio":
        """After a change of variables."""
        return ratio(changed(self.top, change), changed(self.bottom, change))


def ratio(top: Poly, bottom: Poly = ONE) -> Ratio:
    """top/bottom in lowest terms."""
    if bottom.is_zero():
        raise UnsupportedError("a denominator vanishes")
    common = top.gcd(bottom) * bottom.leading_coefficient()
    return Ratio(top / common, bottom / common)


def total(values: Iterable[Ratio]) -> Ratio:
    """The sum."""
    return reduce(add, values, Ratio(ZERO))


def read(expr: sympy.Expr) -> Ratio:
    """A SymPy expression as a rational function with rational coefficients."""
    if expr.is_Rational:
        return Ratio(ZERO + to_fmpq(expr))
    if expr in SYMBOLS:
        return Ratio(VARIABLES[SYMBOLS.index(expr)])
    if expr.is_Add or expr.is_Mul:
        return reduce(add if expr.is_Add else mul, map(read, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        base, power = read(expr.base), abs(int(expr.exp))
        top, bottom = base.top**power, base.bottom**power
        return ratio(top, bottom) if expr.exp > 0 else ratio(bottom, top)
    raise UnsupportedError(f"{expr} is not a rational function of the indices")


def read_affine(expr: sympy.Expr) -> Poly:
    """A SymPy expression as an affine polynomial."""
    value = read(expr)
    if not value.bottom.is_one() or value.top.total_degree() > 1:
        raise UnsupportedError(f"{expr} is not affine in the indices")
    return value.top
