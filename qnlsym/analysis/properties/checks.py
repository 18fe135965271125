"""Exact verdicts on the eight properties for one kernel and one r."""

from collections import defaultdict
from collections.abc import Iterable
from weakref import WeakKeyDictionary

import sympy

from qnlsym.analysis.properties.conditions import Condition, conditions
from qnlsym.errors import UnsupportedError
from qnlsym.exact.printing import brief
from qnlsym.findings import PROVED, Finding, Verdict, Witness, conjunction, undecided
from qnlsym.model.operator import Operator
from qnlsym.model.properties import FAILURES, PARTS
from qnlsym.model.time_method import ThetaMethod
from qnlsym.model.weights import minus, total

_CHECKED: WeakKeyDictionary[Operator, dict[tuple[str, sympy.Expr | None], Finding]] = WeakKeyDictionary()
"""The findings on whole operators, by part and, for the one part that depends on it, by step."""


def refutation(operator: Operator, condition: Condition) -> Finding:
    """The finding that a condition fails, with a sentence on what that means."""
    value = operator.measure.expr(condition.value)
    explanation = FAILURES[condition.quantity].format(
        i=condition.row,
        row=f"row {condition.row} ({operator.region(condition.row).name})",
        node=f"u[i{condition.offset or 0:+}]",
        value=brief(value),
    )
    kernel = operator.kernel.name if operator.kernel else ""
    witness = Witness(kernel, operator.r, condition.row, condition.offset, condition.quantity, value, explanation)
    return Finding(Verdict.REFUTED, witness)


def _judge(operator: Operator, condition: Condition) -> Finding:
    sign = operator.measure.sign(condition.gap)
    if sign is None:
        return undecided(f"no enclosure settles the sign of the {condition.quantity} in row {condition.row}")
    return PROVED if sign == 0 or (sign > 0 and condition.target is None) else refutation(operator, condition)


def _trapped(operator: Operator, doubtful: bool) -> list[int]:
    """Rows from which no path leaves the window's surroundings. ``doubtful`` weights count as steps or not."""

    def is_step(i: int, offset: int) -> bool:
        weight = operator.row(i)[offset]
        sign = operator.measure.sign(weight) if isinstance(weight, dict) else 1
        return offset != 0 and (doubtful if sign is None else sign != 0)

    # A finite closed set has a leftmost row with no step left, and a rightmost with no step right.
    for side in (-1, 1):
        rows = operator.distinct_rows()
        if all(any(offset * side > 0 and is_step(i, offset) for offset in row) for i, row in rows):
            return []
    inside = range(operator.first - operator.reach, operator.last + operator.reach + 1)
    sources: dict[int | None, list[int]] = defaultdict(list)
    for i in inside:
        for target in {i + d if i + d in inside else None for d in operator.row(i) if is_step(i, d)}:
            sources[target].append(i)
    trapped, pending = set(inside), sources[None]
    while pending:
        if (i := pending.pop()) in trapped:
            trapped.remove(i)
            pending += sources[i]
    return sorted(trapped, key=abs)


def _escape(operator: Operator) -> Finding:
    """Every row reaches the boundary of every domain exactly when no finite set of rows is closed."""
    if not _trapped(operator, doubtful=False):
        return PROVED
    if trapped := _trapped(operator, doubtful=True):
        return refutation(operator, Condition("escape", trapped[0], None, total([]), None))
    return undecided("no enclosure settles whether the weights that lead to the boundary are zero")


def _check(part: str, operator: Operator, step: sympy.Expr, rows: Iterable[int] | None) -> Finding:
    try:
        if part == "escape":
            finding = _escape(operator)
        else:
            finding = conjunction(_judge(operator, each) for each in conditions(part, operator, step, rows))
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


def check_property(name: str, operator: Operator, step: sympy.Expr = sympy.S.Zero) -> Finding:
    """The finding on one property: on all its parts together."""
    return conjunction(check_part(part, operator, step) for part in PARTS[name])


def convex_limit(operator: Operator, theta: sympy.Expr) -> tuple[sympy.Expr | None, int | None]:
    """The largest λ with a convex update, 1/((1 − θ)·max(−w₀)), and the row that sets it.

    It is 0 if no λ gives one, infinite if every λ does, and None if that is undecided.
    """
    signs = conjunction(check_part(part, operator, sympy.S.Zero) for part in ("row sum", "off-diagonal"))
    if signs.verdict is not Verdict.PROVED:
        return (sympy.S.Zero, signs.witness.row) if signs.witness else (None, None)
    lowest, where = total([]), None
    for i, row in operator.distinct_rows():
        gap = operator.measure.sign(minus(row.get(0, total([])), lowest))
        if gap is None:
            return None, None
        if gap < 0:
            lowest, where = row[0], i
    limit = sympy.oo if where is None else ThetaMethod(theta).convex_limit(operator.measure.expr(lowest))
    return limit, None if limit is sympy.oo else where
