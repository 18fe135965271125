"""Section 4: the discrete maximum principles, which are the paper's central result."""

from collections.abc import Sequence

import qnlsym
from proofs.claim import Claim, finding, given, proof, proved, table

OPERATORS = ("gute-li", "gute-li-proof")
"""The scheme as it is defined, and as the proofs of section 4 write it."""


def _findings(schemes: Sequence[str], name: str, cfl: str = "1/4") -> str:
    classes = ("nonincreasing", "nonnegative")
    return table(
        ["for every r", *(f"every {kernels} kernel" for kernels in classes)],
        [(f"`{each}`", *(finding(proof(each, kernels, cfl), name) for kernels in classes)) for each in schemes],
    )


def static(schemes: Sequence[str] = OPERATORS) -> Claim:
    """Theorem 4.1."""
    same = qnlsym.diff(*OPERATORS).same
    return Claim(
        "Static maximum principle",
        "Theorem 4.1",
        "If −L u ≤ 0 at the unknowns, then the maximum of u is taken on the boundary nodes.",
        all(proved(proof(each), "maximum-principle") for each in schemes),
        [
            "It is enough that each row sums to zero, is nonnegative off the diagonal, and reaches the boundary:",
            _findings(schemes, "maximum-principle"),
            given(
                same is False,
                "The proofs of section 4 use an operator, `gute-li-proof`, that differs from the definition: its first "
                "transitional sum has a second moment in place of a first. So both are checked, here and in the next "
                "two entries.",
            ),
        ],
    )


def dynamic(schemes: Sequence[str] = OPERATORS, cfl: str = "1/4") -> Claim:
    """Theorem 4.2."""
    return Claim(
        "Dynamic maximum principle",
        "Theorem 4.2",
        f"If f ≤ 0 and Δt/Δx² ≤ {cfl}, the solution never exceeds its initial and boundary data.",
        all(proved(proof(each, "nonincreasing", cfl), "convex-update") for each in schemes),
        [
            f"This says that the coefficients of a step are nonnegative and sum to 1. At Δt/Δx² = {cfl}, and so at "
            "every smaller step, that is:",
            _findings(schemes, "convex-update", cfl),
            "The last column does not need the kernel to be monotone. Neither column needs the small Δx that the "
            "paper's proof asks for in passing.",
        ],
    )


def corollary(schemes: Sequence[str] = OPERATORS) -> Claim:
    """Corollary 4.3."""
    runs = [
        qnlsym.solve(each, n=20, initial="cos(20*pi*x)", forcing=1, boundary=1, exact=0, cfl="1/4") for each in schemes
    ]
    return Claim(
        "Bound with a forcing",
        "Corollary 4.3",
        "If Δt/Δx² ≤ 1/4, then u is at most T·max|f| plus the largest size of the data.",
        all(proved(proof(each), "convex-update") for each in schemes),
        [
            "A convex step raises max|u| by at most Δt·max|f|, so this follows from the proof above by induction.",
            "As an illustration take Δx = 1/20, initial values that alternate between 1 and −1, and f, T and the "
            "boundary data all 1. The bound is 2, and the largest size of u is "
            + " and ".join(f"{run.error:.3f} for `{each}`" for each, run in zip(schemes, runs, strict=True))
            + ".",
        ],
    )
