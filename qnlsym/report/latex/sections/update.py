"""The weights, and the coefficients of the time step."""

from dataclasses import replace

import sympy

from qnlsym.analysis.von_neumann.growth import STEP, Weights, region_sum
from qnlsym.exact.rational import factored
from qnlsym.formula.terms import INDICES
from qnlsym.model.scheme import Region
from qnlsym.report.latex import phrases
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.printer import U, equals, number, tex
from qnlsym.report.latex.tidy import pulled
from qnlsym.symbols import i

TITLE = "Coefficients of the update"


def _sizes(weights: Weights) -> sympy.Expr:
    return factored(sympy.Add(*(size for _, size in weights)))


def _nodes(weights: Weights) -> sympy.Expr:
    return sympy.Add(*(factored(size) * U(i + offset) for offset, size in weights))


def _by_node(page: Page, region: Region, label: str) -> None:
    """The row with the coefficient of each single node gathered, and the sums over nodes left as they are."""
    moving = tuple(term for term in region.terms if term.offset.has(*INDICES))
    offsets = dict.fromkeys(term.offset for term in region.terms if term not in moving)
    row, coefficients = pulled(region_sum(replace(region, terms=moving), _nodes)), []
    for count, offset in enumerate(sorted(offsets, key=sympy.default_sort_key)):
        value = pulled(region_sum(replace(region, terms=tuple(t for t in region.terms if t.offset == offset)), _sizes))
        if not value.is_number:
            name = sympy.Symbol(f"v_{offset}" if offset.is_Integer else f"v^({count + 1})")
            coefficients.append(Equation(tex(name), [value]))
            value = name
        row += value * U(i + offset)
    page.display(Equation("h^2 (L_h u)_i", [row], label=label), *coefficients)


def write(page: Page, evidence: Evidence) -> None:
    """Write the section."""
    theta, step, operator = evidence.verification.theta, evidence.verification.cfl, evidence.operator
    explicit = tex((1 - theta) * STEP) if theta == 0 else r"(1-\vartheta)\lambda"
    page.say("In terms of the weights, a time step is")
    old = rf"(1 + {explicit} w_{{i,0}})\,u_i^n + {explicit} \sum_{{d \ne 0}} w_{{i,d}}\,u_{{i+d}}^n"
    if theta == 0:
        page.definition(rf"u_i^{{n+1}} &= {old} + \Delta t\,f_i^n.", label="eq:update")
    else:
        page.definition(
            r"&u_i^{n+1} - \vartheta\lambda \sum_d w_{i,d}\,u_{i+d}^{n+1}",
            rf"&\quad = {old}",
            r"&\qquad + \Delta t\,(\vartheta f_i^{n+1} + (1-\vartheta) f_i^n).",
            label="eq:update",
        )
    page.say(
        r"It is \emph{convex} if the weights of each row sum to $0$, those with $d \ne 0$ are nonnegative, and",
        rf"$1 + {explicit} w_{{i,0}} \ge 0$. To read off the weights, we gather each row by nodes, with $v$",
        "for the coefficients of those that stand alone. Where a sum also reaches such a node, its share is added.",
    )
    for count, region in enumerate(evidence.scheme.regions, 1):
        page.paragraph(rf"\smallskip\noindent {phrases.region(region)}:")
        _by_node(page, region, f"eq:weights-{count}")
    rows = evidence.rows
    page.paragraph(
        f"For {phrases.example(evidence.kernel.name, evidence.r)}, the table gives",
        "one row for each stencil that occurs."
        if len(rows) == len(evidence.limits.rows)
        else f"{len(rows)} of the {len(evidence.limits.rows)} stencils that occur.",
        rf"Its last line is the coefficient $1 + {explicit} w_{{i,0}}$ of $u_i^n$ at $\lambda {equals(step)}$.",
    )
    diagonal = (operator.measure.expr(operator.row(row)[0]) if 0 in operator.row(row) else 0 for row in rows)
    phrases.weights(page, operator, rows, below=[["u_i^n", *(number(1 + (1 - theta) * step * w) for w in diagonal)]])
    limit, row = evidence.limits.convex_update, evidence.limits.limiting_row
    if limit is None:
        page.say("Whether this update is convex is undecided.")
    elif limit == 0 or row is None:
        page.say(
            f"This update is convex for {phrases.limit(limit)}" + ("." if row is None else f", because of row ${row}$.")
        )
    else:
        page.say(
            f"The largest $-w_{{i,0}}$ is in row ${row}$, so this update is convex for {phrases.limit(limit)}, and",
            "not beyond.",
        )
