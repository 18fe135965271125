"""Two results that are not in the paper."""

import math

import sympy

import qnlsym
from proofs.claim import Claim, finding, formula, given, proof, proved, table
from proofs.examples import FIRST, errors

_WHERE = "not in the paper"


def sharp_limit(scheme: str = "gute-li") -> Claim:
    """How far the paper's 1/4 can be raised."""
    stated = {"nonincreasing": 1 / (2 * sympy.sqrt(2)), "nonnegative": sympy.Rational(1, 4)}
    found = {kernels: qnlsym.sharp_cfl(scheme, kernels=kernels) for kernels in stated}
    given(all(each.verdict == "proved" for each in found.values()), "the sharp limits are decided")
    return Claim(
        "The sharp step limit",
        _WHERE,
        "Over every r, Theorem 4.2 holds for the paper's scheme up to Δt/Δx² = 1/(2√2) for nonincreasing kernels, and "
        "up to 1/4 for nonnegative ones. Neither number can be raised.",
        all(found[kernels].limit == limit for kernels, limit in stated.items()),
        [
            "Each limit has a proof at that step, and a kernel that rules out any larger one:",
            table(
                ["kernels", "limit", "extreme case"],
                [(name, formula(each.limit), each.explanation.replace("*", "·")) for name, each in found.items()],
            ),
        ],
    )


def energy_scheme(scheme: str = "energy") -> Claim:
    """A scheme with the properties that the paper sets out to keep."""
    names = ("linear-patch", "maximum-principle", "convex-update", "symmetry", "conservation")
    results = {each: proof(each, "nonnegative", "1/2") for each in (scheme, "gute-li")}
    grids = (50, 100, 200)
    runs = {each: errors(each, FIRST, grids, layer="exact") for each in results}
    orders = {each: math.log2(run[-2] / run[-1]) for each, run in runs.items()}
    return Claim(
        "The energy scheme",
        _WHERE,
        "The built-in scheme `energy` passes the linear patch test, is symmetric and conservative, and keeps the "
        "maximum principle up to Δt/Δx² = 1/2, for every r and every nonnegative kernel. On the first example with "
        "exact layer data it shows second order.",
        proved(results[scheme], *names) and abs(orders[scheme] - 2) < 0.05,
        [
            "It comes from the discrete energy, in which a bond with both ends at x ≥ 0 is replaced by the unit bonds "
            "under it. The properties are decided at Δt/Δx² = 1/2, beyond the paper's 1/4. The errors and the "
            "orders are for r = 3.",
            table(
                ["", *(f"`{each}`" for each in results)],
                [
                    *((name, *(finding(result, name) for result in results.values())) for name in names),
                    *((f"error, Δx = 1/{n}", *(f"{run[k]:.3e}" for run in runs.values())) for k, n in enumerate(grids)),
                    ("last order", *(f"{order:.2f}" for order in orders.values())),
                    ("proved order", *(qnlsym.estimate(each).order for each in results)),
                ],
            ),
        ],
    )
