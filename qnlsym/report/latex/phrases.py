"""Phrases and tables that several sections use."""

import math
from collections.abc import Iterable, Sequence

import sympy

from qnlsym.analysis.von_neumann.step_limit import Limit
from qnlsym.exact.balls import approximate
from qnlsym.findings import Witness
from qnlsym.model.operator import Operator
from qnlsym.model.scheme import Region
from qnlsym.report.latex import text, written
from qnlsym.report.latex.page import Page
from qnlsym.report.latex.printer import decimal, equals, number

BOX = r"The profile \textsf{box}$(a, b)$ is constant on $a < s < b$ and zero elsewhere."

_MOST_OFFSETS = 15
_QUANTITIES = {
    "row sum": r"$\sum_d w_{{{i},d}} {value}$, not $0$",
    "first moment": r"$\sum_d d\,w_{{{i},d}} {value}$, not $0$",
    "local limit": r"$\frac12\sum_d d^2 w_{{{i},d}} {value}$, not $1$",
    "quadratic": r"$(L_h x^2)_{{{i}}} {value}$, not $2$",
    "weight": r"$w_{{{i},{d}}} {value} < 0$",
    "coefficient": r"$1 + (1-\vartheta)\lambda w_{{{i},0}} {value} < 0$",
    "asymmetry": r"$w_{{{i},{d}}} - w_{{{node},{back}}} {value}$, not $0$",
    "column sum": r"in column $k = {i}$, $\sum_d w_{{k-d,d}} {value}$, not $0$",
    "escape": "no chain of nonzero weights leads from row ${i}$ to the data",
}


def kernel(name: str) -> str:
    """``the kernel constant``."""
    return rf"the kernel \textsf{{{text.name(name)}}}"


def example(kernel_name: str, r: int) -> str:
    """``the kernel constant and r = 3``."""
    return f"{kernel(kernel_name)} and $r = {r}$"


def region(each: Region) -> str:
    """A region's name and rows, for a heading."""
    return rf"Region \textsf{{{text.name(each.name)}}} ({written.rows(each)})"


def fault(witness: Witness) -> str:
    """What a witness shows, as a clause."""
    i, d = witness.row, witness.offset or 0
    return _QUANTITIES[witness.quantity].format(i=i, d=d, node=i + d, back=-d, value=equals(witness.value))


def limit(value: sympy.Expr | float | None) -> str:
    """A step limit, for a sentence or a table."""
    if value is None:
        return "undecided"
    if value in (0, math.inf):
        return r"every $\lambda$" if value else r"no $\lambda > 0$"
    relation, _, size = (rf"\approx {decimal(value, 5)}" if isinstance(value, float) else equals(value)).partition(" ")
    return rf"$\lambda \le {size}$" if relation == "=" else rf"$\lambda \lesssim {size}$"


def von_neumann(bounds: Limit) -> str:
    """A von Neumann limit. Bounds that agree in the digits shown need no remark."""
    if bounds.exact or bounds.value is None:
        return limit(bounds.value)
    lower = approximate(bounds.lower)
    return limit(lower) + (
        "" if bounds.upper.is_finite and approximate(bounds.upper) < lower * (1 + 1e-8) else " at least"
    )


def weights(
    page: Page, operator: Operator, rows: Sequence[int], keep: Iterable[int] = (), below: Sequence[Sequence[str]] = ()
) -> None:
    """A table of some rows' weights by offset. Of very many offsets it gives the nearest, and those to ``keep``."""
    offsets = sorted({0, *(d for i in rows for d in operator.row(i))}, key=lambda d: (abs(d), d))
    shown = {*offsets[:_MOST_OFFSETS], *keep}
    lines: list[list[str]] = []
    for d in sorted(offsets):
        if d in shown:
            found = (operator.row(i).get(d) for i in rows)
            lines.append([str(d), *("0" if w is None else number(operator.measure.expr(w)) for w in found)])
        elif not lines or lines[-1][0] != r"\vdots":
            lines.append([r"\vdots"] * (len(rows) + 1))
    page.grid([["d", *(f"w_{{{i},d}}" for i in rows)]], lines, below)
