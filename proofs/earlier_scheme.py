"""Section 7 on the scheme of Du, Li, Lu and Tian. Only its form in this paper is checked, not the original."""

import qnlsym
from proofs.claim import Claim, Correction, edited, finding, given, proof, proved

_SHORTER_SUMS = {"j, i, r)": "j, i+1, r)"}
_AS_PRINTED = {
    'operator = "sum(': 'operator = "2*sum(',
    'operator = """\n': 'operator = """2*(\n',
    '/ h^2\n"""': '/ h^2)\n"""',
}
"""The built-in scheme halves the printed nonlocal and transitional rows. This doubles them again."""


def no_maximum_principle(scheme: str = "du-li-lu-tian") -> Claim:
    """The reason for the paper. A positive factor on a row does not bear on it."""
    result, repaired = qnlsym.verify(scheme), qnlsym.verify(edited("du-li-lu-tian", _SHORTER_SUMS))
    return Claim(
        "The earlier scheme has no maximum principle",
        "section 7",
        "The scheme of Du, Li, Lu and Tian, as this paper prints it, does not satisfy the discrete maximum principle.",
        not proved(result, "maximum-principle"),
        [
            f"For `{scheme}` the principle is {finding(result, 'maximum-principle')}, as an entry of h²L off the "
            f"diagonal is negative. "
            + given(not proved(repaired, "maximum-principle"), "The corrected sums of the next entry do not mend that.")
        ],
    )


def consistent() -> Claim:
    """What the comparison of section 7 takes for granted."""
    printed = qnlsym.verify(edited("du-li-lu-tian", _AS_PRINTED))
    repaired = proof(edited("du-li-lu-tian", _SHORTER_SUMS))
    return Claim(
        "The earlier scheme as printed",
        "section 7",
        "With the kernel 3/δ³, the printed form of the earlier scheme approximates the same equation as the new one.",
        proved(printed, "linear-patch", "local-limit"),
        [
            f"As printed, h·L x = 0 is {finding(printed, 'linear-patch')}, and that the far rows tend to u″ is "
            f"{finding(printed, 'local-limit')}. The factor 2 suits the two-sided normalisation of section 1.",
            given(
                proved(repaired, "linear-patch", "local-limit"),
                "Once corrected, both are proved for every r and every nonincreasing kernel. ",
            )
            + "The built-in `du-li-lu-tian` has the halved rows and the printed sums. We have checked only the form in "
            "this paper, and say nothing of the original.",
        ],
        Correction(
            "Halve the nonlocal and transitional rows, and start the transitional sums at j = i + 1.",
            proved(repaired, "linear-patch", "local-limit"),
        ),
    )
