"""The properties as conditions on the exact weights of one operator. Each condition is linear in the weights."""

from collections.abc import Iterable, Iterator
from itertools import chain
from math import comb
from typing import NamedTuple

import sympy
from flint import fmpq

from qnlsym import symbols
from qnlsym.errors import UnsupportedError
from qnlsym.exact.balls import to_fmpq
from qnlsym.exact.branches import KINKS
from qnlsym.model.layout import Stretch
from qnlsym.model.operator import Operator
from qnlsym.model.properties import PATCH_TESTS
from qnlsym.model.rows import power_sum
from qnlsym.model.weights import Weight, depends_on, minus, times, total
from qnlsym.progress import progress

_ZERO, _ONE = fmpq(0), fmpq(1)
_FAR_QUANTITIES = (("row sum", _ONE), ("first moment", _ONE), ("local limit", _ONE / 2))


class Condition(NamedTuple):
    """``value`` must equal ``target`` or, if that is None, be nonnegative."""

    quantity: str
    row: int
    offset: int | None
    value: Weight
    target: Weight | None

    @property
    def gap(self) -> Weight:
        """What must be zero, or nonnegative."""
        return minus(self.value, self.target) if self.target else self.value


def _patch_test(part: str, operator: Operator, i: int) -> Iterator[Condition]:
    """L_h p = L p in row i, for p(y) = (y − y₀)ᵏ in cells: Σ w_d·p(i + d) + f·p′(wall) = Σ C(k, m)·(i − y₀)ᵏ⁻ᵐ·Eₘ.

    Eₘ is the equation's moment. Beside an insulated wall p must have zero slope there: y₀ is the wall, and k ≠ 1.
    """
    k, centred, _ = PATCH_TESTS[part]
    insulated = operator.beside_insulated_wall(i) if k else None
    if insulated and k == 1:
        return
    origin = to_fmpq(operator.wall_place(insulated)) if insulated else i * centred
    value = power_sum(operator.row(i), k, i - origin)
    if k and (flux := operator.flux(i)):
        slope = k * (to_fmpq(operator.wall_place(operator.wall(i))) - origin) ** (k - 1)
        value = total((value, times(flux, slope)))
    moments = (times(operator.equation_moment(i, m), comb(k, m) * (i - origin) ** (k - m)) for m in range(k + 1))
    yield Condition(part, i, None, value, total(moments))


def _signs(operator: Operator, i: int) -> Iterator[Condition]:
    """The weights of the other nodes, and of the outward flux, are nonnegative."""
    for offset, weight in operator.row(i).items():
        if offset and (isinstance(weight, dict) or weight < 0):
            yield Condition("weight", i, offset, weight, None)
    if flux := operator.flux(i):
        outwards = 1 if operator.wall(i) is operator.scheme.domain.right else -1
        yield Condition("flux weight", i, None, times(flux, outwards), None)


def _asymmetries(operator: Operator, i: int) -> Iterator[Condition]:
    for offset, weight in operator.row(i).items():
        if operator.unknowns is None or i + offset in operator.unknowns:
            mirror = operator.entry(i + offset, -offset)
            if mirror is not weight and (type(mirror) is not type(weight) or mirror != weight):
                yield Condition("asymmetry", i, offset, minus(weight, mirror), _ZERO)


def _stencil_radius(operator: Operator) -> int:
    """A bound on the offsets in every row, inside the window or not."""
    if operator.settled:
        return operator.radius
    terms = [term for i in (operator.first, operator.last) for term in operator.region(i).terms]
    if any(part.has(symbols.i, *KINKS) for term in terms for part in (term.offset, *term.bounds)):
        raise UnsupportedError("the reach of the rows far from the interface depends on i")
    return max(operator.reach, operator.span(operator.first), operator.span(operator.last))


def _column_sums(operator: Operator, columns: Iterable[int] | None) -> Iterator[Condition]:
    """Mass leaves through a wall that has data, so the columns within reach of one are left out."""
    radius, unknowns = _stencil_radius(operator), operator.unknowns
    if unknowns is not None:
        left, right = (max(radius, 1) * wall.has_data for wall in operator.scheme.domain.walls)
        if not (inner := range(unknowns.start + left, unknowns.stop - right)):
            raise UnsupportedError("every column of this grid lies within reach of a wall with data. Use a larger n")
    for column in _with_margins(operator, radius) if columns is None else columns:
        if unknowns is None or column in inner:
            rows = (i for i in range(column - radius, column + radius + 1) if unknowns is None or i in unknowns)
            yield Condition("column sum", column, None, total(operator.entry(i, column - i) for i in rows), _ZERO)


