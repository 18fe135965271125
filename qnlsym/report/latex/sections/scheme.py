"""The setting, the notation and the scheme as its author wrote it."""

from qnlsym.report.latex import describe, file_formulas, text
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.printer import equals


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
    page.say(r"and the normalisation is one-sided: $M_2(0, \delta) = 1$. The operator $L$ has three pieces,")
    page.definition(
        r"Lu(x) &= \int_{-\delta}^{\delta} \gamma_\delta(s)\,(u(x+s) - u(x))\,ds && \text{(nonlocal, $x < 0$)},",
        r"Lu(x) &= \int_x^\delta \gamma_\delta(s)\,(u(x-s) - u(x))\,ds",
        r"&\quad + M_1(x, \delta)\,u'(x) + \omega(x)\,u''(x) && \text{(transitional, $0 \le x \le \delta$)},",
        r"Lu(x) &= u''(x) && \text{(local, $x > \delta$)},",
        label="eq:operator",
    )
    page.say(r"where $\omega(x) = M_2(0, x) + x M_1(x, \delta)$.")


def write(page: Page, evidence: Evidence) -> None:
    """Write the setting, each region's formula and the time step."""
    scheme, theta = evidence.scheme, evidence.verification.theta
    _setting(page)
    page.paragraph(
        rf"The scheme {text.name(scheme.name)} replaces $L$ by the operator $L_h$ below, in which a sum is",
        "empty if its upper bound is less than its lower bound.",
        f"{text.plain(scheme.description.strip().rstrip('.'))}." if scheme.description.strip() else "",
        f"Source: {text.plain(scheme.source.strip().rstrip('.'))}." if scheme.source.strip() else "",
    )
    for number, region in enumerate(scheme.regions, 1):
        target = f", which approximates the {region.target} piece" if region.target else ""
        page.paragraph(rf"\smallskip\noindent {describe.region(region)}{target}:")
        page.display(
            Equation("(L_h u)_i", [file_formulas.operator(region)], label=f"eq:region-{number}"), as_written=True
        )
    page.say(
        r"The unknowns are the values at the nodes inside $(-1, 1)$, and data are given at every other node that a",
        r"row reaches. We call $w_{i,d}$ in",
    )
    page.definition(r"h^2 (L_h u)_i &= \sum_d w_{i,d}\,u_{i+d}", label="eq:weights")
    page.say(r"the \emph{weights} of row $i$; they do not depend on $h$. With $\lambda = \Delta t/h^2$, a time step is")
    page.definition(
        r"\frac{u^{n+1} - u^n}{\Delta t} &= \theta\,(L_h u^{n+1} + f^{n+1}) + (1 - \theta)\,(L_h u^n + f^n).",
        label="eq:step",
    )
    method = {0: " (explicit Euler)", 1: " (Crank--Nicolson)", 2: " (implicit Euler)"}.get(2 * theta, "")
    page.say(
        rf"Throughout, $\theta {equals(theta)}${method}. Numbers are worked out for",
        f"{evidence.example}. Fractions are exact and decimals are rounded.",
    )
