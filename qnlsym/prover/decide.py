"""Decide a statement for every r: by a checked argument, by a witness of least r, or not at all."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qnlsym.errors import TooLargeError, UnsupportedError
from qnlsym.exact import indices
from qnlsym.exact.branches import KINKS
from qnlsym.exact.indices import rational
from qnlsym.exact.polyhedra import Constraint
from qnlsym.exact.rational import changed
from qnlsym.findings import PROVED, Finding, Verdict, undecided
from qnlsym.formula.terms import Horizon
from qnlsym.limits import MAX_R, MAX_ROWS
from qnlsym.prover.search import OpenCase, Search
from qnlsym.trusted.certificate import BY_ROWS
from qnlsym.trusted.checker import Argument, FlawError, check_argument
from qnlsym.trusted.goals import Goals
from qnlsym.trusted.slices import solved

AtOneHorizon = Callable[[Horizon, tuple[int, ...] | None], Finding]
"""The finding at one r, for every kernel of the class, in some rows or in all."""

_FIRST_R = 3
"""Horizons that are tried before any search, because most faults show there."""

_EVERY_R, _FURTHER_R = 24, (40, 64, 128)
"""If the search settles nothing, every r up to the first is tried, and then the others."""

_EVERY_SLOW_R = 8
"""The same for rows with walls, or with coefficients that are not rational, which are slow to evaluate."""

_ACROSS_ROWS = ("escape", "symmetry", "column sum")
_WHOLE_R = 300
"""Up to here a check may take every row, as those of these parts do. It costs about r² terms."""


class _Refuted(Exception):
    def __init__(self, finding: Finding) -> None:
        self.finding = finding


def _describe(open_case: OpenCase, horizon: Horizon | None) -> str:
    """The inequality or identity that is left to show, and where. The goals have the ``horizon`` rounded up."""
    region, change = solved(open_case.region)
    known = {**change, indices.HORIZON: horizon} if horizon else change
    facts = [f"{indices.VARIABLES[axis]} = {value}" for axis, value in sorted(known.items())]
    facts += [indices.written(c) for c in sorted(region, reverse=True)]
    sign = {"zero": "= 0", "nonnegative": ">= 0", "positive": "> 0"}[open_case.goal.relation]
    value = "a sum without a closed form"
    if open_case.value is not None:
        value = str(indices.factored(open_case.value)).replace("**", "^")
    start = changed(open_case.goal.start, change)
    facts.append(f"{start} < s < {start + open_case.goal.width}")
    subject = open_case.goal.subject or open_case.goal.name
    return f"for the {subject}, it is left to show {value[:400]} {sign} where {', '.join(facts)}"


@dataclass
class Decision:
    """The decision on one part of a property. If all else fails, it takes the first that ``last_resort`` finds."""

    goals: Goals
    part: str
    exact: AtOneHorizon
    last_resort: Callable[[], Iterable[Finding]] = tuple
    _argument: Argument | None = None
    _tried: dict[tuple[Horizon, tuple[int, ...] | None], Finding] = field(default_factory=dict)
    _fault_beyond_limits: bool = False

    @cached_property
    def _is_rational(self) -> bool:
        coefficients = (term.coefficient for _, term in self.goals.terms)
        return not self.goals.statement.scheme.bounded and all(
            rational(c.replace(lambda part: isinstance(part, KINKS), lambda k: sum(k.args))) is not None
            for c in coefficients
        )

    @property
    def _routes(self) -> list[str]:
        """The routes to try. One that counts on a density in the first cell comes last where rows have divisors."""
        routes = self.goals.routes(self.part)
        if self.part != "escape" or self._is_rational:
            return [route for route in routes if "share" not in route and "neighbour" not in route]
        return sorted(routes, key=lambda route: ("share" in route) != bool(self.goals.divisors))

    def _check(self, r: Horizon, rows: Sequence[int] | None = None) -> Finding:
        """The finding of the exact rows at one r. A refutation ends the decision."""
        key = (r, None if rows is None or self.part in ("escape", "far rows") else tuple(rows))
        if key not in self._tried:
            try:
                self._tried[key] = self.exact(*key)
            except TooLargeError as error:
                if r in (1, self.goals.statement.r):
                    raise
                self._tried[key] = undecided(str(error))
        if self._tried[key].verdict is Verdict.REFUTED:
            raise _Refuted(self._tried[key])
        return self._tried[key]

    def _try_counterexample(self, r: int, rows: Sequence[int]) -> None:
        if self.goals.statement.r is not None or (self.goals.statement.scheme.bounded and r > _EVERY_R):
            return
        if r > MAX_R or (self.part != "far rows" and max(map(abs, rows)) > MAX_ROWS):
            self._fault_beyond_limits = True
        elif r <= (_WHOLE_R if self.goals.statement.scheme.is_linear_in_kernel else _EVERY_SLOW_R) or (
            self.part not in _ACROSS_ROWS and self._is_rational
        ):
            self._check(r, rows)

    def _search(self, last: int | None) -> Argument | str:
        """An argument for every r up to ``last``, or what is left open."""
        within: tuple[Constraint, ...] = () if last is None else (indices.at_least_zero(last - indices.r),)
        reasons = []
        for route in self._routes:
            try:
                searches = []
                for goal in self.goals.of(self.part, route):
                    searches.append(Search(goal, self._try_counterexample, within).run())
                    if searches[-1].open_cases and not self._is_rational:
                        break
            except UnsupportedError as error:
                reasons.append(str(error))
                continue
            open_cases = [open_case for search in searches for open_case in search.open_cases]
            if not open_cases:
                return Argument(route, {search.goal.name: tuple(search.cases) for search in searches})
            reasons.append(_describe(open_cases[0], self.goals.statement.r))
        return reasons[-1 if self.part == "far rows" else 0]  # There the last route is the more general.

    def _with_least_r(self, finding: Finding, clean: int) -> Finding:
        """A refutation of the least r that bisection finds above ``clean``."""
        while finding.witness and finding.witness.r - clean > 1:
            middle = min((clean + int(finding.witness.r)) // 2, 4 * clean)
            try:
                if isinstance(self._search(middle), str) and middle <= _WHOLE_R // 2 and self._is_rational:
                    self._check(middle)
                clean = middle
            except _Refuted as refuted:
                finding = refuted.finding
        return finding

    def _give_up(self, reason: str) -> Finding:
        """Undecided, with the range of r that the exact rows settle. A witness may still turn up there."""
        if self._fault_beyond_limits and not isinstance(self._search(MAX_R), str):
            return undecided(
                f"{reason}. No fault was found for r up to the limit of {MAX_R:,}, but there may be one beyond"
            )
        last, spots = (_EVERY_R, _FURTHER_R) if self._is_rational else (_EVERY_SLOW_R, ())
        settled = [self._check(r).verdict is Verdict.PROVED for r in range(1, last + 1)]
        for r in spots:
            self._check(r)
        count = [*settled, False].index(False)
        checked = (
            f". It holds for r = 1 to {count}, checked exactly" if count else ". It is not settled at r = 1 either"
        )
        return undecided(reason + checked * bool(count or not self.goals.statement.scheme.bounded))

    @property
    def proof(self) -> tuple[Goals, Argument]:
        """The goals of a part that is proved, and the argument that the checker accepted for them."""
        assert self._argument
        return self.goals, self._argument

    @cached_property
    def finding(self) -> Finding:
        """Try the exact rows at the smallest r, or at the one r; search for an argument; and have it checked."""
        clean, fixed = 0, self.goals.statement.r
        try:
            if fixed is None:
                for clean in range(_FIRST_R):
                    self._check(clean + 1)
                clean = _FIRST_R
            elif self._check(fixed).verdict:
                self._argument = BY_ROWS
                return PROVED
            found = self._search(None)
            if isinstance(found, str):
                doubt = self._give_up(found) if fixed is None else undecided(found)
                return next(iter(self.last_resort()), doubt)
            check_argument(self.goals, self.part, found)
        except _Refuted as refuted:
            return self._with_least_r(refuted.finding, clean) if fixed is None else refuted.finding
        except FlawError as error:
            return undecided(f"the checker did not accept the argument: {error}")
        self._argument = found
        return PROVED
