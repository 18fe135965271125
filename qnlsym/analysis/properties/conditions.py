"""The eight properties as conditions on the exact weights of one operator."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import sympy
from flint import fmpq

from qnlsym.errors import UnsupportedError
from qnlsym.exact.branches import KINKS
from qnlsym.model.operator import Operator, Row
from qnlsym.model.properties import PARTS as PARTS
from qnlsym.model.properties import PATCH_TESTS
from qnlsym.model.weights import Weight, minus, times, total
from qnlsym.symbols import i as row_index


class Condition(NamedTuple):
    """``value`` must equal ``target`` or, if that is None, be nonnegative."""

    quantity: str
    row: int
    offset: int | None
    value: Weight
    target: int | None

    @property
    def gap(self) -> Weight:
        """What must be zero, or nonnegative."""
        return total((self.value, fmpq(-self.target))) if self.target else self.value


def power_sum(row: Row, n: int, origin: int = 0) -> Weight:
    """Σ w·(origin + offset)ⁿ."""
    return total(times(weight, (origin + offset) ** n) for offset, weight in row.items())


def _far_rows(operator: Operator) -> Iterator[Condition]:
    if not operator.settled:
        raise UnsupportedError("the rows far from the interface still depend on i")
    for i in (operator.first, operator.last):
        row = operator.row(i)
        yield Condition("row sum", i, None, power_sum(row, 0), 0)
        yield Condition("first moment", i, None, power_sum(row, 1), 0)
        yield Condition("local limit", i, None, times(power_sum(row, 2), fmpq(1, 2)), 1)


def _asymmetries(operator: Operator, rows: Iterable[int]) -> Iterator[Condition]:
    for i in rows:
        for offset, weight in operator.row(i).items():
            mirror = operator.row(i + offset).get(-offset, fmpq(0))
            if mirror is not weight and (type(mirror) is not type(weight) or mirror != weight):
                yield Condition("asymmetry", i, offset, minus(weight, mirror), 0)


def _stencil_radius(operator: Operator) -> int:
    """A bound on the offsets in every row, inside the window or not."""
    if operator.settled:
        return operator.reach
    terms = [term for i in (operator.first, operator.last) for term in operator.region(i).terms]
    if any(part.has(row_index, *KINKS) for term in terms for part in (term.offset, *term.bounds)):
        raise UnsupportedError("the reach of the rows far from the interface depends on i")
    return max(operator.reach, operator.span(operator.first), operator.span(operator.last))


def _around_window(operator: Operator, margin: int) -> list[int]:
    """The window first, because that is where most faults lie, and then a margin on each side."""
    first, last = operator.first, operator.last
    return [
        *range(first, last + 1),
        *range(first - 1, first - margin - 1, -1),
        *range(last + 1, last + margin + 1),
    ]


def _column_sums(operator: Operator, columns: Iterable[int] | None) -> Iterator[Condition]:
    radius = _stencil_radius(operator)
    for column in _around_window(operator, radius) if columns is None else columns:
        entries = (operator.row(column - offset).get(offset) for offset in range(-radius, radius + 1))
        yield Condition("column sum", column, None, total(w for w in entries if w is not None), 0)


def conditions(
    part: str, operator: Operator, step: sympy.Expr, rows: Iterable[int] | None = None
) -> Iterator[Condition]:
    """The conditions of one part, for the given rows or else for enough rows to stand for all.

    ``step`` is (1 − θ)·λ. Conditions that plainly hold may be left out.
    """
    if part == "far rows":
        yield from _far_rows(operator)
    elif part == "column sum":
        yield from _column_sums(operator, rows)
    elif part == "symmetry":
        yield from _asymmetries(operator, _around_window(operator, operator.reach) if rows is None else rows)
    elif (test := PATCH_TESTS.get(part)) and not test.centred:
        # Beyond the window L xᵏ is a polynomial in i, which k + 1 rows determine.
        for i in _around_window(operator, test.power) if rows is None else rows:
            yield Condition(part, i, None, power_sum(operator.row(i), test.power, i), test.target)
    else:
        every = chain(operator.distinct_rows(), operator.outlying_rows())
        for i, row in every if rows is None else ((i, operator.row(i)) for i in rows):
            if part == "off-diagonal":
                doubtful = (item for item in row.items() if item[0] and (isinstance(item[1], dict) or item[1] < 0))
                yield from (Condition("weight", i, offset, weight, None) for offset, weight in doubtful)
            elif part == "diagonal":
                yield Condition("coefficient", i, 0, total((fmpq(1), times(row.get(0, fmpq(0)), step))), None)
            else:
                yield Condition(part, i, None, power_sum(row, PATCH_TESTS[part].power), PATCH_TESTS[part].target)
