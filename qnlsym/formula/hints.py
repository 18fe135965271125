"""Remedies for names that other systems have and a kind of formula does not.

A key is a name in lower case. ``COMPARISON`` stands for a comparison in place of a value.
"""

COMPARISON = "<"

_JUMPS = ("piecewise", "heaviside", "step", "sign", "where", "if", COMPARISON)

BOX = "Write pieces with box(a, b), which is 1 on a < s < b and 0 elsewhere: box(0, 1/2) + box(1/2, 1)/4."
KERNEL = dict.fromkeys(_JUMPS, BOX)
DATA = dict.fromkeys(
    _JUMPS, "Write a step with Heaviside(a), which is 1 for a > 0, 0 for a < 0 and 1/2 at 0: Heaviside(-x) for x < 0."
)
OPERATOR = {
    **dict.fromkeys(_JUMPS, "Give each case a [[region]] of its own, or use min, max and abs."),
    **dict.fromkeys(("sum", "summation"), "Write sum(term, j, 1, r) for the sum over j from 1 to r."),
    **dict.fromkeys(
        ("integral", "integrate", "int"),
        "Write integrals with M(k, a, b), the integral of s^k*gamma(s) from a to b: one for each power of s.",
    ),
    **dict.fromkeys(("gamma_delta", "γ_δ"), "Write gamma(s) for the kernel at the length s, as in gamma(j*h)."),
}
