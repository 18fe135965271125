"""Taylor's formula at fixed r: what cancels in each region, and what is left."""

from functools import partial

import sympy
from flint import fmpq

from qnlsym.analysis.conditions import power_sum
from qnlsym.analysis.growth import Weights, by_factor, region_sum
from qnlsym.analysis.jets import Du
from qnlsym.analysis.summation import factored
from qnlsym.analysis.truncation import RegionError
from qnlsym.model.scheme import Region
from qnlsym.model.weights import times, total
from qnlsym.report.latex import phrases, text
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.printer import NODE, U, equals, number, tex
from qnlsym.report.latex.tidy import by_cases, in_mass, pulled
from qnlsym.report.latex.width import width
from qnlsym.symbols import h, i

TITLE = "Truncation error in the local limit"

_LONGEST_CLOSED_FORM = 45.0


def _coefficient(weights: Weights, n: int) -> sympy.Expr:
    return factored(sympy.Add(*(size * offset**n for offset, size in weights)) / sympy.factorial(n))


def _differences(page: Page, region: Region, last: int) -> None:
    """The row as moments times differences of u, and the expansion of each difference."""
    brackets: dict[sympy.Expr, tuple[sympy.Expr, Weights]] = {}

    def named(weights: Weights) -> sympy.Expr:
        scale, bracket = sympy.factor_terms(
            sympy.together(sympy.Add(*(c * U(i + d) for d, c in weights)))
        ).as_independent(U, as_Add=False)
        scaled = [(d, factored(c / scale)) for d, c in weights]
        indices = sorted(
            bracket.free_symbols - {i} - {symbol for symbol in bracket.free_symbols if symbol.name == "r"}, key=str
        )
        label = f"D_{len(brackets) + 1}"
        name = sympy.Function(label)(*indices) if indices else sympy.Symbol(label)
        return scale * brackets.setdefault(bracket, (name, scaled))[0]

    row = pulled(region_sum(region, named))
    page.say("Grouped by moments, the row is" if any(factor for _, factor in by_factor(region)) else "The row is")
    page.display(Equation("h^2 (L_h u)_i", [row]), end=",")
    page.say("and Taylor's formula gives")
    expansions = []
    for name, weights in brackets.values():
        series = sympy.Add(*(_coefficient(weights, n) * h**n * Du(n, NODE) for n in range(last + 1)))
        difference = sympy.Add(*(size * U(i + offset) for offset, size in weights))
        expansions.append(Equation(tex(name), [difference, series], f"+ O(h^{{{last + 1}}})"))
    page.display(*expansions)


def _coefficients(page: Page, error: RegionError, last: int) -> None:
    """Each c_n as it comes from the differences and, if that is simpler, as it adds up."""
    raw = {n: pulled(region_sum(error.region, partial(_coefficient, n=n))) for n in range(last + 1)}
    if absent := [f"c_{{{n}}}" for n, value in raw.items() if value == 0]:
        those = f"$u^{{({absent[0][3:-1]})}}$" if len(absent) == 1 else "those derivatives"
        page.say(f"So ${' = '.join(absent)} = 0$, as no difference holds {those}.")
    equations = []
    for n, value in raw.items():
        if value != 0:
            added = error.scheme_terms.get(n)
            added = value if added is None else by_cases(added, lambda each, n=n: sympy.expand_mul(each / h ** (n - 2)))  # type: ignore[misc]
            equations.append(Equation(f"c_{{{n}}}", [value, added] if added.is_number and added != value else [value]))
    if equations:
        page.say("For any kernel, the other coefficients that matter are" if absent else "For any kernel,")
        page.display(*equations)


