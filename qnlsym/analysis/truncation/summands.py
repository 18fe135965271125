"""A region's terms as sums over polyhedra, with every min and max resolved and every place in [0, r]."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy

from qnlsym.analysis.truncation.lattice import constraint, halves, moved, ranges
from qnlsym.errors import UnsupportedError
from qnlsym.exact.branches import KINKS, alternatives, branches
from qnlsym.exact.polyhedra import Polyhedron, is_empty, meet, negate
from qnlsym.exact.rational import denominators, summed
from qnlsym.formula.terms import INDICES, Factor, Range, Renaming, Term
from qnlsym.limits import MAX_BRANCHES
from qnlsym.model.evaluation import VARIABLES
from qnlsym.model.kernel import Kernel
from qnlsym.symbols import r

_ZERO, _ONE = sympy.S.Zero, sympy.S.One


@dataclass(frozen=True)
class Summand:
    """Σ coefficient · factor · u[i + offset], over the ``indices`` that put (r, i, indices) in ``region``."""

    region: Polyhedron
    indices: tuple[sympy.Symbol, ...]
    offset: sympy.Expr
    coefficient: sympy.Expr
    factor: Factor | None

    def changed(self, change: Renaming) -> "Summand":
        """The same sum after a change of indices that maps whole numbers onto whole numbers."""
        factor = self.factor and Factor(self.factor.order, tuple(p.xreplace(change) for p in self.factor.places))
        offset, coefficient = self.offset.xreplace(change), self.coefficient.xreplace(change)
        return Summand(moved(self.region, change), self.indices, offset, coefficient, factor)

    def runs(self, index: sympy.Symbol) -> Iterator[tuple["Summand", sympy.Expr, sympy.Expr]]:
        """The cases in which one index runs from first to last, each as a summand without that sum."""
        # An empty sum is 0 even where its term divides by zero, and its closed form need not be.
        strict = any(each != r and not each.has(index) for each in denominators(self.coefficient))
        others = tuple(each for each in self.indices if each != index)
        for case, first, last in ranges(self.region, index, strict=strict):
            yield replace(self, region=case, indices=others), first, last

    def contracted(self) -> Iterator["Summand"]:
        """With each index that only the coefficient holds summed away, and a last one called j."""
        used = sympy.Tuple(self.offset, *(self.factor.places if self.factor else ()))
        idle = [index for index in self.indices if not used.has(index)]
        if idle:
            for part, first, last in self.runs(idle[-1]):
                yield from replace(part, coefficient=summed(part.coefficient, idle[-1], first, last)).contracted()
        elif len(self.indices) == 1 and self.indices != INDICES[:1]:
            yield replace(self.changed({self.indices[0]: INDICES[0]}), indices=INDICES[:1])
        else:
            yield self


def _choices(region: Polyhedron, kink: sympy.Expr) -> list[tuple[Polyhedron, sympy.Expr]]:
    switch, above, below = alternatives(kink)
    top, bottom = switch.as_numer_denom()
    try:
        return [
            (half, above if side else below) for half, side in halves(region, top if bottom.is_positive else switch)
        ]
    except UnsupportedError:
        return [(half, value) for half, (value,) in branches([kink], region, VARIABLES)]


def _unkinked(region: Polyhedron, *exprs: sympy.Expr) -> Iterator[tuple[Polyhedron, sympy.Tuple]]:
    """Parts of the region with the expressions as they read there. A kink with no affine switch stays."""
    pending, stays = [(region, sympy.Tuple(*exprs))], set()
    for _ in range(MAX_BRANCHES):
        if not pending:
            return
        part, values = pending.pop()
        nodes = sympy.postorder_traversal(values) if values.has(*KINKS) else ()
        kink = next((node for node in nodes if isinstance(node, KINKS) and node not in stays), None)
        if kink is None:
            yield part, values
            continue
        try:
            pending += [(half, values.xreplace({kink: value})) for half, value in _choices(part, kink)]
        except UnsupportedError:
            stays.add(kink)
            pending.append((part, values))
    raise UnsupportedError(f"its min, max and abs make more than the limit of {MAX_BRANCHES:,} cases")


@lru_cache(maxsize=1024)
def _domains(region: Polyhedron, sums: tuple[Range, ...]) -> list[Polyhedron]:
    if not sums:
        return [] if is_empty(region) else [region]
    index = sums[0].index
    parts = _unkinked(region, sums[0].first, sums[0].last)
    bounded = (meet(part, constraint(index - first), constraint(last - index)) for part, (first, last) in parts)
    return [domain for part in bounded for domain in _domains(part, sums[1:])]


def _split(region: Polyhedron, switch: sympy.Expr) -> list[tuple[Polyhedron, bool]]:
    """The parts on which the switch is > 0 (True) and ≤ 0."""
    side = constraint(-switch)
    parts = ((meet(region, negate(side)), True), (meet(region, side), False))
    return (
        [(region, sign) for _, sign in found] if len(found := [p for p in parts if not is_empty(p[0])]) == 1 else found
    )


def _clamped(
    region: Polyhedron, place: sympy.Expr, horizon: sympy.Expr, singular: bool
) -> list[tuple[Polyhedron, sympy.Expr]]:
    """The nearest point of [0, r], case by case. With ``singular``, the place 0 is a case of its own."""
    try:
        sides = _split(region, place) if singular else [(half, not low) for half, low in halves(region, -place)]
    except UnsupportedError:
        return [(region, sympy.Min(sympy.Max(place, 0), horizon))]
    found = [(half, _ZERO) for half, positive in sides if not positive]
    for half in (half for half, positive in sides if positive):
        found += [(part, place if within else horizon) for part, within in halves(half, horizon - place)]
    return found


Placed = list[tuple[Polyhedron, sympy.Expr, Factor | None]]


def _placed_point(region: Polyhedron, place: sympy.Expr, horizon: sympy.Expr, finite: bool) -> Placed:
    found: Placed = []
    try:
        for sign in (1, -1):
            for half in (half for half, positive in _split(region, sign * place) if positive):
                inside = (part for part, beyond in _split(half, sign * place - horizon) if not beyond)
                found += [(part, _ONE, Factor(None, (sign * place,))) for part in inside]
    except UnsupportedError:
        within = sympy.Piecewise((1, abs(place) <= horizon), (0, True))
        return [(region, within, Factor(None, (sympy.Min(abs(place), horizon),)))]
    centre = meet(region, constraint(place), constraint(-place))
    return found + ([(centre, _ONE, Factor(None, (_ZERO,)))] if finite and not is_empty(centre) else [])


@lru_cache(maxsize=1024)
def _placed(region: Polyhedron, factor: Factor | None, horizon: sympy.Expr, kernel: Kernel | None) -> Placed:
    """The factor as multiples of factors with places in [0, r]: the kernel is even, and 0 beyond r.

    What diverges at 0 is left out. It has no weight in a row that ``Operator`` accepts.
    """
    if factor is None:
        return [(region, _ONE, None)]
    if factor.order is None:
        return _placed_point(region, factor.places[0], horizon, kernel is None or kernel.value(_ZERO) != sympy.oo)
    found: Placed = []
    singular = kernel is not None and not kernel.converges(factor.order)
    a, b = factor.places
    for sign, start, end in ((_ONE, a, b), ((-_ONE) ** factor.order, -b, -a)):
        for half, low in _clamped(region, start, horizon, singular):
            for part, high in _clamped(half, end, horizon, singular):
                ends = tuple(horizon if singular and place == 0 else place for place in (low, high))
                found += [(part, sign, Factor(factor.order, ends))] if ends[0] != ends[1] else []
    return found


def summands(
    rows: Iterable[Polyhedron], terms: Iterable[Term], horizon: sympy.Expr, kernel: Kernel | None
) -> list[Summand]:
    """The terms on these rows, for the symbol r or a number as the horizon."""
    found = []
    fixed = [term if horizon == r else term.renamed({r: horizon}) for term in terms]
    for region in rows:
        for term in fixed:
            indices = tuple(each.index for each in term.sums)
            for domain in _domains(region, term.sums):
                for part, (offset, coefficient, *places) in _unkinked(domain, *term.parts):
                    factor = term.factor and Factor(term.factor.order, tuple(places))
                    for cell, size, placed in _placed(part, factor, horizon, kernel):
                        found.append(Summand(cell, indices, offset, size * coefficient, placed))
    return found
