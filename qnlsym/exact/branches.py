"""Split expressions in integer variables into polyhedra on which they hold no min, max or abs."""

from collections.abc import Iterator, Sequence
from math import lcm

import sympy

from qnlsym.errors import UnsupportedError
from qnlsym.exact.polyhedra import Constraint, Polyhedron, is_empty, meet, negate
from qnlsym.limits import MAX_BRANCHES

Variables = Sequence[sympy.Symbol]
KINKS = (sympy.Min, sympy.Max, sympy.Abs)


def affine(expr: sympy.Expr, variables: Variables) -> list[sympy.Rational]:
    """The rational (a₁, …, aₙ, c) for which expr = a₁x₁ + … + aₙxₙ + c."""
    basis = (*variables, sympy.S.One)
    for form in (lambda: expr, expr.expand):
        parts = form().as_coefficients_dict()
        if all(key in basis and value.is_Rational for key, value in parts.items()):
            return [parts.get(key, sympy.S.Zero) for key in basis]
    raise UnsupportedError(f"{expr} is not affine in the indices")


def at_least_zero(expr: sympy.Expr, variables: Variables) -> Constraint:
    """The constraint expr ≥ 0."""
    coefficients = affine(expr, variables)
    scale = lcm(*(int(a.q) for a in coefficients))
    return tuple(int(a * scale) for a in coefficients)


def innermost(expr: sympy.Basic, kinds: tuple[type, ...]) -> sympy.Expr | None:
    """A node of one of these kinds with no other inside it."""
    return next((node for node in sympy.postorder_traversal(expr) if isinstance(node, kinds)), None)


def alternatives(kink: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """(switch, a, b) such that the min, max or abs is a where switch ≥ 0 and b where switch ≤ 0."""
    if isinstance(kink, sympy.Abs):
        return kink.args[0], kink.args[0], -kink.args[0]
    first, second, *rest = kink.args
    larger, smaller = (kink.func(value, *rest) for value in (first, second))
    if isinstance(kink, sympy.Max):
        return first - second, larger, smaller
    return first - second, smaller, larger


def _signs(switch: sympy.Expr, region: Polyhedron, variables: Variables) -> list[tuple[Polyhedron, bool]]:
    """Parts of the region on which the switch is ≥ 0 (True) or ≤ 0, from its affine factors."""
    if not switch.is_rational_function(*variables):
        raise UnsupportedError(f"the sign of {switch} decides a min, max or abs, and it is not rational")
    parts = [(region, True)]
    for factor in sympy.Mul.make_args(sympy.factor(switch)):
        base, power = factor.as_base_exp()
        if factor.is_nonnegative or power.is_even:
            continue
        if factor.is_negative:
            parts = [(part, not sign) for part, sign in parts]
            continue
        side = at_least_zero(base, variables)
        parts = [
            (half, sign == keeps)
            for part, sign in parts
            for half, keeps in ((meet(part, side), True), (meet(part, negate(side)), False))
            if not is_empty(half)
        ]
    return parts


def branches(
    exprs: Sequence[sympy.Expr], region: Polyhedron, variables: Variables
) -> Iterator[tuple[Polyhedron, tuple[sympy.Expr, ...]]]:
    """Disjoint parts that cover the region, each with the expressions as they read there."""
    pending = [(region, sympy.Tuple(*exprs))]
    for _ in range(MAX_BRANCHES):
        if not pending:
            return
        part, values = pending.pop()
        kink = innermost(values, KINKS)
        if kink is None:
            yield part, tuple(values)
            continue
        switch, above, below = alternatives(kink)
        for half, sign in _signs(switch, part, variables):
            pending.append((half, values.xreplace({kink: above if sign else below})))
    raise UnsupportedError(f"min, max and abs make more than the limit of {MAX_BRANCHES} cases")
