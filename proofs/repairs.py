"""Two results beyond the paper, on what a coupling of these two operators can and cannot have."""

from collections.abc import Sequence

import sympy

import qnlsym
from proofs.claim import Claim, formula, given, proof, proved, table
from qnlsym.symbols import h

_WHERE = "not in the paper"
_TOGETHER = ("maximum-principle", "conservation", "quadratic-patch")


def all_three(horizons: Sequence[int] = range(2, 9), want: Sequence[str] = _TOGETHER) -> Claim:
    """The nearest scheme to the paper's that is also conservative and exact on quadratics."""
    found = {r: qnlsym.repair("gute-li", want=want, kernels="nonnegative", r=r) for r in horizons}
    schemes = {r: each.repaired for r, each in found.items() if each.repaired}
    orders = {r: qnlsym.estimate(scheme).order for r, scheme in schemes.items()}
    holds = len(schemes) == len(found) and all(
        proof(scheme, "nonnegative").properties[name].verdict for scheme in schemes.values() for name in _TOGETHER
    )
    return Claim(
        "A conservative coupling that is exact on quadratics",
        _WHERE,
        f"For each r from {horizons[0]} to {horizons[-1]}, there is a coupling with the maximum principle, "
        "conservation and the quadratic patch test together, for every nonnegative kernel. It has second order.",
        holds and set(orders.values()) == {2},
        [
            "`qnlsym repair gute-li --want conservation,quadratic-patch --kernels nonnegative --r R -o FILE` writes "
            "it. `prove` accepts each file at Δt/Δx² = 1/4, and `estimate` gives the order for the paper's kernel.",
            table(["r", "rows that change", "order"], [(r, f"`{found[r].rows}`", orders[r]) for r in schemes]),
        ],
    )


def no_symmetric_coupling(scheme: str = "gute-li") -> Claim:
    """Green's identity for x and x² carries Σ d⁴·w_d across the interface."""
    i, k, d = sympy.symbols("i k d", integer=True)
    # For a symmetric L, Σ (x·L x² − x²·L x) over the rows between two cuts is what the bonds carry across them.
    across = sympy.summation(i * (i + d) ** 2 - i**2 * (i + d), (i, k - d + 1, k))
    given(sympy.expand(across - d**2 * (k * (k + 1) + (1 - d**2) / 6)) == 0, "a bond carries this across the cut")
    given(proved(proof(scheme, "nonnegative"), "local-limit"), "the far rows are exact on quadratics")
    regions = list(qnlsym.truncation(scheme, kernel=None).regions.values())
    left, right = (sympy.factor_terms(12 * each.scheme_terms[4] / h**2) for each in (regions[0], regions[-1]))
    conflicts = {r: qnlsym.repair(scheme, want="symmetry,quadratic-patch", r=r).conflict for r in (2, 3, 4)}
    return Claim(
        "No symmetric coupling is exact on quadratics",
        _WHERE,
        "For r ≥ 2 and a kernel that does not vanish beyond Δx, no symmetric matrix joins the paper's nonlocal and "
        "local rows and is exact on 1, x and x², however many rows lie between them.",
        left != right and all(conflicts.values()),
        [
            "Let L be such a matrix, and cut the grid between the nodes k and k + 1, in units of Δx. By symmetry, the "
            "sum of x·Lx² − x²·Lx = 2x over the rows between two cuts is the difference of what the bonds carry "
            f"across them. In uniform rows, those of length d carry w_d times {formula(sympy.factor(across))}.",
            "As the sum of d²·w_d over d > 0 is 1, the terms in k account for the whole sum of 2x. So the sum of "
            f"d⁴·w_d over d > 0 must be the same on both sides. It is {formula(right)} on the right and "
            f"{formula(left)} on the left, which is larger unless all of the kernel lies in the first cell.",
            "As a second method, `repair` gives a Farkas certificate for the paper's kernel at r = "
            f"{', '.join(str(r) for r, each in conflicts.items() if each) or 'none of 2, 3 and 4'}.",
        ],
    )
