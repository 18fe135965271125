"""The report of ``stencil``."""

from qnlsym import escape
from qnlsym.analysis.derivations.stencil import Stencil
from qnlsym.exact.printing import brief, exact
from qnlsym.report import common


def text(result: Stencil) -> str:
    """Each row with its weights by offset."""
    show = brief if result.kernel else exact
    kernel = f"kernel {common.kernel_text(result.kernel)}" if result.kernel else "any kernel"
    lines = [f"{escape.one_line(result.scheme.name)}: {kernel}, r = {result.r}. Weights times h^2, as offset:weight."]
    for row in result.rows:
        weights = ", ".join(f"{offset:+}:{show(weight)}" for offset, weight in row.weights.items())
        lines += [
            f"row {row.i} ({escape.one_line(row.region)})",
            *common.wrapped(weights or "all zero", "    "),
        ]
    beyond = "repeat the first and the last" if result.settled else "go on changing with i"
    return "\n".join([*lines, f"The rows beyond {beyond}."])


def data(result: Stencil) -> common.Json:
    """The same as JSON, with every weight exact."""
    return {
        "scheme": result.scheme.name,
        **(common.kernel_data(result.kernel) if result.kernel else {"kernel": None}),
        "r": common.horizon_data(result.r),
        "settled": result.settled,
        "rows": [
            {"i": row.i, "region": row.region, "weights": {str(d): exact(w) for d, w in row.weights.items()}}
            for row in result.rows
        ],
    }
