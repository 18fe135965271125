"""Decide a statement for every r: by a checked argument, by a witness of least r, or not at all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qnlsym.errors import TooLargeError, UnsupportedError
from qnlsym.exact.branches import KINKS
from qnlsym.exact.polyhedra import Constraint
from qnlsym.findings import PROVED, Finding, Verdict, undecided
from qnlsym.limits import MAX_R, MAX_ROWS
from qnlsym.prover.search import Leftover, Search
from qnlsym.trusted import ring
from qnlsym.trusted.checker import Argument, FlawError, check_argument
from qnlsym.trusted.goals import ROUTES, Goals
from qnlsym.trusted.irrational_factors import rational
from qnlsym.trusted.slices import solved

Exact = Callable[[int, tuple[int, ...] | None], Finding]
"""The finding at one r, for every kernel of the class, in some rows or in all."""

_FIRST_R = 3
"""Horizons that are tried before any search, because most faults show there."""

_FALLBACK = {True: (24, (40, 64, 128)), False: (8, ())}
"""If the search settles nothing, every r up to the first number is tried, and then the others.

Coefficients that are not rational (False) are slow to evaluate.
"""

_ACROSS_ROWS = ("escape", "symmetry", "column sum")
_WHOLE_R = 300
"""Up to here a check may take every row, as those of these parts do. It costs about r² terms."""


class _Refuted(Exception):
    def __init__(self, finding: Finding) -> None:
        self.finding = finding


def _describe(leftover: Leftover) -> str:
    region, change = solved(leftover.region)
    facts = [f"{ring.VARIABLES[axis]} = {value}" for axis, value in sorted(change.items())]
    facts += [ring.written(c) for c in sorted(region, reverse=True)]
    sign = {"zero": "= 0", "nonnegative": ">= 0", "positive": "> 0"}[leftover.goal.relation]
    value = "a sum without a closed form" if leftover.value is None else str(leftover.value.expr).replace("**", "^")
    start = ring.changed(leftover.goal.start, change)
    facts.append(f"{start} < s < {start + leftover.goal.width}")
    return f"for the {leftover.goal.name}, it is left to show {value[:400]} {sign} where {', '.join(facts)}"


@dataclass
class Decision:
    """One part of a property. ``argument`` is set if it is proved."""

    goals: Goals
    part: str
    exact: Exact
    argument: Argument | None = None
    _tried: dict[tuple[int, tuple[int, ...] | None], Finding] = field(default_factory=dict)
    _out_of_reach: bool = False

    @cached_property
    def _is_rational(self) -> bool:
        coefficients = (term.coefficient for _, term in self.goals.terms)
        return all(
            rational(c.replace(lambda part: isinstance(part, KINKS), lambda k: sum(k.args))) is not None
            for c in coefficients
        )

    def _check(self, r: int, rows: Sequence[int] | None = None) -> Finding:
        key = (r, None if rows is None or self.part in ("escape", "far rows") else tuple(rows))
        if key not in self._tried:
            try:
                self._tried[key] = self.exact(*key)
            except TooLargeError as error:
                if r == 1:
                    raise
                self._tried[key] = undecided(str(error))
        if self._tried[key].verdict is Verdict.REFUTED:
            raise _Refuted(self._tried[key])
        return self._tried[key]

    def _suspect(self, r: int, rows: Sequence[int]) -> None:
        if r > MAX_R or (self.part != "far rows" and max(map(abs, rows)) > MAX_ROWS):
            self._out_of_reach = True
        elif r <= _WHOLE_R or (self.part not in _ACROSS_ROWS and self._is_rational):
            self._check(r, rows)

    def _search(self, last: int | None) -> Argument | str:
        """An argument for every r up to ``last``, or what is left open."""
        within: tuple[Constraint, ...] = () if last is None else (ring.at_least_zero(last - ring.r),)
        reasons = []
        for route in ROUTES.get(self.part, ("direct",)):
            try:
                searches = [Search(goal, self._suspect, within).run() for goal in self.goals.of(self.part, route)]
            except UnsupportedError as error:
                reasons.append(str(error))
                continue
            leftovers = [leftover for search in searches for leftover in search.leftovers]
            if not leftovers:
                return Argument(route, {search.goal.name: tuple(search.cases) for search in searches})
            reasons.append(_describe(leftovers[0]))
        return reasons[0]

    def _least(self, finding: Finding, clean: int) -> Finding:
        """A refutation of the least r that bisection finds above ``clean``."""
        while finding.witness and finding.witness.r - clean > 1:
            middle = min((clean + finding.witness.r) // 2, 4 * clean)
            try:
                if isinstance(self._search(middle), str) and middle <= _WHOLE_R // 2 and self._is_rational:
                    self._check(middle)
                clean = middle
            except _Refuted as refuted:
                finding = refuted.finding
        return finding

    def _give_up(self, reason: str) -> Finding:
        if self._out_of_reach and not isinstance(self._search(MAX_R), str):
            return undecided(
                f"{reason}. No fault was found for r up to the limit of {MAX_R:,}, but there may be one beyond"
            )
        last, spots = _FALLBACK[self._is_rational]
        settled = [self._check(r).verdict is Verdict.PROVED for r in range(1, last + 1)]
        for r in spots:
            self._check(r)
        count = [*settled, False].index(False)
        checked = f"It holds for r = 1 to {count}, checked exactly" if count else "It is not settled at r = 1 either"
        return undecided(f"{reason}. {checked}")

    def run(self) -> Finding:
        """The finding."""
        clean = 0
        try:
            for clean in range(_FIRST_R):
                self._check(clean + 1)
            clean = _FIRST_R
            found = self._search(None)
            if isinstance(found, str):
                return self._give_up(found)
            check_argument(self.goals, self.part, found)
        except _Refuted as refuted:
            return self._least(refuted.finding, clean)
        except FlawError as error:
            return undecided(f"the checker did not accept the argument: {error}")
        self.argument = found
        return PROVED
