"""Exact verdicts on the properties for one kernel and one r."""

from collections.abc import Iterable, Iterator
from weakref import WeakKeyDictionary

import sympy
from flint import arb

from qnlsym.analysis.properties.conditions import conditions
from qnlsym.analysis.properties.judging import judge, refutation
from qnlsym.analysis.properties.local_limit import local_limit
from qnlsym.analysis.properties.reachability import IsNonzero, missing_path
from qnlsym.errors import UnsupportedError
from qnlsym.exact.balls import enclose
from qnlsym.findings import PROVED, Finding, Verdict, conjunction, undecided
from qnlsym.model.diagonals import diagonals
from qnlsym.model.operator import Operator, shared_operator
from qnlsym.model.properties import PATCH_TESTS, parts
from qnlsym.model.time_method import ThetaMethod
from qnlsym.model.weights import minus, total

_CHECKED: WeakKeyDictionary[Operator, dict[tuple[str, sympy.Expr | None], Finding]] = WeakKeyDictionary()
"""The findings on whole operators, by part and, for the one part that depends on it, by step."""

_DIAGONALS: WeakKeyDictionary[Operator, dict[int, arb]] = WeakKeyDictionary()


def _diagonals(operator: Operator) -> dict[int, arb]:
    if operator not in _DIAGONALS:
        _DIAGONALS[operator] = dict(diagonals(operator))
    return _DIAGONALS[operator]


def _escape(operator: Operator) -> Finding:
    """Proved by the weights that are known not to be zero, and refuted even with those that may not be."""

    def is_nonzero(signs: tuple[int | None, ...]) -> IsNonzero:
        return lambda weight: operator.measure.sign(weight) in signs

    if missing_path(operator, is_nonzero((-1, 1))) is None:
        return PROVED
    if condition := missing_path(operator, is_nonzero((-1, 1, None))):
        return refutation(operator, condition)
    return undecided("no enclosure settles whether the weights that lead to the boundary are zero")


def deciding_grids(part: str, operator: Operator) -> list[Operator]:
    """The operator, and further grids of its family for a patch test whose gap is a polynomial in n."""
    test, grids = PATCH_TESTS.get(part), operator.grids
    if grids is None or test is None or test.centred:
        return [operator]
    further = (grids.least + k * grids.step for k in range(1, test.power + 1))
    return [operator, *(shared_operator(operator.scheme, operator.kernel, operator.r, n) for n in further)]


def _check(part: str, operator: Operator, step: sympy.Expr, rows: Iterable[int] | None) -> Finding:
    try:
        if part == "escape":
            finding = _escape(operator)
        elif part == "diagonal" and rows is None and operator.is_defined and operator.settled:
            close = (i for i, weight in _diagonals(operator).items() if not weight * enclose(step) > -1)
            finding = conjunction(judge(operator, each) for each in conditions(part, operator, step, close))
        elif part == "far rows":
            return local_limit(operator)
        else:
            grids = deciding_grids(part, operator) if rows is None else [operator]
            finding = conjunction(judge(grid, each) for grid in grids for each in conditions(part, grid, step, rows))
    except UnsupportedError as error:
        return undecided(str(error))
    if finding.verdict is Verdict.PROVED and rows is None and not operator.settled:
        return undecided(f"it holds in rows {operator.first} to {operator.last}, but those beyond still depend on i")
    return finding


def check_part(part: str, operator: Operator, step: sympy.Expr, rows: Iterable[int] | None = None) -> Finding:
    """The finding on one part of a property, for ``step`` = (1 − θ)·λ. With ``rows``, it speaks of those alone."""
    if rows is not None:
        return _check(part, operator, step, rows)
    known, key = _CHECKED.setdefault(operator, {}), (part, step if part == "diagonal" else None)
    if key not in known:
        known[key] = _check(part, operator, step, None)
    return known[key]


def adopt(operator: Operator, proved: Iterable[str]) -> None:
    """Take it as proved elsewhere that every row of the operator is defined, and has these parts."""
    operator.is_defined = True
    _CHECKED.setdefault(operator, {}).update({(part, None): PROVED for part in proved})


def is_known(operator: Operator, part: str) -> bool:
    """Whether a part has been proved or adopted already."""
    return _CHECKED.get(operator, {}).get((part, None)) == PROVED


def _lowest_diagonals(operator: Operator) -> Iterator[int]:
    """Rows, in order, among which is the first with the least w₀."""
    if not operator.is_defined:
        return (i for i, _ in operator.distinct_rows())
    balls = _diagonals(operator)
    least = min(ball.upper() for ball in balls.values())
    return (i for i, ball in balls.items() if not ball > least)


def check_property(name: str, operator: Operator, step: sympy.Expr = sympy.S.Zero) -> Finding:
    """The finding on one property: on all its parts together."""
    return conjunction(check_part(part, operator, step) for part in parts(name, operator.scheme.absorbs))


def convex_limit(operator: Operator, theta: sympy.Expr) -> tuple[sympy.Expr | None, int | None]:
    """The largest λ with a convex update, 1/((1 − θ)·max(−w₀)), and the row that sets it.

    It is 0 if no λ gives one, infinite if every λ does, and None if that is undecided.
    """
    signs = check_property("convex-update", operator)
    if signs.verdict is not Verdict.PROVED:
        return (sympy.S.Zero, signs.witness.row) if signs.witness else (None, None)
    lowest, where = total([]), None
    for i in _lowest_diagonals(operator):
        gap = operator.measure.sign(minus(weight := operator.entry(i, 0), lowest))
        if gap is None:
            return None, None
        if gap < 0:
            lowest, where = weight, i
    limit = sympy.oo if where is None else ThetaMethod(theta).convex_limit(operator.measure.expr(lowest))
    return limit, None if limit is sympy.oo else where
