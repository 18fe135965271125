"""From a condition on exact weights to a finding, with a witness that says what failed."""

from functools import partial

from qnlsym.analysis.properties.conditions import Condition
from qnlsym.findings import PROVED, Finding, Verdict, undecided
from qnlsym.model.operator import Operator
from qnlsym.model.properties import PATCH_TESTS
from qnlsym.model.rows import node_text
from qnlsym.model.scheme import Region
from qnlsym.model.weights import total
from qnlsym.witness import Witness

_FAILURES = {
    **{part: test.failure for part, test in PATCH_TESTS.items()},
    "absorption": "In {row} the weights have a positive sum: the absorption is {value} < 0, so a constant grows there.",
    "flux weight": "In {row} the weight of the outward flux is {value} < 0, so an outflow raises u[i].",
    "local limit": "Far from the interface, {row} tends to {value} times u'' at fixed r. Rescale its weights.",
    "far flux": "Far from the wall, {row} gives flux/h the weight {value}, so L u grows without bound as h -> 0.",
    "weight": "In {row} the weight of {node} is {value} < 0, so one explicit step from a dip there lifts u[i] above "
    "all the old values.",
    "coefficient": "The step gives u[i] in {row} the coefficient {value} < 0. Lower --cfl or raise --theta.",
    "asymmetry": "In {row} the weight of {node} differs from its mirror image by {value}.",
    "column sum": "Column {i} sums to {value}, not 0, so mass is made or lost there.",
    "escape": "No chain of nonzero weights leads from {row} to the boundary, so the data do not bound it.",
    "connection": "No chain of nonzero weights leads from {row} to {node}, so the rows are not connected.",
}
"""What a witness says, by its quantity."""


def _distance(place: str) -> str:
    """The text of x − place, as a factor."""
    size = place.strip().removeprefix("-").strip()
    if "+" in size or "-" in size:
        return f"(x - ({place}))"
    return "x" if size == "0" else f"(x {'+' if '-' in place else '-'} {size})"


def refutation(operator: Operator, condition: Condition, region: Region | None = None) -> Finding:
    """The finding that a condition fails. ``region`` is that of a row which need not lie on the operator's grid."""
    quantity, i, offset, *_ = condition
    value, wall = partial(operator.measure.expr, condition.value), operator.beside_insulated_wall(i)
    name = (region or operator.region(i)).name
    explanation = _FAILURES[quantity].format(
        i=i,
        row=name if name == f"row {i}" else f"row {i} ({name})",
        node=node_text(offset or 0),
        square=f"{_distance(wall.at if wall else '0')}^2",
        value=operator.measure.brief(condition.value),
        target=operator.measure.brief(condition.target or total([])),
    )
    kernel = operator.kernel.name if operator.kernel else ""
    return Finding(Verdict.REFUTED, Witness(kernel, operator.r, i, offset, quantity, value, explanation, operator.n))


def judge(operator: Operator, condition: Condition, region: Region | None = None) -> Finding:
    """The finding on one condition."""
    sign = operator.measure.sign(condition.gap)
    if sign is None:
        return undecided(f"no enclosure settles the sign of the {condition.quantity} in row {condition.row}")
    holds = sign == 0 or (sign > 0 and condition.target is None)
    return PROVED if holds else refutation(operator, condition, region)
