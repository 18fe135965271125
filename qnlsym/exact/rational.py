"""Rational functions in lowest terms, on FLINT's polynomials.

In a SymPy expression, whatever is not a sum, a product or a whole power counts as one more variable. So an
expression that comes out as zero is zero, though one that is zero for a deeper reason may not come out so.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add, mul
from typing import TypeAlias

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from qnlsym.errors import UnsupportedError
from qnlsym.exact.balls import from_fmpq, to_fmpq

Poly: TypeAlias = fmpq_mpoly
Change = Mapping[int, Poly]
"""Polynomials to put, all at once, for the variables of these axes."""


def axes(polynomial: Poly) -> set[int]:
    """The axes of the variables that the polynomial holds."""
    return {axis for axis, degree in enumerate(polynomial.degrees()) if degree > 0}


@lru_cache(maxsize=64)
def _generators(context: fmpq_mpoly_ctx) -> tuple[Poly, ...]:
    return tuple(context.gens())


def changed(polynomial: Poly, change: Change) -> Poly:
    """The polynomial after a change of variables."""
    degrees = polynomial.degrees()
    if not (held := [axis for axis in change if degrees[axis] > 0]):
        return polynomial
    images = list(_generators(polynomial.context()))
    for axis in held:
        images[axis] = 0 * images[axis] + change[axis]
    return polynomial.compose(*images)


@dataclass(init=False, slots=True)
class Ratio:
    """The rational function top/bottom, in lowest terms with a monic denominator, so that equal ones compare equal."""

    top: Poly
    bottom: Poly

    def __init__(self, top: Poly, bottom: Poly | None = None) -> None:
        if bottom is None or bottom.is_one():
            self.top, self.bottom = top, top.context().constant(1)
        elif bottom.is_zero():
            raise UnsupportedError("a denominator vanishes")
        else:
            common = top.gcd(bottom) * bottom.leading_coefficient()
            self.top, self.bottom = top / common, bottom / common

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def changed(self, change: Change) -> "Ratio":
        """The function after a change of variables."""
        return Ratio(changed(self.top, change), changed(self.bottom, change))


class Ring:
    """Polynomials whose variables stand for SymPy expressions, and the way between the two."""

    def __init__(self, symbols: Sequence[sympy.Expr], context: fmpq_mpoly_ctx) -> None:
        self.symbols, self.context = symbols, context
        self._generators = dict(zip(symbols, context.gens(), strict=False))

    @classmethod
    def of(cls, *exprs: sympy.Expr) -> "Ring":
        """The ring of the ``variables`` of some expressions, in order of appearance."""
        symbols = list(dict.fromkeys(v for expr in exprs for v in variables(expr)))
        return cls(symbols, fmpq_mpoly_ctx.get(("v", max(len(symbols), 1)), "lex"))

    def read(self, expr: sympy.Expr) -> Ratio:
        """The expression as a rational function of the ring's variables. UnsupportedError if it is none."""
        if expr.is_Rational:
            return Ratio(self.context.constant(to_fmpq(expr)))
        if expr in self._generators:
            return Ratio(self._generators[expr])
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(self.read, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            base, power = self.read(expr.base), abs(int(expr.exp))
            top, bottom = base.top**power, base.bottom**power
            return Ratio(top, bottom) if expr.exp > 0 else Ratio(bottom, top)
        raise UnsupportedError(f"{expr} is not a rational function of the indices")

    def expression(self, polynomial: Poly) -> sympy.Expr:
        """The polynomial in SymPy, multiplied out."""
        return sympy.Add(
            *(
                sympy.Mul(from_fmpq(size), *(v ** int(p) for v, p in zip(self.symbols, powers, strict=False) if p))
                for powers, size in polynomial.terms()
            )
        )

    def _factors(self, polynomial: Poly, sign: int) -> list[sympy.Expr]:
        """The content and the irreducible factors of the polynomial, or with ``sign`` −1 their reciprocals."""
        content, factors = polynomial.factor()
        return [from_fmpq(content) ** sign, *(self.expression(base) ** (sign * int(power)) for base, power in factors)]

    def quotient(self, value: Ratio) -> sympy.Expr:
        """The function in SymPy, with its denominator in factors."""
        return sympy.Mul(self.expression(value.top), *self._factors(value.bottom, -1))

    def factored(self, value: Ratio) -> sympy.Expr:
        """The function in SymPy, with numerator and denominator in factors."""
        return sympy.Mul(*self._factors(value.top, 1), *self._factors(value.bottom, -1))


def variables(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """The symbols and other nodes in which the expression is a rational function."""
    if expr.is_Add or expr.is_Mul:
        for arg in expr.args:
            yield from variables(arg)
    elif expr.is_Pow and expr.exp.is_Integer:
        yield from variables(expr.base)
    elif not expr.is_Rational:
        yield expr


def reduced(expr: sympy.Expr) -> sympy.Expr:
    """The expression in lowest terms.

    >>> j = sympy.Symbol("j")
    >>> reduced((j**2 - 1) / (j - 1) - j)
    1
    """
    return expr if expr.is_Atom else (ring := Ring.of(expr)).quotient(ring.read(expr))


def factored(expr: sympy.Expr) -> sympy.Expr:
    """The expression in lowest terms, with numerator and denominator in factors."""
    return expr if expr.is_Atom else (ring := Ring.of(expr)).factored(ring.read(expr))


def denominators(expr: sympy.Expr) -> list[sympy.Expr]:
    """The irreducible factors of the denominator."""
    ring = Ring.of(expr)
    return [ring.expression(factor) for factor, _ in ring.read(expr).bottom.factor()[1]]


def in_cosines(expr: sympy.Expr) -> sympy.Expr:
    """The expression with 1 − cos² for each sin² whose angle varies, so that shares which add up to 1 are seen to."""
    return expr.xreplace({e**2: 1 - sympy.cos(e.args[0]) ** 2 for e in expr.atoms(sympy.sin) if e.free_symbols})
