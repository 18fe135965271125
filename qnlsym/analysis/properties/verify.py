"""Every property of a scheme for one kernel and one r, with its orders and its step limit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy
from flint import fmpq
from immutabledict import immutabledict

from qnlsym.analysis.properties.checks import check_property, convex_limit
from qnlsym.analysis.properties.static_principle import static_principle
from qnlsym.findings import Finding, Verdict, overall
from qnlsym.formula.functions import Text
from qnlsym.formula.terms import Horizon
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import KernelLike
from qnlsym.model.operator import Operator, Row, shared_operator
from qnlsym.model.options import read_n, read_positive
from qnlsym.model.properties import PROPERTIES, STATIC_PRINCIPLE
from qnlsym.model.rows import power_sum
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import SchemeLike
from qnlsym.model.setting import OWN, Parameters, read_setting
from qnlsym.model.time_method import ThetaMethod
from qnlsym.model.weights import total
from qnlsym.results import Result


@dataclass(frozen=True)
class Verification(Result):
    """What ``verify`` found.

    ``orders`` holds each region's order in the local limit, None if undecided. ``step_limit`` is the
    largest λ with a convex update, set by ``limiting_row``: 0 if there is none, infinite if every λ will
    do, and None if undecided.
    """

    scheme: Scheme
    kernel: Kernel
    r: Horizon
    cfl: sympy.Expr
    theta: sympy.Expr
    properties: Mapping[str, Finding]
    orders: Mapping[str, int | None]
    step_limit: sympy.Expr | None
    limiting_row: int | None
    n: int | None = None

    @property
    def verdict(self) -> Verdict:
        """The verdict on the scheme's claims together."""
        return overall(self.properties, self.scheme.claims)

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "scheme", self.scheme.name
        yield from ((name, finding.verdict) for name, finding in self.properties.items())
        yield "step limit", self.step_limit


def _row_order(operator: Operator, row: Row) -> int | None:
    """The power of h in the first Taylor term in which the row differs from u″."""
    n = 0
    while (sign := operator.measure.sign(total((power_sum(row, n), fmpq(-2 * (n == 2)))))) == 0:
        n += 1  # This ends: no finite stencil is exact for every polynomial.
    return None if sign is None else n - 2


def _local_orders(operator: Operator) -> dict[str, int | None]:
    found: dict[str, list[int | None]] = {}
    for i, row in operator.distinct_rows():
        found.setdefault(operator.region(i).name, []).append(_row_order(operator, row))
    unknown = () if operator.settled else (operator.region(operator.first).name, operator.region(operator.last).name)
    return {
        name: None if None in orders or name in unknown else min(n for n in orders if n is not None)
        for name, orders in found.items()
    }


def verify(
    scheme: SchemeLike,
    *,
    kernel: KernelLike = OWN,
    r: Text | None = None,
    cfl: Text = "1/4",
    theta: Text = 0,
    n: int | None = None,
    parameters: Parameters | None = None,
) -> Verification:
    """Decide the properties exactly, for one kernel, r = δ/h, λ = Δt/h² and θ. With n = 1/h, the static principle too.

    >>> verify("gute-li").step_limit
    108/229
    >>> verify("du-li-lu-tian").properties["maximum-principle"].witness.value
    -1/108
    """
    cfl, method, n = read_positive(cfl, "cfl"), ThetaMethod.read(theta), None if n is None else read_n(n)
    scheme, kernel, r = read_setting(scheme, kernel, r, parameters)
    operator = shared_operator(scheme, kernel, r, n)
    properties = {name: check_property(name, operator, method.explicit_step(cfl)) for name in PROPERTIES}
    if n is not None or STATIC_PRINCIPLE in scheme.claims:
        properties[STATIC_PRINCIPLE] = static_principle(operator)
    orders, limit = immutabledict(_local_orders(operator)), convex_limit(operator, method.theta)
    return Verification(scheme, kernel, r, cfl, method.theta, immutabledict(properties), orders, *limit, n)
