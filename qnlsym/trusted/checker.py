"""Check an argument in exact arithmetic. Nothing here searches, and nothing that searches is trusted."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from flint import fmpq

from qnlsym.errors import QnlsymError, UnsupportedError
from qnlsym.exact.polyhedra import Constraint, Polyhedron, implies, meet, negate
from qnlsym.exact.real_roots import nonnegative_with
from qnlsym.trusted import ring
from qnlsym.trusted.goals import Goal, Goals, Window
from qnlsym.trusted.ring import LENGTH, ONE, STEP, ZERO, Poly
from qnlsym.trusted.slices import in_length, is_vacant, solved, value_on

Product = tuple[fmpq, tuple[Poly, ...]]
"""A positive number times polynomials that are each nonnegative in the case."""


class Power(NamedTuple):
    """A sum of products, raised to a power. Under an even power their signs do not matter."""

    products: tuple[Product, ...]
    exponent: int

    @property
    def base(self) -> Poly:
        """The sum, multiplied out."""
        return sum((size * prod(factors, start=ONE) for size, factors in self.products), ZERO)


class Case(NamedTuple):
    """On the points that meet ``where``, what ``window`` names is ``scale`` times the product of ``powers``.

    The cases of a goal are the leaves of a tree: ``where`` lists the turns from its root in order.
    """

    where: tuple[Constraint, ...]
    window: Window
    scale: fmpq
    powers: tuple[Power, ...]


class Argument(NamedTuple):
    """The cases, by the name of their goal, that give one part of a property by one route."""

    route: str
    cases: dict[str, tuple[Case, ...]]


class FlawError(QnlsymError):
    """An argument does not show what it should."""


def _text(region: Sequence[Constraint] | Polyhedron) -> str:
    return ", ".join(ring.written(c) for c in region) or "everywhere"


def _check_cover(domain: Polyhedron, cases: Sequence[Case]) -> None:
    pending = [(domain, [case.where for case in cases])]
    while pending:
        region, paths = pending.pop()
        if not paths:
            if not is_vacant(region):
                raise FlawError(f"no case covers {_text(sorted(region))}")
        elif paths != [()]:
            turns = (paths[0][0], negate(paths[0][0])) if all(paths) else ()
            if not turns or any(path[0] not in turns for path in paths):
                raise FlawError(f"the cases overlap where {_text(sorted(region))}")
            pending += [(meet(region, turn), [path[1:] for path in paths if path[0] == turn]) for turn in turns]


def _is_nonnegative(factor: Poly, goal: Goal, region: Polyhedron, start: Poly) -> bool:
    """A polynomial in s − start alone, by its roots; or an affine one, at both ends of the cell."""
    if (parts := in_length(ring.changed(factor, {LENGTH: start + ring.s}))) is not None:
        return nonnegative_with(*parts, goal.step, fmpq(0), goal.width)
    if factor.total_degree() > 1 or STEP in ring.axes(factor):
        return False
    ends = (ring.changed(factor, {LENGTH: end}) for end in (start, start + goal.width))
    return all(implies(region, ring.at_least_zero(end)) for end in ends)


def _is_positive(factor: Poly, region: Polyhedron) -> bool:
    """Whether a factor that ``_is_nonnegative`` accepts vanishes for finitely many s at most."""
    if STEP in ring.axes(factor):
        return False
    return LENGTH in ring.axes(factor) or implies(region, negate(ring.at_least_zero(-factor)))


def check_case(goal: Goal, case: Case) -> None:
    """Raise FlawError unless the case shows the goal's relation on its own points."""
    whole = meet(goal.domain, *case.where)
    try:
        value = value_on(whole, goal.bounded(case.window))
    except (UnsupportedError, ValueError) as error:
        raise FlawError(str(error)) from None
    top, bottom = (
        prod((power.base ** abs(power.exponent) for power in case.powers if power.exponent * side > 0), start=ONE)
        for side in (1, -1)
    )
    # With the same degree below, the denominator is the value's own, which is nowhere zero.
    if bottom.total_degree() != value.bottom.total_degree() or ring.ratio(case.scale * top, bottom) != value:
        raise FlawError("its combination does not add up to the scheme's density")
    signs = {"zero": case.scale == 0, "nonnegative": case.scale >= 0, "positive": case.scale > 0}
    if not signs[goal.relation]:
        raise FlawError(f"the density is not shown to be {goal.relation}")
    for power in case.powers:
        if power.exponent % 2 == 0 and goal.relation != "positive":
            continue
        region, change = solved(whole)
        start = ring.changed(goal.start, change)
        for size, factors in power.products:
            if size <= 0 or not all(_is_nonnegative(factor, goal, region, start) for factor in factors):
                raise FlawError("a term of its combination may be negative")
        strict = (all(_is_positive(factor, region) for factor in factors) for _, factors in power.products)
        if goal.relation == "positive" and power.exponent > 0 and not any(strict):
            raise FlawError("its combination may vanish")


def check_argument(goals: Goals, part: str, argument: Argument) -> None:
    """Raise FlawError unless the argument shows the part, for every r and every kernel of the class."""
    try:
        wanted = goals.of(part, argument.route)
    except (UnsupportedError, ValueError) as error:
        raise FlawError(f"{part}: {error}") from None
    if not argument.cases.keys() <= {goal.name for goal in wanted}:
        raise FlawError(f"{part}: the goals are not those of this scheme")
    for goal in wanted:
        place, cases = goal.name, argument.cases.get(goal.name, ())
        try:
            _check_cover(goal.domain, cases)
            for case in cases:
                place = f"{goal.name}, case {_text(case.where)}"
                check_case(goal, case)
        except (FlawError, UnsupportedError) as error:
            raise FlawError(f"{part}: {place}: {error}") from None
