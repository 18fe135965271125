"""The properties that a scheme can have, as data. The exact checks and the prover both follow these tables."""

from typing import NamedTuple


class PatchTest(NamedTuple):
    """Σ w_d·(c + d)^power = ``target`` in every row, with c = 0 if it is ``centred`` on the row and else c = i."""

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

FAILURES = {
    "row sum": "The weights of {row} sum to {value}, not 0, so constants are not kept. Check the weight of u[i].",
    "first moment": "In {row}, h*L x = {value}, not 0: the row drifts. Check its one-sided terms and sum bounds.",
    "local limit": "Far from the interface, {row} tends to {value} times u'' at fixed r. Rescale its weights.",
    "quadratic": "In {row}, L x^2 = {value}, not 2.",
    "weight": "In {row} the weight of {node} is {value} < 0, so one explicit step from a dip there lifts u[i] above "
    "all the old values.",
    "coefficient": "The step gives u[i] in {row} the coefficient {value} < 0. Lower --cfl or raise --theta.",
    "asymmetry": "In {row} the weight of {node} differs from its mirror image by {value}.",
    "column sum": "Column {i} sums to {value}, not 0, so mass is made or lost there.",
    "escape": "No chain of nonzero weights leads from {row} to the boundary, so the data do not bound it.",
}
"""What a witness says, by its quantity."""

PROPERTIES = tuple(PARTS)
DEFAULT_CLAIMS = PROPERTIES[:5]

STATIC_PRINCIPLE = "static-principle"
"""L u ≥ 0 puts the maximum on the data. It has no parts: it is decided on one grid, from the inverse matrix."""

CLAIMS = (*PROPERTIES, STATIC_PRINCIPLE)