def far_row_conditions(operator: Operator, stretch: Stretch) -> list[Condition] | None:
    """Σ w_d·dᵏ is the equation's moment for k ≤ 2, and the flux has no weight. None if these depend on h or x."""
    typical, far = stretch.typical, stretch.far
    if typical is None or typical.depends_on(symbols.i, symbols.n):
        return None
    targets = [typical.equation_moment(k) for k in range(3)]
    if any(depends_on(target, symbols.i, symbols.n) for target in targets):
        return None
    row = -far.before if far.left is None else stretch.rows(operator.n or 1).start
    moments = [
        Condition(quantity, row, None, times(power_sum(typical.weights, k), scale), times(targets[k], scale))
        for k, (quantity, scale) in enumerate(_FAR_QUANTITIES)
    ]
    return [Condition("far flux", row, None, typical.flux, _ZERO), *moments] if typical.flux else moments


def _with_margins(operator: Operator, margin: int) -> list[int]:
    """Every row that lies within ``margin`` of a change in the rows, and one more of each kind."""
    first, last = operator.first, operator.last
    if operator.unknowns is None:  # The window comes first, because that is where most faults lie.
        return [*range(first, last + 1), *range(first - 1, first - margin - 1, -1), *range(last + 1, last + margin + 1)]
    found = {i for rows, _ in operator.blocks() for i in (*rows[: margin + 1], *rows[-margin - 1 :])}
    return sorted(found, key=lambda i: (abs(i), i))


def _patch_rows(operator: Operator, degree: int) -> list[int]:
    """Enough rows for a patch test. Among equal rows its gap is a polynomial in i, which degree + 1 rows determine."""
    if operator.unknowns is None:
        return _with_margins(operator, degree)
    if operator.equation_varies:
        return list(operator.unknowns)
    insulated = any(map(operator.is_insulated, operator.scheme.domain.walls))
    return _with_margins(operator, degree + insulated * (int(2 * operator.r) + 1))


def _rows(part: str, operator: Operator) -> list[int]:
    """Enough rows to stand for all."""
    if part == "symmetry":
        return _with_margins(operator, operator.radius)
    if (test := PATCH_TESTS.get(part)) and (operator.unknowns is not None or not test.centred):
        return _patch_rows(operator, test.power)
    if operator.unknowns is not None:
        return [i for rows, _ in operator.blocks() for i in sorted({rows[0], rows[-1]})]
    if operator.is_defined and operator.settled:  # An early refutation then spares the other rows.
        return list(operator.leading_rows())
    return [i for i, _ in chain(operator.distinct_rows(), operator.outlying_rows())]


def conditions(
    part: str, operator: Operator, step: sympy.Expr, rows: Iterable[int] | None = None
) -> Iterator[Condition]:
    """The conditions of one part, for the given rows or else for enough rows to stand for all.

    ``step`` is (1 − θ)·λ. Conditions that plainly hold may be left out. "escape" is not of this form.
    """
    if part == "column sum":
        yield from _column_sums(operator, rows)
        return
    if part == "far rows":
        for stretch in operator.layout.stretches:
            if (found := far_row_conditions(operator, stretch)) is None:
                raise UnsupportedError("the rows far from the interface still depend on i or h")
            yield from found
        return
    for i in progress(_rows(part, operator), part) if rows is None else rows:
        if part == "symmetry":
            yield from _asymmetries(operator, i)
        elif part == "off-diagonal":
            yield from _signs(operator, i)
        elif part == "diagonal":
            yield Condition("coefficient", i, 0, total((_ONE, times(operator.row(i).get(0, _ZERO), step))), None)
        elif part == "absorption":
            yield Condition(part, i, None, times(power_sum(operator.row(i), 0), -1), None)
        else:
            yield from _patch_test(part, operator, i)
