"""The convergence theorem, with its proof: for the example, and for the whole class of kernels."""

from itertools import starmap

import sympy

from qnlsym.convergence.estimate import Estimate
from qnlsym.convergence.zones import zones
from qnlsym.model.equation import constant_diffusivity
from qnlsym.report.formulas import by_maximum
from qnlsym.report.latex import describe, text
from qnlsym.report.latex.constants import decimal, equals, number
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.printer import tex
from qnlsym.report.latex.sections import cases
from qnlsym.symbols import n
from qnlsym.trusted.goals import ROW_BOUND

_MOST_ROWS = 12
_END = r"\hfill$\square$"


def _bound(page: Page, found: Estimate, label: str) -> None:
    """The bound, with a named constant for each maximum."""
    assert found.bound is not None
    assert found.data_term is not None
    terms, constants = [], list[Equation]()
    for size, factor in by_maximum(found.bound + found.data_term):
        name = rf"C_{{{len(constants) + 1}}}"
        terms.append(tex(size) if factor == 1 else f"{name} {tex(size)}")
        constants += [Equation(name, [factor])] * (factor != 1)
    page.definition(rf"|e_i^n| &\le {' + '.join(terms)},", label=label)
    page.say("where, with decimals rounded up,")
    page.display(*constants)


def _comparison(page: Page, evidence: Evidence) -> None:
    step = evidence.method.error_bound
    page.say(
        r"In the local limit, let $e_i^n = u_i^n - u(x_i, t_n)$.",
        r"We write $U_k$ for the maximum of $|\partial_x^k u|$ over",
        r"the domain and its layers, $U_{tt}$ for that of $|u_{tt}|$ and so on, and $E$ for the largest error in the",
        r"boundary and initial values. The error obeys the scheme with the forcing $\tau + \tau_{\Delta t}$, and by",
        rf"Peano's kernel $|\tau_{{\Delta t}}| \le {tex(step)}$. If the update is convex, the dynamic principle",
        r"applied to $\pm e - B$ gives the",
    )
    page.paragraph(
        r"\smallskip\noindent\textbf{Comparison lemma.} \emph{If $B \ge E$ at every node and",
        r"$-L_h B \ge |\tau| + |\tau_{\Delta t}|$ in every row, then $|e| \le B$ at all times.}",
    )
    if constant_diffusivity(evidence.scheme):
        page.paragraph(
            r"\smallskip\noindent Let $c_2 = \frac12 \sum_d d^2 w_{i,d}$ be a row's diffusivity. If the weights are",
            r"nonnegative and pass the linear patch test, then $L_h \psi \le 0$ for every concave $\psi$, by Jensen's",
            r"inequality, and $L_h (x^2/2) = c_2$. So a barrier $B$ can be added up from concave parts.",
        )


def _defects(page: Page, evidence: Evidence, a: str) -> None:
    """The table of c₂ − a in the rows where that is not 0."""
    measure = evidence.operator.measure
    found = [(zone.anchor * n + c, g) for zone in zones(evidence.operator) for c, g in zone.defects(2).items()]
    if not found:
        page.say(f"Every row has $c_2 = {a}$.")
        return
    page.say(
        rf"The rows with $c_2 \ne {a}$ are"
        + (" these." if len(found) <= _MOST_ROWS else f" {len(found)}, of which these are the first.")
    )
    found = found[:_MOST_ROWS]
    page.maths_table(
        [["i", *(tex(row) for row, _ in found)]], [[f"c_2 - {a}", *(number(measure.expr(g)) for _, g in found)]]
    )


def _constant(place: sympy.Rational, kappa: sympy.Expr) -> str:
    value = rf"\approx {decimal(float(kappa), 10)}" if kappa.is_Float else equals(kappa)
    return rf"$\kappa {value}$ at $x = {tex(place)}$"


def _repeating_proof(page: Page, evidence: Evidence, found: Estimate, diffusivity: sympy.Expr) -> None:
    a = rf"\left({tex(diffusivity)}\right)" if diffusivity.is_Add else tex(diffusivity)
    times_a = "" if diffusivity == 1 else rf"{a}\,"
    page.say(
        rf"By Taylor's formula $\tau_i = (c_2 - {a})\,u''(x_i) + h\,c_3\,u'''(x_i) + R_i$, where",
        r"$|R_i| \le h^2 U_4 \sum_d d^4 w_{i,d}/24$. A parabola pays for $R$ and for $\tau_{\Delta t}$, and gives the",
        r"terms in $U_4$ and $\Delta t$.",
    )
    _defects(page, evidence, a)
    if not all(wall.condition == "layer" for wall in evidence.scheme.domain.walls):
        page.say(
            r"Beside a wall with data, take $\psi'' = -1$ on",
            r"the nodes that such rows reach, and $\psi$ constant beyond.",
            r"It is of size $h^2$. At a Neumann wall every part of $B$ has zero slope, and $c_2$ includes the flux.",
        )
    if not found.interface_constants:
        return
    page.paragraph(
        r"At an interface or a Neumann wall $x = a$, solve",
        r"$\sum_d w_{i,d}\,\phi_{i+d} = g_i$ on the grid with no ends. In",
        r"the uniform rows, $\phi$ is a straight line plus decaying powers",
        r"of the roots of $\sum_d w_d z^d$, so this is a",
        r"finite linear system, which was solved in interval arithmetic.",
        rf"The slope of ${times_a}\phi$ jumps by $\sum_i \pi_i g_i$,",
        rf"where $\pi L_h = 0$ and $\pi \to 1$ far away. For $g = c_2 - {a}$ that is the \emph{{interface constant}}:",
        text.listed(starmap(_constant, found.interface_constants.items())) + ".",
        rf"With $g = |c_2 - {a}|$, the function $-h^2 U_2 \phi$ plus a straight line is a barrier for the first term",
        r"of $\tau$, and likewise for the second. Where $\kappa = 0$ we keep the signs instead: $\phi$ is bounded, and",
        r"$e + h^2 u''(a, t)\,\phi$ has a truncation error without that term. Adding the parts gives the constants.",
    )
    if any(kappa != 0 for kappa in found.interface_constants.values()):
        page.say(
            r"The same substitution shows that, for a quadratic $u$, each such place adds",
            r"$h \kappa\,u''(a)\,G(x, a) + O(h^2)$ to the steady error, with Green's",
            f"function $G$ of $-{times_a}u''$. So the order cannot be raised.",
        )


