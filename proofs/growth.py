"""Section 6: the growth factors and the step limits that follow from them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import sympy
from sympy import I, Sum, cos, sin

import qnlsym
from proofs.claim import Claim, Correction, formula, given, table
from qnlsym.symbols import M, h, i, r

_J = sympy.Symbol("j", integer=True)
_ANGLE = sympy.Symbol("theta", real=True)
"""The paper's θ·Δx."""

_STEP = sympy.Symbol("lamda", positive=True)
_DT = _STEP * h**2
_FIRST, _SECOND = _DT / h, _DT / h**2
"""The paper's λ₁ and λ₂."""

_HALF = sympy.S.Half


def _cell(k: int) -> sympy.Expr:
    return M(k, (_J - 1) * h, _J * h)


PRINTED = {
    "nonlocal": 1 + _SECOND * Sum(2 * (cos(_ANGLE * _J) - 1) / _J**2 * _cell(2), (_J, 1, r)),
    "transitional": 1
    + _FIRST * Sum((cos(_ANGLE * (_J - 1)) - 1) / (_J - 1) * _cell(1), (_J, i + 1, r))
    - _FIRST * Sum(I * sin(_ANGLE * (_J - 1)) / (_J - 1) * _cell(1), (_J, i + 1, r))
    + _FIRST * M(1, i * h, r * h) * (cos(_ANGLE) + I * sin(_ANGLE) - 1)
    + _SECOND * (M(2, 0, i * h) + i * h * M(1, i * h, r * h)) * (2 * cos(_ANGLE) - 2),
    "local": 1 + _SECOND * (2 * cos(_ANGLE) - 2),
}


@cache
def _limits(scheme: str, cells: int) -> qnlsym.StepLimits:
    return qnlsym.cfl(scheme, r=cells)


def _vanishes(expr: sympy.Expr) -> bool:
    """Whether the terms outside all sums cancel, and so do the summands of each range."""
    expr = expr.xreplace({each: _J for total in expr.atoms(Sum) for each in total.variables})
    sums = {total: sympy.Dummy() for total in expr.atoms(Sum)}
    plain = expr.xreplace(sums)
    parts = defaultdict(int, {(): plain.xreplace(dict.fromkeys(sums.values(), 0))})
    for total, dummy in sums.items():
        parts[total.limits] += plain.diff(dummy) * total.function
    return all(sympy.cancel(sympy.expand(part)) == 0 for part in parts.values())


def growth_factors(scheme: str = "gute-li") -> Claim:
    """The three printed factors against those derived from the scheme file, with the moments left abstract."""
    derived = {name: region.growth_factor for name, region in _limits(scheme, 3).regions.items()}
    same = {name: _vanishes(derived[name] - printed) for name, printed in PRINTED.items()}
    return Claim(
        "Growth factors",
        "section 6",
        "The three displayed formulas are the growth factors of the nonlocal, transitional and local rows.",
        all(same.values()),
        [
            "They are compared term by term with those derived from the scheme, for every row, r and kernel. Here "
            "`theta` is the paper's θ·Δx, `lamda` is Δt/Δx², and `M(k, a, b)` integrates sᵏγ_δ from a to b.",
            table(
                ["region", "derived", "equals the printed one"],
                [(name, formula(derived[name]), "yes" if same[name] else "no") for name in PRINTED],
            ),
        ],
    )


def step_ratios() -> Claim:
    """The relation between the two ratios, and the conclusion that the paper draws from it."""
    limit = _limits("gute-li", 3).regions["local"].limit.value
    return Claim(
        "The two step ratios",
        "section 6",
        "λ₁ = Δt/Δx and λ₂ = Δt/Δx² satisfy λ₂ = Δx·λ₁, so a bound on λ₁ is enough on fine grids.",
        h * _FIRST == _SECOND,
        [
            f"The quotient λ₂/λ₁ is {formula(_SECOND / _FIRST)}, where h = Δx. The local rows need λ₂ ≤ {limit}, "
            "which no fixed λ₁ gives on fine grids."
        ],
        Correction("λ₁ = Δx·λ₂, so it is the bound on λ₂ that is enough.", h * _SECOND == _FIRST),
    )


def transitional_limit(horizons: Sequence[int] = range(1, 9)) -> Claim:
    """The paper reads this from a figure, and does not give the figure's r."""
    found = {cells: _limits("gute-li", cells) for cells in horizons}
    bounds = {cells: each.regions["transitional"].limit for cells, each in found.items()}
    given(all(each.exact for each in bounds.values()), "the transitional limits are known exactly")
    limits = {cells: each.lower for cells, each in bounds.items()}
    others = [each.regions[name].limit.lower for each in found.values() for name in ("nonlocal", "local")]
    slightly = {cells: bool(sympy.Rational(9, 20) <= limit < _HALF) for cells, limit in limits.items()}
    return Claim(
        "Step limit of the transitional rows",
        "section 6",
        "The von Neumann limit on Δt/Δx² is slightly under 1/2 in the transitional rows.",
        all(slightly.values()),
        [
            "For the paper's kernel, where we take 'slightly under' to mean from 0.45 up to 1/2:",
            table(
                ["r", "transitional limit", "slightly under 1/2", "convex update", "matrix, Δx = 1/40"],
                [
                    (
                        cells,
                        f"{formula(limits[cells])} ≈ {float(limits[cells]):.4f}",
                        "yes" if slightly[cells] else "no",
                        formula(each.convex_update),
                        f"{each.spectral:.4f}",
                    )
                    for cells, each in found.items()
                ],
            ),
            given(min(others) >= _HALF, "The nonlocal and local rows allow at least 1/2, as the paper says."),
            given(
                all(each.spectral and each.spectral > 0.5 for each in found.values()),
                "The eigenvalues of the whole matrix allow a little more than 1/2, in the last column. That agrees "
                "with Remark 4.1, which reports stable runs near 1/2.",
            ),
        ],
        Correction(
            "It depends on r: for those below it is at most 1/2, and slightly under for some.",
            max(limits.values()) <= _HALF and any(slightly.values()),
        ),
    )
