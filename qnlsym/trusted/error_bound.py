"""One bound on the error for every kernel of a class and every r: asymptotic compatibility.

Let the rows be monotone and exact on 1 and x, with c ≤ c₂ ≤ C and offsets of at most ρ·r. Let those that lie ζ·r or
more from a few places have c₂ = 1 and no third moment. Then |τ| ≤ ρ²δ²·U4/12 there, and elsewhere
|τ| ≤ c₂·(K·U2 + ρδ·U3/3) with K = max(1/c − 1, 1 − 1/C). A parabola pays for the first. The second is paid by a concave
function that bends on the nodes within (ζ + ρ)·δ of each place, and is straight beyond.
"""

from collections.abc import Collection

import sympy

from qnlsym.errors import UnsupportedError
from qnlsym.model.time_method import ThetaMethod
from qnlsym.symbols import delta, h, maximum, r
from qnlsym.trusted.goals import DEFINED, ROW_BOUND
from qnlsym.trusted.statement import Statement

SIGN_PARTS = (DEFINED, "row sum", "first moment", "off-diagonal")
_KINDS = ("diffusivity >=", "diffusivity <=", "reach <=", "exact beyond")


def error_bound(statement: Statement, proved: Collection[str], method: ThetaMethod | None) -> sympy.Expr:
    """The bound that these parts give: for a run of the θ-method or, with None, for the steady problem."""
    bounds = {match[1]: match for part in proved if (match := ROW_BOUND.fullmatch(part))}
    needed = (*SIGN_PARTS, *["diagonal"] * (method is not None), *_KINDS)
    if missing := [part for part in needed if part not in (bounds if part in _KINDS else proved)]:
        raise UnsupportedError(f"the part '{missing[0]}' is not proved")
    lower, upper, reach, zone = (sympy.Rational(bounds[kind][2]) for kind in _KINDS)
    walls = statement.scheme.domain.walls
    if min(lower, upper, reach, zone) <= 0 or statement.scheme.domain.data_walls < 2:
        raise UnsupportedError("the bound needs positive constants, and data at both walls")
    overhang = {
        wall.anchor: max(outwards * wall.position.coeff(r), 0) * delta
        + max(outwards * wall.place(0, 0), 0) * h
        + reach * delta * int(wall.condition == "layer")
        for wall, outwards in zip(walls, (-1, 1), strict=True)
    }
    length, bend = walls[1].anchor - walls[0].anchor + sum(overhang.values()), (zone + reach) * delta
    places = map(sympy.Rational, bounds["exact beyond"][3].split(" from ")[1:])
    height = sum((bend + overhang[a]) ** 2 / 2 if a in overhang else bend * length / 2 for a in places)
    near = max(1 / lower - 1, 1 - 1 / upper) * maximum(2) + reach * delta * maximum(3) / 3
    everywhere = (reach * delta) ** 2 * maximum(4) / 12 + (0 if method is None else method.error_bound / lower)
    return height * near + length**2 / 8 * everywhere