def _example(page: Page, evidence: Evidence) -> None:
    found = evidence.estimate
    if found.witness:
        cause = text.plain(found.witness.explanation)
        page.paragraph(f"For {evidence.example} the solutions do not tend to that of the equation. {cause}")
        return
    if found.bound is None or found.order is None:
        gap = "no order is proved" if found.bound is None else "the exact order is undecided"
        page.paragraph(f"For {evidence.example} {gap}: {_reason(found)}")
        return
    page.paragraph(
        rf"\smallskip\noindent\textbf{{Theorem.}} For {evidence.example}{describe.grids(found.hypotheses.grids)}, and",
        rf"{describe.step_limit(evidence.cfl)}, the error has order ${found.order}$ in $h$:",
    )
    _bound(page, found, "eq:error-bound")
    page.paragraph(r"\smallskip\noindent\emph{Proof.}")
    diffusivity = constant_diffusivity(evidence.scheme)
    if diffusivity and evidence.operator.is_free_of_h:
        _repeating_proof(page, evidence, found, diffusivity)
    else:
        page.say(
            r"Interval arithmetic over $x$ and $h$ shows that the update is convex on these grids, and bounds each",
            r"coefficient of",
            r"Taylor's formula for $\tau$. It also bounds $-L_h B$ from below, where $B$ is a parabola, a",
            r"constant if the equation absorbs, or else the time.",
            r"Less accurate rows at an interface or a wall take a barrier of size $h$: a concave function that bends",
            r"only on the nodes that they reach or, at a Neumann wall, $h (x - c)^2$.",
            r"The lemma, with a multiple of $B$, gives the constants.",
        )
    page.say(_END)


def _reason(found: Estimate) -> str:
    """Why the estimate is undecided, less any advice on the command line."""
    return text.sentence(". ".join(part for part in str(found.finding.reason).split(". ") if " --" not in part))


def _whole_class(page: Page, found: Estimate) -> None:
    scope = describe.scope(found.kernels, found.hypotheses)
    if found.bound is None:
        cause = text.plain(found.witness.explanation) if found.witness else _reason(found)
        page.say(f"No bound is proved for {scope}: {cause}")
        return
    claim = "one bound holds" if found.r else "the scheme is asymptotically compatible"
    page.say(rf"\noindent\textbf{{Theorem.}} For {scope}, {claim}:")
    _bound(page, found, "eq:uniform-bound")
    bounds = {match[1]: match for part in found.arguments if (match := ROW_BOUND.fullmatch(part))}
    lower, upper, reach, zone = (tex(sympy.Rational(match[2])) for match in bounds.values())
    places = text.listed(
        f"$x = {tex(sympy.Rational(a))}$" for a in bounds["exact beyond"][3].split(" from ")[1:] or ["0"]
    )
    page.paragraph(
        r"\smallskip\noindent\emph{Proof.} The densities of the weights vanish for $|d| > \rho r$, with",
        rf"$\rho = {reach}$. Those of $\sum_d d\,w_{{i,d}}$ cancel in every row, and those of $c_2 - 1$ and",
        r"$\sum_d d^3 w_{i,d}$ do so in the rows that",
        rf"lie $\zeta\delta$ or more from {places}, with $\zeta = {zone}$.",
        rf"Below we show ${lower} \le c_2 \le {upper}$. So",
        r"$|\tau| \le \rho^2\delta^2 U_4/12$ in those rows, for which a",
        r"parabola pays. In the others",
        r"$|\tau|/c_2 \le \max |1 - 1/c_2|\,U_2 + \rho\delta U_3/3$. Take $\psi'' = -1$ within",
        r"$(\zeta + \rho)\delta$ of each such place, and $\psi$ straight",
        r"beyond and $0$ at the outermost data. It is concave,",
        r"has $-L_h \psi = c_2$ in those rows, and is of",
        r"size $\delta$, or $\delta^2$ at a wall. This gives the constants.",
    )
    for match, formula in zip(bounds.values(), (rf"2(c_2 - {lower})", rf"2({upper} - c_2)"), strict=False):
        page.paragraph(rf"\smallskip\noindent Let $\varphi$ be the density of ${formula}$.")
        cases.write(page, found.arguments[match[0]])
    page.paragraph(rf"\noindent This completes the proof. {_END}")


def write(page: Page, evidence: Evidence) -> None:
    """Write the comparison lemma, and the two theorems with their proofs or what stands in their way."""
    _comparison(page, evidence)
    _example(page, evidence)
    if evidence.general_estimate is not None:
        page.heading("One bound for every kernel")
        _whole_class(page, evidence.general_estimate)
