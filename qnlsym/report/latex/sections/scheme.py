"""The setting, the notation and the scheme as its author wrote it."""

from dataclasses import replace

import sympy

from qnlsym.model.equation import equation_of, target_of
from qnlsym.model.scheme import Scheme
from qnlsym.model.targets import NAMED_TARGETS
from qnlsym.report.latex import describe, file_formulas, text
from qnlsym.report.latex.constants import equals
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.printer import tex
from qnlsym.symbols import delta, h, n, r


def _walls(page: Page, scheme: Scheme) -> None:
    data = {
        "layer": "data are given on it and at every node beyond that a row reaches",
        "dirichlet": "the value of $u$ is given",
        "neumann": "the slope $q = u'$ is given, and is $0$ unless a row uses it",
    }
    for wall in scheme.domain.walls:
        place = sympy.expand(h * wall.position.xreplace({n: 1 / h, r: delta / h}))
        page.say(f"At the wall $x = {tex(place)}$, {data[wall.condition]}.")


def _targets(page: Page, scheme: Scheme) -> None:
    """The equation, and each target that is written out."""
    page.say(r"and the normalisation is one-sided: $M_2(0, \delta) = 1$. As $\delta \to 0$, the operator $L$ tends to")
    page.display(Equation("Au(x)", [equation_of(scheme).expr], label="eq:operator"))
    for region in scheme.regions:
        if (target := target_of(scheme, region)) is not None:
            page.say(rf"At fixed $\delta$, the region {text.name(region.name)} approximates")
            own = NAMED_TARGETS[target].operator if isinstance(target, str) else target
            page.display(Equation("Lu(x)", [own.expr]))


def _setting(page: Page, evidence: Evidence) -> None:
    scheme = evidence.scheme
    left, right = (tex(wall.anchor) for wall in scheme.domain.walls)
    page.say(
        rf"We discretise $u_t = Lu + f$ on $({left}, {right})$,",
        rf"with{' an interface at $x = 0$ and' * (not scheme.bounded)}",
        r"a horizon $\delta$. The kernel is",
        r"$\gamma_\delta(s) = \delta^{-3}\gamma(|s|/\delta)$, where the profile $\gamma$ is",
        rf"nonnegative on $(0, 1)$ and zero beyond. The grid is $x_i = ih${' with $h = 1/N$' * scheme.bounded},",
        rf"and $\delta = rh$ for a{' whole' * (scheme.fixed_horizon is None)} number",
        r"$r \ge 1$. The kernel's moments, and those over the $j$th cell, are",
    )
    page.definition(
        r"M_k(a, b) &= \int_a^b s^k \gamma_\delta(s)\,ds, & m_k(j) &= M_k((j-1)h, jh),",
        label="eq:moments",
    )
    if not evidence.has_named_targets:
        _targets(page, scheme)
        return
    page.say(r"and the normalisation is one-sided: $M_2(0, \delta) = 1$. The pieces of the operator $L$ are")
    pieces = [
        Equation("Lu(x)", [target.operator.expr], rf"\quad \text{{({name}, ${tex(target.condition)}$)}}")
        for name, target in NAMED_TARGETS.items()
    ]
    page.display(replace(pieces[0], label="eq:operator"), *pieces[1:])


def write(page: Page, evidence: Evidence) -> None:
    """Write the setting, each region's formula and the time step."""
    scheme, method = evidence.scheme, evidence.method
    _setting(page, evidence)
    values = [f"{text.name(name)} ${equals(value)}$" for name, value in scheme.parameters.items()]
    page.paragraph(
        rf"The scheme {text.name(scheme.name)} replaces $L$ by the operator $L_h$ below, in which a sum is",
        "empty if its upper bound is less than its lower bound.",
        text.sentence(scheme.description),
        f"Its parameters are {text.listed(values)}." if values else "",
        f"Source: {text.sentence(scheme.source)}" if scheme.source.strip() else "",
    )
    for number, region in enumerate(scheme.regions, 1):
        target = f", which approximates the {region.target} piece" if region.target in NAMED_TARGETS else ""
        page.item(f"{describe.region(region, evidence.scheme)}{target}:")
        row = Equation("(L_h u)_i", [file_formulas.operator(region, scheme)], label=f"eq:region-{number}")
        page.display(row, as_written=True)
    if scheme.bounded:
        _walls(page, scheme)
    else:
        page.say(
            r"The unknowns are the values at the nodes inside $(-1, 1)$, and data are given at every other node that a",
            r"row reaches.",
        )
    page.say(
        "Leaving out any term in $q$, we" if any(each.flux_terms for each in scheme.regions) else "We",
        "call $w_{i,d}$ in",
    )
    page.definition(r"h^2 (L_h u)_i &= \sum_d w_{i,d}\,u_{i+d}", label="eq:weights")
    free = "; they do not depend on $h$" * evidence.operator.is_free_of_h
    page.say(rf"the \emph{{weights}} of row $i${free}. With $\lambda = \Delta t/h^2$, a time step is")
    old, new = describe.time_weights(method)
    rate = f"{old}(L_h u^n + f^n) + {new}(L_h u^{{n+1}} + f^{{n+1}})" if new else "L_h u^n + f^n"
    page.definition(rf"\frac{{u^{{n+1}} - u^n}}{{\Delta t}} &= {rate}.", label="eq:step")
    name = f" ({text.plain(method.name)})" if method.name else ""
    page.say(rf"This is the $\theta$-method with $\theta {equals(method.theta)}${name}.")
    grid = f", on the grid $N = {evidence.operator.n}$" * scheme.bounded
    page.say(f"Numbers are worked out for {evidence.example}{grid}. Fractions are exact and decimals are rounded.")
