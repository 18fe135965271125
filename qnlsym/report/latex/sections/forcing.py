"""The forcing that makes a chosen function the solution."""

import sympy

from qnlsym.analysis.derivations.smoothness import derivative
from qnlsym.report.latex import describe, text
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.regrouping import collect_by, collect_for_kernel, is_transcendental, name_normaliser
from qnlsym.symbols import M, gamma_delta, t, x


def write(page: Page, evidence: Evidence) -> None:
    """Write u, and then L u and f on each piece of L."""
    found, u = evidence.forcing, evidence.forcing.solution
    page.say("We want $f = u_t - Lu$ for the solution")
    page.display(Equation("u", [u], label="eq:solution"), Equation("u_t", [derivative(u, t)]))
    if any(term.is_polynomial(x) and derivative(term, x, x) != 0 for term in sympy.Add.make_args(u)):
        page.say(r"For a polynomial in $x$, Taylor's formula for $u(x + s)$ is a finite sum, and each power of $s$")
        page.say("in it integrates to a moment.")
    page.say("A node takes its forcing from the piece that its region approximates.")
    if found.equation is not None:
        page.say("In the local limit, every node takes")
        page.display(Equation("f", [found.equation], label="eq:forcing"))
    for count, (name, value) in enumerate(found.pieces.items(), 1):
        is_named = found.scheme is None
        general = collect_by(evidence.general_forcing.operator[name], is_transcendental)
        has_kernel = general.has(M, gamma_delta)
        page.heading(f"The {name} piece." if is_named else f"Region {text.name(name)}.", "paragraph")
        page.say("For any kernel," if has_kernel else "Here")
        page.display(Equation("Lu", [general]))
        page.say(f"With {describe.kernel(evidence.kernel.name)}, it" if has_kernel else "It", "follows that")
        shown = collect_for_kernel(value, evidence.kernel) if is_named else name_normaliser(value, evidence.kernel)
        page.display(Equation("f", [shown], label=f"eq:forcing-{name if is_named else count}"))
