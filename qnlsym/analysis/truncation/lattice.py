"""Polyhedra in (r, i) and the indices of sums, read as ranges, cases and single rows."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import TypeVar

import sympy

from qnlsym.errors import UnsupportedError
from qnlsym.exact.branches import at_least_zero
from qnlsym.exact.polyhedra import (
    Constraint,
    Polyhedron,
    extent,
    fix,
    implies,
    is_empty,
    meet,
    negate,
    polyhedron,
    subtract,
)
from qnlsym.limits import MAX_BRANCHES
from qnlsym.model.evaluation import VARIABLES
from qnlsym.symbols import i, r

T = TypeVar("T")
Pins = dict[sympy.Symbol, sympy.Expr]


def constraint(expr: sympy.Expr) -> Constraint:
    """expr ≥ 0. Raises UnsupportedError if it is not affine."""
    return at_least_zero(expr, VARIABLES)


def slack(side: Constraint) -> sympy.Expr:
    """The expression that the constraint keeps nonnegative."""
    return sympy.Add(side[-1], *(a * v for a, v in zip(side, VARIABLES, strict=False) if a))


def lifted(rows: Polyhedron, horizon: sympy.Expr) -> Polyhedron:
    """A polyhedron in (r, i) with room for the indices, at one r if the horizon is a number."""
    wide = polyhedron((*side[:2], *(0 for _ in VARIABLES[2:]), side[-1]) for side in rows)
    return fix(wide, 0, int(horizon)) if horizon.is_Integer else wide


def moved(region: Polyhedron, change: Mapping[sympy.Symbol, sympy.Expr]) -> Polyhedron:
    """The region after an affine change of indices."""
    return polyhedron(constraint(slack(side).xreplace(change)) for side in region)


def halves(region: Polyhedron, switch: sympy.Expr) -> list[tuple[Polyhedron, bool]]:
    """Parts on which an affine switch is ≥ 0 (True) or ≤ 0, and only one if it keeps its sign."""
    above = constraint(switch)
    if implies(region, above):
        return [(region, True)]
    if implies(region, tuple(-a for a in above)):
        return [(region, False)]
    return [(meet(region, above), True), (meet(region, negate(above)), False)]


def ranges(
    region: Polyhedron, index: sympy.Symbol, *, strict: bool = False
) -> Iterator[tuple[Polyhedron, sympy.Expr, sympy.Expr]]:
    """Disjoint cases, free of the index, in which it runs from first to last ≥ first − 1.

    With ``strict`` no range is empty.
    """
    axis = VARIABLES.index(index)
    for side in sorted(side for side in region if side[axis]):
        if implies(region - {side}, side):
            region -= {side}
    outer = frozenset(side for side in region if not side[axis])
    lower, upper = (
        [(index - slack(side) / side[axis], abs(side[axis]) == 1) for side in sorted(region) if sign * side[axis] > 0]
        for sign in (1, -1)
    )
    for (m, (low, low_whole)), (n, (high, high_whole)) in product(enumerate(lower), enumerate(upper)):
        gaps = [(low - other, k < m) for k, (other, _) in enumerate(lower) if k != m]
        gaps += [(other - high, k < n) for k, (other, _) in enumerate(upper) if k != n]
        case = meet(outer, *(negate(constraint(-gap)) if earlier else constraint(gap) for gap, earlier in gaps))
        if strict or not (low_whole or high_whole) or not implies(case, constraint(high - low + 1)):
            case = meet(case, constraint(high - low))
        if not is_empty(case):
            yield case, low if low_whole else sympy.ceiling(low), high if high_whole else sympy.floor(high)


def overlay(whole: Iterable[Polyhedron], layers: Iterable[tuple[Polyhedron, T]]) -> list[tuple[Polyhedron, list[T]]]:
    """Disjoint cells of the whole, each with the values of the layers that hold it."""
    grouped: dict[Polyhedron, list[T]] = {}
    for layer, value in layers:
        grouped.setdefault(layer, []).append(value)
    cells: list[tuple[Polyhedron, list[T]]] = [(part, []) for part in whole]
    for layer, values in grouped.items():
        finer = []
        for cell, held in cells:
            inside = meet(cell, *(side for side in layer if not implies(cell, side)))
            finer += [] if is_empty(inside) else [(inside, held + values)]
            finer += [(rest, held) for rest in subtract(cell, [layer])]
        if len(cells := finer) > MAX_BRANCHES:
            raise UnsupportedError(f"its sums, min and max make more than the limit of {MAX_BRANCHES:,} cases")
    return cells


def slices(cell: Polyhedron, width: int) -> Iterator[Pins]:
    """Values of r and i that cover a cell which is at most ``width`` wide in them; else one empty mapping."""
    low, high = extent(cell, 0)
    if low is not None and high is not None and high - low <= width:
        for value in range(low, high + 1):
            if not is_empty(part := fix(cell, 0, value)):
                yield from ({r: sympy.S(value), **pins} for pins in slices(part, width))
        return
    for side in sorted(cell):
        if side[1] and implies(cell, (*(-a for a in side[:-1]), width - side[-1])):
            for gap in range(width + 1):
                level = (*side[:-1], side[-1] - gap)
                if not is_empty(meet(cell, level, tuple(-a for a in level))):
                    yield {i: i - slack(level) / side[1]}
            return
    yield {}


def condition(cell: Polyhedron, whole: Iterable[Polyhedron]) -> sympy.Basic:
    """What tells a cell from the rest of the whole."""
    sides = {side for side in cell if not all(implies(part, side) for part in whole)}
    for side in sorted(sides):
        if implies(frozenset(sides - {side}), side):
            sides.remove(side)
    return sympy.And(*(sympy.Ge(slack(side) - side[-1], -side[-1]).canonical for side in sorted(sides)))
