"""Rational functions in lowest terms, and their sums over an index, by FLINT's polynomials.

Whatever is not a sum, a product or a whole power counts as one more variable. So an expression that comes
out as zero is zero, though one that is zero for a deeper reason may not come out so.
"""

from collections.abc import Iterator
from typing import Any

import sympy
from flint import fmpq_mpoly_ctx, fmpq_poly

from qnlsym.exact.balls import from_fmpq, to_fmpq

Polynomial = Any

WRITTEN_OUT = 16
"""A sum with no closed form is written term by term if it has at most so many."""


def variables(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """The symbols and other nodes in which the expression is a rational function."""
    if expr.is_Add or expr.is_Mul:
        for arg in expr.args:
            yield from variables(arg)
    elif expr.is_Pow and expr.exp.is_Integer:
        yield from variables(expr.base)
    elif not expr.is_Rational:
        yield expr


class _Ring:
    """Polynomials in the variables of some expressions, in order of appearance."""

    def __init__(self, *exprs: sympy.Expr) -> None:
        self.variables = list(dict.fromkeys(v for expr in exprs for v in variables(expr)))
        self.context = fmpq_mpoly_ctx.get(("v", max(len(self.variables), 1)), "lex")
        self._generators = dict(zip(self.variables, self.context.gens(), strict=False))
        self.one = self.context.constant(1)

    def fraction(self, expr: sympy.Expr) -> tuple[Polynomial, Polynomial]:
        """Numerator and denominator, with no common factor."""
        if expr.is_Rational:
            return self.context.constant(to_fmpq(expr)), self.one
        if expr in self._generators:
            return self._generators[expr], self.one
        if expr.is_Pow:
            (top, bottom), power = self.fraction(expr.base), int(expr.exp)
            return (top**power, bottom**power) if power > 0 else (bottom**-power, top**-power)
        top, bottom = self.fraction(expr.args[0])
        for a, b in map(self.fraction, expr.args[1:]):
            if expr.is_Mul:
                top, bottom = top * a, bottom * b
            else:
                common = bottom.gcd(b)
                top, bottom = top * (b / common) + a * (bottom / common), bottom * (b / common)
        common = top.gcd(bottom)
        return top / common, bottom / common

    def expr(self, polynomial: Polynomial) -> sympy.Expr:
        """The polynomial, multiplied out."""
        return sympy.Add(
            *(
                sympy.Mul(from_fmpq(size), *(v ** int(p) for v, p in zip(self.variables, powers, strict=False) if p))
                for powers, size in polynomial.terms()
            )
        )

    def factors(self, polynomial: Polynomial) -> list[sympy.Expr]:
        """A number, and the powers of irreducible polynomials."""
        content, factors = polynomial.factor()
        return [from_fmpq(content), *(self.expr(factor) ** int(power) for factor, power in factors)]

    def quotient(self, top: Polynomial, bottom: Polynomial) -> sympy.Expr:
        """The fraction, with its denominator in factors."""
        return sympy.Mul(self.expr(top), *(1 / factor for factor in self.factors(bottom)))


def reduced(expr: sympy.Expr) -> sympy.Expr:
    """The expression in lowest terms.

    >>> j = sympy.Symbol("j")
    >>> reduced((j**2 - 1) / (j - 1) - j)
    1
    """
    if expr.is_Atom:
        return expr
    ring = _Ring(expr)
    return ring.quotient(*ring.fraction(expr))


def factored(expr: sympy.Expr) -> sympy.Expr:
    """The expression in lowest terms, with numerator and denominator in factors."""
    if expr.is_Atom:
        return expr
    ring = _Ring(expr)
    top, bottom = ring.fraction(expr)
    return sympy.Mul(*ring.factors(top), *(1 / factor for factor in ring.factors(bottom)))


def denominators(expr: sympy.Expr) -> list[sympy.Expr]:
    """The irreducible factors of the denominator."""
    ring = _Ring(expr)
    return [ring.expr(factor) for factor, _ in ring.fraction(expr)[1].factor()[1]]


def share(expr: sympy.Expr, node: sympy.Expr) -> sympy.Expr:
    """The coefficient of a node in which the expression is linear."""
    return reduced(expr.xreplace({node: sympy.S.One}) - expr.xreplace({node: sympy.S.Zero}))


def valuation(expr: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """The power of the symbol that divides the expression, which is infinite for zero."""
    ring = _Ring(symbol, expr)
    top, bottom = ([int(powers[0]) for powers in part.monoms()] for part in ring.fraction(expr))
    return sympy.S(min(top) - min(bottom)) if top else sympy.oo


def standing(term: sympy.Expr, index: sympy.Symbol, first: sympy.Expr, last: sympy.Expr) -> sympy.Expr:
    """A sum with no closed form, for last ≥ first − 1: term by term if it is short, and else left standing."""
    count = last - first + 1
    if term == 0 or (count.is_Integer and count <= WRITTEN_OUT):
        return sympy.Add(*(term.xreplace({index: first + n}) for n in range(0 if term == 0 else count)))
    outside, inside = term.as_independent(index, as_Add=False)
    return outside * sympy.Sum(inside, (index, first, last))


def summed(term: sympy.Expr, index: sympy.Symbol, first: sympy.Expr, last: sympy.Expr) -> sympy.Expr:
    """Σ term for last ≥ first − 1. The polynomial part is closed by Σ jᵐ = [B_{m+1}]/(m + 1).

    >>> j, r = sympy.symbols("j r")
    >>> summed(2 * j + 1 / j, j, sympy.S.One, r)
    r**2 + r + Sum(1/j, (j, 1, r))
    """
    ring = _Ring(index, term, first, last)
    if any(v.has(index) for v in ring.variables[1:]):
        return standing(term, index, first, last)
    top, bottom = ring.fraction(term)
    moving = ring.one
    for factor, power in bottom.factor()[1]:
        moving *= factor**power if factor.degrees()[0] else 1
    whole, rest = divmod(top, moving)
    own, *others = ring.context.gens()
    primitive = ring.context.constant(0)
    for (m, *powers), size in whole.terms():
        bernoulli = fmpq_poly.bernoulli_poly(int(m) + 1).coeffs()
        rising = sum(c * own**n for n, c in enumerate(bernoulli))
        primitive += rising * ring.context.term(size / (m + 1), (0, *powers))
    end, start = (primitive.compose(a / b, *others) for a, b in map(ring.fraction, (last + 1, first)))
    closed = ring.quotient(end - start, bottom / moving)
    return closed + standing(ring.quotient(rest, bottom), index, first, last) if rest else closed
