"""Measures of an expression that say, before any work is done, whether SymPy can afford it.

They depend on the expression alone, so the same input is answered or refused alike on every machine.
"""

from functools import lru_cache
from math import comb, prod
from typing import NamedTuple

import sympy

from qnlsym.limits import MAX_TERMS

_HUGE = 10**9


class _Expansion(NamedTuple):
    """Bounds on an expression multiplied out as a polynomial in ``generators``, and on the terms ``inside`` those."""

    terms: int
    degree: int
    generators: frozenset[sympy.Basic]
    inside: int


@lru_cache(maxsize=20_000)
def _expansion(expr: sympy.Basic) -> _Expansion:
    if expr.is_Atom:
        return _Expansion(1, 0, frozenset(), 0) if expr.is_Rational else _Expansion(1, 1, frozenset([expr]), 0)
    parts = [_expansion(arg) for arg in expr.args]
    generators, inside = frozenset().union(*(p.generators for p in parts)), sum(p.inside for p in parts)
    if expr.is_Add:
        return _Expansion(sum(p.terms for p in parts), max(p.degree for p in parts), generators, inside)
    if expr.is_Mul:
        degree = sum(p.degree for p in parts)
        terms = min(prod(p.terms for p in parts), comb(degree + len(generators), degree), _HUGE)
        return _Expansion(terms, degree, generators, inside)
    if expr.is_Pow and (n := min(int(abs(expr.exp.as_coeff_Add(rational=True)[0])), 10_000)):
        terms = min(comb(parts[0].terms + n - 1, n), _HUGE)  # The multinomial theorem.
        if expr.exp.is_negative:
            return _Expansion(1, 1, frozenset([expr]), inside + terms - 1)
        return _Expansion(terms, n * parts[0].degree, generators | (set() if expr.exp.is_Integer else {expr}), inside)
    return _Expansion(1, 1, frozenset([expr]), inside + sum(p.terms - 1 for p in parts))


def term_count(expr: sympy.Basic) -> int:
    """A bound on the terms of the expression multiplied out, with those in arguments and denominators.

    >>> term_count(sympy.sympify("(1 + x + t)**200"))
    20301
    """
    found = _expansion(expr)
    return found.terms + found.inside


def expanded(expr: sympy.Expr, limit: int = MAX_TERMS) -> sympy.Expr | None:
    """The expression multiplied out, or None if that could take more terms than the limit."""
    return sympy.expand(expr) if term_count(expr) <= limit else None


@lru_cache(maxsize=20_000)
def node_count(expr: sympy.Basic) -> int:
    """The numbers, symbols and operations in the expression."""
    return 1 + sum(map(node_count, expr.args))
