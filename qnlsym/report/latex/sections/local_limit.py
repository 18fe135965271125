"""Taylor's formula at fixed r: what cancels in each region, and what is left."""

from functools import partial

import sympy
from flint import fmpq

from qnlsym.analysis.truncation.region_error import RegionError
from qnlsym.analysis.von_neumann.growth import Weights, region_sum
from qnlsym.exact.rational import factored
from qnlsym.formula.terms import INDICES
from qnlsym.model.rows import power_sum
from qnlsym.model.scheme import DEFAULT_EQUATION, Region
from qnlsym.model.weights import times, total
from qnlsym.report.common import horizon_text
from qnlsym.report.latex import describe, text
from qnlsym.report.latex.constants import equals, number
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.printer import NODE, U, tex
from qnlsym.report.latex.regrouping import (
    difference,
    factor_sums,
    is_transcendental,
    map_cases,
    name_normaliser,
    taylor_coefficient,
)
from qnlsym.report.latex.width import width
from qnlsym.symbols import Du, h, r

_LONGEST_CLOSED_FORM = 45.0


def _expansion(name: str, weights: Weights, last: int) -> Equation:
    series = sympy.Add(*(taylor_coefficient(weights, n) * h**n * Du(n, NODE) for n in range(last + 1)))
    return Equation(name, [difference(weights), series], f"+ O(h^{{{last + 1}}})")


def _differences(page: Page, region: Region, last: int) -> None:
    """The row as moments times differences of u, and the expansion of each difference."""
    brackets: dict[sympy.Expr, tuple[sympy.Expr, Weights]] = {}

    def named(weights: Weights) -> sympy.Expr:
        whole = sympy.factor_terms(sympy.together(difference(weights)))
        scale, bracket = whole.as_independent(U, as_Add=False)
        label, indices = f"D_{len(brackets) + 1}", [index for index in INDICES if bracket.has(index)]
        name = sympy.Function(label)(*indices) if indices else sympy.Symbol(label)
        return scale * brackets.setdefault(bracket, (name, [(d, factored(c / scale)) for d, c in weights]))[0]

    page.say("Grouped by its sums and moments, the row is")
    page.display(Equation("h^2 (L_h u)_i", [factor_sums(region_sum(region, named))]), end=",")
    page.say("and Taylor's formula gives")
    page.display(*(_expansion(tex(name), weights, last) for name, weights in brackets.values()))


def _coefficients(page: Page, error: RegionError, last: int) -> None:
    """Each c_n as it comes from the differences and, if that is a number, as it adds up."""
    raw = {n: factor_sums(region_sum(error.region, partial(taylor_coefficient, n=n))) for n in range(last + 1)}
    if absent := [f"c_{{{n}}}" for n, value in raw.items() if value == 0]:
        page.say(f"Terms cancel within each difference to give ${' = '.join(absent)} = 0$.")
    equations = []
    for n, value in raw.items():
        added = error.scheme_terms.get(n, value * h ** (n - 2)) / h ** (n - 2)
        if value != 0:
            equations.append(Equation(f"c_{{{n}}}", [value, added] if added.is_number and added != value else [value]))
    if equations:
        page.say("For any kernel,")
        page.display(*equations)


def _closed_form(page: Page, evidence: Evidence, error: RegionError, label: str) -> None:
    """The leading term for general r: in closed form if that is short, and else by the name of its coefficient."""
    given = f"With {describe.kernel(evidence.kernel.name)}," if any(t.factor for t in error.region.terms) else "Hence"
    if error.order is None:
        page.say(f"For general $r$, no order is stated: {text.sentence(error.reason)}")
        return
    n = int(error.order) + 2
    size = map_cases(error.terms[n], lambda value: factor_sums(name_normaliser(value, evidence.kernel)))
    cases = len(size.args) if isinstance(size, sympy.Piecewise) else 1
    if any(map(is_transcendental, size.atoms(sympy.Sum))) or width(tex(size)) > _LONGEST_CLOSED_FORM * cases:
        size = (sympy.Symbol(f"c_{n}") - int(n == 2)) * h ** (n - 2)
    page.say(given)
    page.display(Equation(r"\tau_i", [size * Du(n, NODE)], f"+ O({tex(h ** (n - 1))})", label))
    doubt = ": at fixed $r$, not all of these rows tend to $u''$" * (error.order <= 0)
    page.say(f"The order is ${error.order}${doubt}.")


