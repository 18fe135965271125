"""The report of ``verify``."""

from qnlsym import escape
from qnlsym.analysis.properties.verify import Verification
from qnlsym.exact.printing import brief, exact
from qnlsym.report import common


def text(result: Verification) -> str:
    """One screen."""
    claims = result.scheme.claims
    orders = ", ".join(f"{name} {'undecided' if n is None else n}" for name, n in result.orders.items())
    row = "" if result.limiting_row is None else f", set by row {result.limiting_row}"
    return "\n".join(
        [
            f"{escape.one_line(result.scheme.name)}: kernel {common.kernel_text(result.kernel)}, r = {result.r}, "
            f"lambda = {brief(result.cfl)}, theta = {brief(result.theta)}" + (f", n = {result.n}" if result.n else ""),
            "",
            *common.findings_text(result.properties, claims),
            "",
            *common.wrapped(f"Order in the local limit (r fixed): {orders}"),
            f"Convex update: {common.limit_text(result.step_limit)}{row}",
            common.conclusion(result.properties, claims),
        ]
    )


def data(result: Verification) -> common.Json:
    """The same as JSON."""
    return {
        "scheme": result.scheme.name,
        **common.kernel_data(result.kernel),
        "r": common.horizon_data(result.r),
        "n": result.n,
        "cfl": exact(result.cfl),
        "theta": exact(result.theta),
        **common.findings_data(result.properties, result.scheme.claims),
        "orders": dict(result.orders),
        **common.limit_data("step_limit", result.step_limit),
        "limiting_row": result.limiting_row,
    }
