"""The graph condition of the maximum principle: a chain of nonzero weights leads from every row to the data.

A row that absorbs counts as data. Where there is neither, the matrix must be irreducible.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from flint import fmpq

from qnlsym.analysis.properties.conditions import Condition
from qnlsym.errors import UnsupportedError
from qnlsym.limits import MAX_ROWS
from qnlsym.model.operator import Operator
from qnlsym.model.rows import Row, power_sum
from qnlsym.model.weights import Weight

IsNonzero = Callable[[Weight], bool]


def _leads(row: Row, side: int, is_nonzero: IsNonzero) -> bool:
    """Whether the row has a nonzero weight on this side."""
    return any(offset * side > 0 and is_nonzero(weight) for offset, weight in row.items())


def _reached(edges: Mapping[int | None, list[int]], start: int | None) -> set[int | None]:
    """The vertices to which a path leads from the start."""
    found, pending = {start}, [start]
    while pending:
        new = set(edges.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return found


def _nearest(rows: Iterable[int]) -> int | None:
    return min(sorted(rows), key=abs, default=None)


def _leaves_one_way(operator: Operator, is_nonzero: IsNonzero, is_sink: Callable[[Row], bool]) -> bool:
    """Whether every row absorbs or leads towards one and the same wall with data. That holds for a whole family."""
    return any(
        all(is_sink(row) or (wall.has_data and _leads(row, side, is_nonzero)) for _, row in operator.distinct_rows())
        for side, wall in zip((-1, 1), operator.scheme.domain.walls, strict=True)
    )


def _is_tridiagonally_connected(operator: Operator, is_nonzero: IsNonzero) -> bool:
    """Whether every row leads to each of its two neighbours that is an unknown."""
    return all(
        i + d not in (operator.unknowns or ()) or is_nonzero(row.get(d, fmpq(0)))
        for rows, row in operator.blocks()
        for i, d in ((rows[0], 1), (rows[-1], -1))
    )


def _stands_for_family(operator: Operator, is_nonzero: IsNonzero) -> bool:
    """Whether each stretch is connected within itself by unit steps. Then its length does not matter."""
    rows = (each.typical.weights if each.typical else {} for each in operator.layout.stretches)
    return all(is_nonzero(row.get(d, fmpq(0))) for row in rows for d in (-1, 1))


def missing_path(operator: Operator, is_nonzero: IsNonzero, *, every_grid: bool = False) -> Condition | None:
    """A row from which no chain leads where it must; None if there is no such row.

    Without walls, that is a row in a finite closed set, which no domain around it lets reach the boundary.
    With ``every_grid``, either answer must hold on all fine grids.
    """
    may_absorb = operator.scheme.absorbs

    def is_sink(row: Row) -> bool:
        return may_absorb and is_nonzero(power_sum(row, 0))

    if _leaves_one_way(operator, is_nonzero, is_sink):
        return None
    has_exit = operator.scheme.domain.data_walls > 0
    has_exit = has_exit or any(is_sink(row) for _, row in operator.distinct_rows())
    if not has_exit and _is_tridiagonally_connected(operator, is_nonzero):
        return None
    if every_grid and not _stands_for_family(operator, is_nonzero):
        raise UnsupportedError("the chains of weights may depend on the number of rows")
    rows = operator.unknowns or range(operator.first - operator.reach, operator.last + operator.reach + 1)
    if len(rows) > 4 * MAX_ROWS:
        raise UnsupportedError(f"chains of weights are followed through at most {4 * MAX_ROWS:,} rows")
    targets: dict[int | None, list[int]] = defaultdict(list)
    sources: dict[int | None, list[int]] = defaultdict(list)
    for i in rows:
        targets[i] = [i + d for d, weight in operator.row(i).items() if d and is_nonzero(weight)]
        for target in {k if k in rows else None for k in targets[i]} | ({None} if is_sink(operator.row(i)) else set()):
            sources[target].append(i)
    if has_exit:
        if (trapped := _nearest(set(rows) - _reached(sources, None))) is not None:
            return Condition("escape", trapped, None, fmpq(0), None)
    elif (start := _nearest(set(rows) - _reached(sources, rows[0]))) is not None:
        return Condition("connection", start, rows[0] - start, fmpq(0), None)
    elif (end := _nearest(set(rows) - _reached(targets, rows[0]))) is not None:
        return Condition("connection", rows[0], end - rows[0], fmpq(0), None)
    if operator.grids is not None and not _stands_for_family(operator, is_nonzero):
        raise UnsupportedError(
            f"the chains of weights exist at n = {operator.n}, but may depend on n. Give one with --n"
        )
    return None
