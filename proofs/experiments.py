"""Section 7: the forcings and the time step of the numerical examples."""

from collections.abc import Mapping

import sympy

import qnlsym
from proofs.claim import Claim, Correction, formula, given, table
from proofs.examples import FIRST, SECOND, derived, errors
from proofs.tables import TABLE_1, same_digits
from qnlsym.symbols import t, x

FORCINGS = {
    FIRST: 30 * x**4 * sympy.exp(-t) + sympy.exp(-t) * (x**6 - 1) + 2,
    SECOND: -sympy.exp(-t) * ((x - x**3) ** 2 + (2 - 24 * x**2 + 30 * x**4)),
}


def forcings(printed: Mapping[str, sympy.Expr] = FORCINGS) -> Claim:
    """Both examples solve the local equation."""
    gaps = {u: sympy.expand(derived(u).pieces["local"] - f) for u, f in printed.items()}
    return Claim(
        "Manufactured forcings",
        "section 7",
        "The two printed forcings are u_t − u_xx for the two printed solutions.",
        all(gap == 0 for gap in gaps.values()),
        [
            table(
                ["solution", "printed forcing", "derived minus printed"],
                [(f"`{u}`", formula(f), formula(gaps[u])) for u, f in printed.items()],
            )
        ],
    )


def _first_error(dt: str) -> float | None:
    """The first row of Table 1 with this step, or None if the run blows up."""
    try:
        return errors("gute-li", FIRST, (50,), dt=dt)[0]
    except qnlsym.InputError as error:
        given("blew up" in str(error), f"the run stopped by blowing up, and not with: {error}")
        return None


def time_step() -> Claim:
    """The section names several steps; the captions of both tables have 0.2Δx."""
    found = {dt: _first_error(dt) for dt in ("0.2*h", "0.2*h^2", "0.25*h^2", "0.45*h^2")}
    matches = {dt: error is not None and same_digits(error, TABLE_1[50]) for dt, error in found.items()}
    return Claim(
        "The time step of the examples",
        "section 7",
        "The tables were computed with Δt = 0.2Δx.",
        matches["0.2*h"],
        [
            "The text and the figures also mention the factors 0.25 and 0.45. For the first row of Table 1, where "
            f"h = Δx = 1/50 and the paper has {TABLE_1[50]}:",
            table(
                ["Δt", "error", "has the printed digits"],
                [
                    (f"`{dt}`", "blows up" if error is None else f"{error:.5f}", "yes" if matches[dt] else "no")
                    for dt, error in found.items()
                ],
            ),
            given(
                matches["0.25*h^2"] and matches["0.45*h^2"],
                "This settles the power of Δx, but does not tell the factors apart. We keep the captions' 0.2.",
            ),
        ],
        Correction("Read Δt = 0.2Δx².", matches["0.2*h^2"]),
    )