def _closed_form(page: Page, evidence: Evidence, error: RegionError, label: str) -> None:
    kernel = phrases.kernel(evidence.kernel.name)
    if error.order is None:
        page.say(f"With {kernel} and general $r$, no order is stated: {text.plain(error.reason or '')}.")
        return
    n = int(error.order) + 2
    size = by_cases(error.terms[n], lambda value: pulled(in_mass(value, evidence.kernel)))
    if width(tex(size)) > _LONGEST_CLOSED_FORM * len(size.args if isinstance(size, sympy.Piecewise) else [size]):
        size = (sympy.Symbol(f"c_{n}") - int(n == 2)) * h ** (n - 2)
    page.say(f"With {kernel} this leaves")
    if isinstance(size, sympy.Piecewise):
        page.display(
            Equation(r"\tau_i", [sympy.Symbol("C") * Du(n, NODE)], _remainder(n), label), Equation("C", [size])
        )
    else:
        page.display(Equation(r"\tau_i", [size * Du(n, NODE)], _remainder(n), label))
    page.say(
        f"The order is ${error.order}$."
        if error.order > 0
        else f"The order is ${error.order}$: at fixed $r$, not all of these rows tend to $u''$."
    )


def _remainder(n: int) -> str:
    return f"+ O({tex(h ** (n - 1))})"


def _values(page: Page, evidence: Evidence, region: Region) -> None:
    """The leading coefficient in each tabulated row, from its exact weights."""
    operator, order = evidence.operator, evidence.verification.orders.get(region.name)
    rows = [row for row in evidence.rows if operator.region(row) is region]
    if region.name not in evidence.verification.orders:
        page.say(f"At $r = {evidence.r}$ the region has no rows.")
    if order is None or not rows:
        return
    n = order + 2
    sums = (times(power_sum(operator.row(row), n), fmpq(1, int(sympy.factorial(n)))) for row in rows)
    values = [operator.measure.expr(total((value, fmpq(-(n == 2))))) for value in sums]
    name = f"c_{{{n}}}" + " - 1" * (n == 2)
    if order != evidence.local.regions[region.name].order:
        page.say(f"At $r = {evidence.r}$ the order is ${order}$.")
    if len(rows) > 1:
        page.say(f"At $r = {evidence.r}$, the weights give these values.")
        page.grid([["i", *map(str, rows)]], [[name, *map(number, values)]])
    elif (
        evidence.local.regions[region.name].terms.get(n) != values[0] * h**order
        or n != 4
        or any(term.factor for term in region.terms)
    ):
        page.say(f"At $r = {evidence.r}$, the weights of row ${rows[0]}$ give ${name} {equals(values[0])}$.")


def write(page: Page, evidence: Evidence) -> None:
    """Write the section."""
    page.say(
        r"In the \emph{local limit}, $r$ is fixed and $h \to 0$, so the horizon shrinks with the grid and every row",
        r"is compared with $u''$. Let $\tau_i = (L_h u)_i - u''(x_i)$ for a smooth $u$. Taylor's formula at $x_i$ gives",
    )
    page.definition(
        r"(L_h u)_i &\sim \sum_{n \ge 0} c_n h^{n-2} u^{(n)}(x_i), & c_n &= \frac{1}{n!} \sum_d d^n w_{i,d}.",
        label="eq:taylor",
    )
    page.say(
        r"A row is consistent if $c_0 = c_1 = 0$ and $c_2 = 1$. Sums over cells collapse by",
        r"$\sum_{j=a+1}^{b} m_k(j) = M_k(ah, bh)$ and $M_2(0, \delta) = 1$.",
    )
    for count, region in enumerate(evidence.scheme.regions, 1):
        general, error = evidence.general_local.regions[region.name], evidence.local.regions[region.name]
        orders = (general.order, error.order, evidence.verification.orders.get(region.name))
        last = max((int(order) + 2 for order in orders if order is not None), default=4)
        page.heading(phrases.region(region))
        if region.terms:
            _differences(page, region, max(last, 2))
        _coefficients(page, general, max(last, 2))
        _closed_form(page, evidence, error, f"eq:local-error-{count}")
        _values(page, evidence, region)
    page.heading("The time step")
    page.say(r"Expanding the step about the old time level adds to the error, in either limit,")
    page.display(
        Equation(
            r"\tau_{\Delta t}",
            [evidence.local.time_term],
            rf"+ O(\Delta t^{{{evidence.local.time_order + 1}}})",
            "eq:time-error",
        )
    )
