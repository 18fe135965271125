"""Sections 1 and 2: the kernel, the scheme, and what the scheme inherits from the continuous operator."""

import sympy

import qnlsym
from proofs.claim import Claim, Correction, edited, finding, formula, given, proof, proved


def normalisation(kernel: str = "3/delta^3") -> Claim:
    """The paper's own kernel, and the limit of its nonlocal operator, decide which moment must be 1."""
    profile = qnlsym.load_kernel(kernel).profile
    one_side = qnlsym.moments(kernel).full[2]
    curvature = sympy.expand(qnlsym.forcing("x^2", kernel=kernel).operator["nonlocal"])
    return Claim(
        "Normalisation of the kernel",
        "section 1",
        "The second moment of the kernel over (−δ, δ) is 1.",
        2 * one_side == 1,
        [
            given(profile == 3, "The paper's own kernel 3/δ³ is unchanged by the one-sided normalisation.")
            + f" Its moment over (0, δ) is {one_side} and over (−δ, δ) it is {2 * one_side}.",
            f"With it the nonlocal operator gives L x² = {curvature}, to be compared with u″ = 2. The two-sided "
            f"normalisation would give {curvature / (2 * one_side)}.",
        ],
        Correction("Take the moment over (0, δ), as the paper's stability proofs do.", curvature == 2),
    )


def interface_row() -> Claim:
    """The displayed scheme and the paper's index sets put the node x = 0 in different regions."""
    refusal = None
    try:
        qnlsym.stencil(edited("gute-li", {"i <= 0": "i < 0", "1 <= i": "0 <= i"}))
    except qnlsym.InputError as error:
        refusal = given("row i = 0" in str(error) and "divides by zero" in str(error), "Row 0 divides by zero")
    return Claim(
        "The row at the interface",
        "section 2",
        "The transitional formula defines the scheme on 0 ≤ x ≤ δ.",
        refusal is None,
        [
            f"{refusal or 'Row 0 is defined'}: its sums start at j = 1, and their terms have j − 1 in the denominator.",
            "The built-in scheme `gute-li` is the corrected one, and is the paper's scheme in all that follows.",
        ],
        Correction(
            "Give x = 0 the nonlocal formula, as the index sets of sections 3 and 4 do.",
            proved(proof("gute-li"), "constants"),
        ),
    )


def patch_test(scheme: str = "gute-li") -> Claim:
    """The discrete form of having no inconsistency at the interface."""
    result = proof(scheme)
    return Claim(
        "Linear patch test",
        "abstract",
        "The coupling has no inconsistency at the interface: L u = 0 in every row for linear u.",
        proved(result, "constants", "linear-patch"),
        [f"For every r and every nonincreasing kernel this is {finding(result, 'linear-patch')}."],
    )


def _column_sums(scheme: str, r: int) -> dict[int, sympy.Expr]:
    stencil = qnlsym.stencil(scheme, r=r)
    given(stencil.settled, f"the far rows of {scheme} repeat")
    first, last = stencil.rows[0].i, stencil.rows[-1].i
    return {
        column: sum(stencil.row(column - d).weights.get(d, 0) for d in range(-r, r + 1))
        for column in range(first - r, last + r + 1)
    }


def inheritance(scheme: str = "gute-li") -> Claim:
    """Fluxes balance exactly when the columns of the matrix sum to zero."""
    result = proof(scheme)
    column, total = max(_column_sums(scheme, 3).items(), key=lambda pair: abs(pair[1]))
    return Claim(
        "Balance of fluxes and symmetry",
        "abstract, section 1",
        "The scheme inherits every property of the continuous operator, among them symmetry and the balance of fluxes.",
        proved(result, "symmetry", "conservation"),
        [
            f"Symmetry of the matrix is {finding(result, 'symmetry')}. "
            f"That its columns sum to zero is {finding(result, 'conservation')}.",
            f"With the paper's kernel and r = 3, the column of h²L furthest from a zero sum is i = {column}, with "
            f"{formula(total)} ≈ {float(total):.2f}. If the balance of fluxes is read as the linear patch test, see "
            "the entry above. [The energy scheme](#the-energy-scheme) has both properties.",
        ],
    )
