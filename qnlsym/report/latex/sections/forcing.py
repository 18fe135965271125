"""The forcing that makes a chosen function the solution."""

import sympy

from qnlsym.analysis.derivations.smoothness import derivative
from qnlsym.report.latex import describe
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.regrouping import collect_by, collect_for_kernel, is_transcendental
from qnlsym.symbols import t, x


def write(page: Page, evidence: Evidence) -> None:
    """Write u, and then L u and f on each piece of L."""
    found, u = evidence.forcing, evidence.forcing.solution
    page.say("We want $f = u_t - Lu$ for the solution")
    page.display(
        Equation("u", [u], label="eq:solution"),
        Equation("u_t", [derivative(u, t)]),
        Equation("u_{xx}", [collect_by(found.operator["local"], is_transcendental)]),
    )
    page.say(r"Let $R(s) = u(x+s) - u(x) - s\,u_x(x)$. The two pieces of $L$ that hold integrals are then")
    page.definition(
        r"Lu &= \int_0^\delta \gamma_\delta(s)\,(R(s) + R(-s))\,ds && \text{(nonlocal)},",
        r"Lu &= \int_x^\delta \gamma_\delta(s)\,R(-s)\,ds + \omega(x)\,u_{xx} && \text{(transitional)}.",
    )
    if any(term.is_polynomial(x) and term.diff(x, 2) != 0 for term in sympy.Add.make_args(u)):
        page.say(
            r"For a polynomial in $x$, $R(s) = \sum_{k \ge 2} s^k\,\partial_x^k u/k!$ is a finite sum, and each power",
            "of $s$ integrates to a moment.",
        )
    page.say("A node takes its forcing from the piece that its region approximates.")
    for name, value in found.pieces.items():
        page.heading(f"The {name} piece.", "paragraph")
        if name == "local":
            page.say("Here $Lu = u_{xx}$, so")
        else:
            general = collect_by(evidence.general_forcing.operator[name], is_transcendental)
            page.say("For any kernel,")
            page.display(Equation("Lu", [general]))
            page.say(f"For {describe.kernel(evidence.kernel.name)}, subtracting this from $u_t$ gives")
        page.display(Equation("f", [collect_for_kernel(value, evidence.kernel)], label=f"eq:forcing-{name}"))
