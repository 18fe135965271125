"""The report of ``forcing``."""

from qnlsym.analysis.derivations.forcing import Forcing
from qnlsym.exact.printing import exact
from qnlsym.model.targets import NAMED_TARGETS
from qnlsym.report import common, formulas


def text(result: Forcing) -> str:
    """The solution, and f in each piece."""
    lines = [f"Forcing f = u_t - L u, {formulas.kernel_text(result.kernel)}", *formulas.equation("u", result.solution)]
    for name, value in result.pieces.items():
        lines += ["", f"{name} ({formulas.interval_text(NAMED_TARGETS[name].where)})", *formulas.equation("f", value)]
    return "\n".join(lines)


def data(result: Forcing) -> common.Json:
    """The same as JSON."""
    pieces = {name: exact(value) for name, value in result.pieces.items()}
    return {"solution": exact(result.solution), **formulas.kernel_data(result.kernel), **pieces}
