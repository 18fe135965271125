"""Equal forms of computed formulas that are easier to read."""

from collections.abc import Callable

import sympy

from qnlsym.analysis.jets import Du
from qnlsym.analysis.summation import factored
from qnlsym.exact.budget import attempt
from qnlsym.model.kernel import Kernel

MASS = sympy.Symbol("Z", positive=True)
"""The second moment of a kernel's profile before normalisation, where that is not rational."""


def in_mass(expr: sympy.Expr, kernel: Kernel) -> sympy.Expr:
    """The expression with each division by the kernel's normalising constant written as one by Z."""
    mass = kernel.mass
    if mass.is_Rational:
        return expr
    terms, change = sympy.Add.make_args(mass), {}
    for power in expr.atoms(sympy.Pow):
        if power.exp == -1 and len(parts := sympy.Add.make_args(power.base)) == len(terms):
            ratios = (parts[0] / term for term in terms)
            fits = (q for q in ratios if {q * term for term in terms} == set(parts))
            if (ratio := next(fits, None)) is not None and (len(terms) > 1 or ratio == 1):
                change[power] = 1 / (ratio * MASS)
    return expr.xreplace(change)


def pulled(expr: sympy.Expr) -> sympy.Expr:
    """The expression with each summand in factors, and those that do not depend on the index outside the sum."""

    def pull(term: sympy.Expr, *limits: sympy.Tuple) -> sympy.Expr:
        parts = sympy.Mul.make_args(sympy.factor_terms(term))
        parts = sympy.Mul.make_args(
            sympy.Mul(*(part if part.atoms(sympy.Function) else factored(part) for part in parts))
        )
        inside = [part for part in parts if part.has(*(limit[0] for limit in limits))]
        return sympy.Mul(*(part for part in parts if part not in inside)) * sympy.Sum(sympy.Mul(*inside), *limits)

    result = attempt(lambda: expr.replace(sympy.Sum, pull))
    return expr if result is None else result


def gathered(expr: sympy.Expr, is_key: Callable[[sympy.Expr], bool], *, factor: bool = False) -> sympy.Expr:
    """A sum of products, with the terms that have the same key factors in one bracket, in factors if asked."""
    groups: dict[sympy.Expr, list[sympy.Expr]] = {}
    for term in sympy.Add.make_args(expr):
        keys, rest = sympy.sift(sympy.Mul.make_args(term), is_key, binary=True)
        groups.setdefault(sympy.Mul(*keys), []).append(sympy.Mul(*rest))
    sizes = {key: sympy.Add(*parts) for key, parts in groups.items()}
    return sympy.Add(
        *(key * (min(size, factored(size), key=sympy.count_ops) if factor else size) for key, size in sizes.items())
    )


def is_transcendental(factor: sympy.Expr) -> bool:
    """Whether a factor is more than a power of a variable or a rational number."""
    return bool(factor.atoms(sympy.Function, sympy.Integral, sympy.Min, sympy.Max, sympy.NumberSymbol)) or factor.has(
        MASS
    )


def is_derivative(factor: sympy.Expr) -> bool:
    """Whether a factor is a value or a derivative of u."""
    return isinstance(factor, Du)


def by_cases(expr: sympy.Expr, change: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
    """A change, made in each case if the expression has several."""
    if isinstance(expr, sympy.Piecewise):
        return sympy.Piecewise(*((change(value), condition) for value, condition in expr.args), evaluate=False)
    return change(expr)


def for_kernel(expr: sympy.Expr, kernel: Kernel) -> sympy.Expr:
    """A multiplied-out formula for one kernel, as polynomials times its other functions."""

    def change(value: sympy.Expr) -> sympy.Expr:
        value = in_mass(value, kernel)
        over, rest = sympy.sift(
            sympy.Add.make_args(value), lambda term: 1 / MASS in sympy.Mul.make_args(term), binary=True
        )
        inner = gathered(sympy.Add(*(term * MASS for term in over)), is_transcendental)
        return gathered(sympy.Add(*rest), is_transcendental) + inner / MASS

    return by_cases(expr, change)
