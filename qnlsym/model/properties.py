"""The properties that a scheme can have, as data. The exact checks and the prover both follow these tables."""

from typing import NamedTuple


class PatchTest(NamedTuple):
    """L_h agrees with the equation on (c + d)^power, where c is 0 if the test is ``centred`` on the row, and else i.

    For the equation u″ that is Σ w_d·(c + d)^power = ``target``.
    """

    power: int
    target: int
    centred: bool = True


PATCH_TESTS = {"row sum": PatchTest(0, 0), "first moment": PatchTest(1, 0), "quadratic": PatchTest(2, 2, False)}
"""The parts that say that L_h is exact on a polynomial."""

PARTS = {
    "constants": ("row sum",),
    "linear-patch": ("row sum", "first moment"),
    "local-limit": ("far rows",),
    "maximum-principle": ("row sum", "off-diagonal", "escape"),
    "convex-update": ("row sum", "off-diagonal", "diagonal"),
    "quadratic-patch": ("quadratic",),
    "symmetry": ("symmetry",),
    "conservation": ("column sum",),
}
"""What each property consists of. Properties share parts, and each part is decided once."""


def parts(name: str, absorbs: bool) -> tuple[str, ...]:
    """The parts of a property. Where the equation absorbs, the two principles ask only for row sums ≤ 0."""
    is_principle = "off-diagonal" in PARTS[name]
    return tuple("absorption" if absorbs and is_principle and part == "row sum" else part for part in PARTS[name])


FAILURES = {
    "row sum": "The weights of {row} sum to {value}, not {target}, so L is not exact on constants. Check the weight "
    "of u[i].",
    "absorption": "In {row} the absorption, minus the sum of the weights, is {value} < 0, so a constant grows there.",
    "first moment": "In {row}, h*L (x - x_i) = {value}, not {target}: the row drifts. Check its one-sided terms and "
    "sum bounds.",
    "flux weight": "In {row} the weight of the outward flux is {value} < 0, so an outflow raises u[i].",
    "local limit": "Far from the interface, {row} tends to {value} times u'' at fixed r. Rescale its weights.",
    "far flux": "Far from the wall, {row} gives flux/h the weight {value}, so L u grows without bound as h -> 0.",
    "quadratic": "In {row}, L {square} = {value}, not {target}.",
    "weight": "In {row} the weight of {node} is {value} < 0, so one explicit step from a dip there lifts u[i] above "
    "all the old values.",
    "coefficient": "The step gives u[i] in {row} the coefficient {value} < 0. Lower --cfl or raise --theta.",
    "asymmetry": "In {row} the weight of {node} differs from its mirror image by {value}.",
    "column sum": "Column {i} sums to {value}, not 0, so mass is made or lost there.",
    "escape": "No chain of nonzero weights leads from {row} to the boundary, so the data do not bound it.",
    "connection": "No chain of nonzero weights leads from {row} to {node}, so the rows are not connected.",
}
"""What a witness says, by its quantity."""

PROPERTIES = tuple(PARTS)
DEFAULT_CLAIMS = PROPERTIES[:5]

STATIC_PRINCIPLE = "static-principle"
"""L u ≥ 0 puts the maximum on the data. It has no parts: it is decided on one grid, from the inverse matrix."""

CLAIMS = (*PROPERTIES, STATIC_PRINCIPLE)