def _values(page: Page, evidence: Evidence, region: Region) -> None:
    """The leading coefficient in each tabulated row, from its exact weights."""
    operator, order = evidence.operator, evidence.verification.orders.get(region.name)
    rows = [row for row in evidence.rows if operator.region(row).name == region.name]
    if region.name not in evidence.verification.orders:
        page.say(f"At $r = {evidence.r}$ the region has no rows.")
    if order is None or not rows:
        return
    n = int(order) + 2
    sums = (times(power_sum(operator.row(row), n), fmpq(1, int(sympy.factorial(n)))) for row in rows)
    values = [operator.measure.expr(total((value, fmpq(-(n == 2))))) for value in sums]
    name = f"c_{{{n}}}" + " - 1" * (n == 2)
    if order != evidence.local.regions[region.name].order:
        page.say(f"At $r = {evidence.r}$ the order is ${order}$.")
    if len(rows) > 1:
        page.say(f"At $r = {evidence.r}$, the weights give these values.")
        page.maths_table([["i", *map(str, rows)]], [[name, *map(number, values)]])
    elif any(term.factor or term.has(r) for term in region.terms):
        page.say(f"At $r = {evidence.r}$, the weights of row ${rows[0]}$ give ${name} {equals(values[0])}$.")


def _from_terms(page: Page, evidence: Evidence, error: RegionError, label: str) -> None:
    """The error of a region whose weights depend on h or on a wall, or are not linear in the kernel."""
    if terms := {n: value for n, value in error.terms.items() if value != 0 and n <= (error.order or 0) + 2}:
        horizon = "" if evidence.local.r is None else f" and $r = {horizon_text(evidence.local.r)}$"
        page.say(
            rf"With {describe.kernel(evidence.kernel.name)}{horizon},",
            r"the coefficient $g_n$ of $u^{(n)}(x_i)$ in $\tau_i$ is",
        )
        tidy = {
            n: map_cases(value, lambda v: factor_sums(name_normaliser(v, evidence.kernel)))
            for n, value in terms.items()
        }
        page.display(*(Equation(f"g_{{{n}}}", [value], label=f"{label}-{n}") for n, value in tidy.items()))
        page.say("Those of lower derivatives vanish." * (min(terms) > 0))
    page.say(
        f"No order is stated: {text.sentence(error.reason)}"
        if error.order is None
        else f"The order is ${error.order:g}$."
    )


def write(page: Page, evidence: Evidence) -> None:
    """Write each region's Taylor expansion and leading error, and the error of the time step."""
    limit = "u''" if evidence.scheme.equation == DEFAULT_EQUATION else "Au"
    page.say(
        r"In the \emph{local limit}, $r$ is fixed and $h \to 0$, so the horizon shrinks with the grid and every row",
        rf"is compared with ${limit}$. Let $\tau_i = (L_h u)_i - {limit}(x_i)$",
        r"for a smooth $u$. Taylor's formula at $x_i$",
        "gives",
    )
    page.definition(
        r"(L_h u)_i &\sim \sum_{n \ge 0} c_n h^{n-2} u^{(n)}(x_i), & c_n &= \frac{1}{n!} \sum_d d^n w_{i,d}.",
        label="eq:taylor",
    )
    page.say(
        "A row is consistent if $c_0 = c_1 = 0$ and $c_2 = 1$." * (limit != "Au"),
        "The slope at a Neumann wall is expanded about $x_i$ too." * (evidence.scheme.domain.data_walls < 2),
        "Sums over cells collapse by",
        r"$\sum_{j=a+1}^{b} m_k(j) = M_k(ah, bh)$ and $M_2(0, \delta) = 1$.",
    )
    for count, region in enumerate(evidence.scheme.regions, 1):
        general, error = evidence.general_local.regions[region.name], evidence.local.regions[region.name]
        orders = (general.order, error.order, evidence.verification.orders.get(region.name))
        last = max((max(int(order), 0) + 2 for order in orders if order is not None), default=4)
        page.heading(describe.region(region, evidence.scheme))
        if not evidence.is_scale_free:
            _from_terms(page, evidence, error, f"eq:local-error-{count}")
            continue
        if any(term.sums or term.factor for term in region.terms):
            _differences(page, region, last)
            _coefficients(page, general, last)
        else:
            page.say("Taylor's formula gives")
            page.display(_expansion("h^2 (L_h u)_i", [(term.offset, term.coefficient) for term in region.terms], last))
        _closed_form(page, evidence, error, f"eq:local-error-{count}")
        _values(page, evidence, region)
    page.heading("The time step")
    page.say(r"Expanding the step about the old time level adds to the error, in either limit,")
    method = evidence.method
    rest = rf"+ O(\Delta t^{{{method.order + 1}}})"
    page.display(Equation(r"\tau_{\Delta t}", [method.truncation_term], rest, "eq:time-error"))
