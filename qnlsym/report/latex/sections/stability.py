"""Growth factors and the limits on the time step."""

import math

import sympy

from qnlsym.analysis.growth import ANGLE, growth_factor, region_symbol, row_symbol
from qnlsym.analysis.von_neumann import Limit
from qnlsym.exact.signs import sign
from qnlsym.report.latex import phrases
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.printer import decimal, equals, is_short
from qnlsym.report.latex.tidy import pulled

TITLE = "Growth factors and step limits"

_MOST_WAVES = 9


def von_neumann(limit: Limit) -> str:
    """A von Neumann limit. Bounds that agree in the digits shown need no remark."""
    close = limit.exact or limit.value is None or (limit.upper.is_finite and limit.upper < limit.lower * (1 + 1e-8))
    shown = limit.value if limit.exact or limit.value is None else sympy.Float(limit.value)
    return ("" if close else "at least ") + phrases.limit(shown)


def spectral(limit: float | None) -> str:
    """A spectral limit, which is a float."""
    if limit is None:
        return "not computed"
    return (
        phrases.limit(sympy.S(limit) if limit == math.inf else sympy.S.Zero)
        if limit in (0, math.inf)
        else rf"$\lambda \lesssim {decimal(limit, 5)}$"
    )


def _limiting_row(page: Page, evidence: Evidence, limit: Limit) -> None:
    """The row that sets a region's limit, and the wave that does so if it is the shortest."""
    if limit.row is None:
        return
    operator, theta = evidence.operator, evidence.limits.theta
    page.say(f"Row ${limit.row}$ sets this" + ("." if len(operator.row(limit.row)) > _MOST_WAVES else ""))
    if len(operator.row(limit.row)) > _MOST_WAVES:
        return
    weights = {d: operator.measure.expr(w) for d, w in operator.row(limit.row).items()}
    if all(map(is_short, weights.values())):
        page.say("with")
        page.display(Equation(r"g(\theta)", [growth_factor(row_symbol(weights), theta)]))
    else:
        page.say("limit.")
    shortest = row_symbol(weights)[0].xreplace({ANGLE: sympy.pi})
    if limit.exact and limit.lower.is_finite and sign(limit.lower * (1 - 2 * theta) * shortest + 2) == 0:
        page.say(rf"The first wave to grow is the shortest, $\theta = \pi$, for which $z {equals(shortest)}$.")


def write(page: Page, evidence: Evidence) -> None:
    """Write the section."""
    limits, z = evidence.limits, sympy.Symbol("z")
    example = phrases.example(evidence.kernel.name, evidence.r)
    page.say(
        r"Freeze the weights at those of row $i$, and let $z(\theta) = \sum_d w_{i,d}\,e^{\mathrm{i} d\theta}$. A time",
        r"step multiplies the wave $u_k = e^{\mathrm{i} k\theta}$ by the growth factor",
    )
    page.display(Equation(r"g(\theta)", [growth_factor((z, sympy.S.Zero), limits.theta)], label="eq:growth"), end=",")
    page.say(
        r"and $|g| \le 1$ exactly when $(1 - 2\vartheta)\,\lambda\,|z|^2 \le -2 \operatorname{Re} z$. The \emph{von Neumann",
        r"limit} of a region is the largest $\lambda$ up to which this holds in all its rows and for all $\theta$. It is",
        r"found by isolating the roots of a polynomial in $\cos\theta$, or by interval arithmetic, not by sampling angles.",
    )
    for count, region in enumerate(evidence.scheme.regions, 1):
        real, imaginary = map(pulled, region_symbol(region))
        page.heading(phrases.region(region))
        page.say("For any kernel and any $r$,")
        parts = (
            [(r"\operatorname{Re} z", real), (r"\operatorname{Im} z", imaginary)] if imaginary != 0 else [("z", real)]
        )
        page.display(
            *(
                Equation(name, [value], label=None if n else f"eq:symbol-{count}")
                for n, (name, value) in enumerate(parts)
            )
        )
        if region.name in limits.regions:
            limit = limits.regions[region.name].limit
            verdict = "the von Neumann limit is" if limit.value is None else r"$|g| \le 1$ for"
            page.say(f"For {example}, {verdict} {von_neumann(limit)}.")
            _limiting_row(page, evidence, limit)
    page.heading("The limits compared")
    page.say(
        r"Frozen weights are only a guide for a scheme whose rows differ. The \emph{spectral limit} puts the",
        rf"eigenvalues of the assembled matrix of weights, for $h = 1/{limits.n}$, in place of $z$; it is computed in",
        rf"floating point. Only a convex update gives the maximum principle. For {example}:",
    )
    page.table("ll", ["criterion", "holds for"], rows(evidence))


def rows(evidence: Evidence) -> list[list[str]]:
    """The three limits, for a table."""
    limits = evidence.limits
    return [
        ["convex update", phrases.limit(limits.convex_update)],
        ["von Neumann, all regions", von_neumann(limits.von_neumann_bounds)],
        [f"spectral, $h = 1/{limits.n}$", spectral(limits.spectral)],
    ]
