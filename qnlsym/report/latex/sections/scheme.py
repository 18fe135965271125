"""The setting, the notation and the scheme as its author wrote it."""

from dataclasses import replace

from qnlsym.model.targets import NAMED_TARGETS
from qnlsym.report.latex import describe, file_formulas, text
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.printer import equals, tex


def _setting(page: Page) -> None:
    page.say(
        r"We discretise $u_t = Lu + f$ on $(-1, 1)$, with an interface at $x = 0$ and a horizon $\delta$.",
        r"The kernel is $\gamma_\delta(s) = \delta^{-3}\gamma(|s|/\delta)$, where the profile $\gamma$ is",
        r"nonnegative on $(0, 1)$ and zero beyond. The grid is $x_i = ih$, and $\delta = rh$ for a whole number",
        r"$r \ge 1$. The kernel's moments, and those over the $j$th cell, are",
    )
    page.definition(
        r"M_k(a, b) &= \int_a^b s^k \gamma_\delta(s)\,ds, & m_k(j) &= M_k((j-1)h, jh),",
        label="eq:moments",
    )
    page.say(r"and the normalisation is one-sided: $M_2(0, \delta) = 1$. The pieces of the operator $L$ are")
    pieces = [
        Equation("Lu(x)", [target.operator.expr], rf"\quad \text{{({name}, ${tex(target.condition)}$)}}")
        for name, target in NAMED_TARGETS.items()
    ]
    page.display(replace(pieces[0], label="eq:operator"), *pieces[1:])


def write(page: Page, evidence: Evidence) -> None:
    """Write the setting, each region's formula and the time step."""
    scheme, method = evidence.scheme, evidence.method
    _setting(page)
    page.paragraph(
        rf"The scheme {text.name(scheme.name)} replaces $L$ by the operator $L_h$ below, in which a sum is",
        "empty if its upper bound is less than its lower bound.",
        text.sentence(scheme.description),
        f"Source: {text.sentence(scheme.source)}" if scheme.source.strip() else "",
    )
    for number, region in enumerate(scheme.regions, 1):
        target = f", which approximates the {region.target} piece" if region.target else ""
        page.item(f"{describe.region(region)}{target}:")
        row = Equation("(L_h u)_i", [file_formulas.operator(region)], label=f"eq:region-{number}")
        page.display(row, as_written=True)
    page.say(
        r"The unknowns are the values at the nodes inside $(-1, 1)$, and data are given at every other node that a",
        r"row reaches. We call $w_{i,d}$ in",
    )
    page.definition(r"h^2 (L_h u)_i &= \sum_d w_{i,d}\,u_{i+d}", label="eq:weights")
    page.say(r"the \emph{weights} of row $i$; they do not depend on $h$. With $\lambda = \Delta t/h^2$, a time step is")
    old, new = describe.time_weights(method)
    rate = f"{old}(L_h u^n + f^n) + {new}(L_h u^{{n+1}} + f^{{n+1}})" if new else "L_h u^n + f^n"
    page.definition(rf"\frac{{u^{{n+1}} - u^n}}{{\Delta t}} &= {rate}.", label="eq:step")
    name = f" ({text.plain(method.name)})" if method.name else ""
    page.say(rf"This is the $\theta$-method with $\theta {equals(method.theta)}${name}.")
    page.say(f"Numbers are worked out for {evidence.example}. Fractions are exact and decimals are rounded.")
