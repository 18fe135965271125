"""The report of ``prove``."""

from qnlsym import escape
from qnlsym.exact.printing import brief, exact
from qnlsym.prover.prove import Proof
from qnlsym.report import common


def text(result: Proof) -> str:
    """One screen."""
    claims = result.scheme.claims
    return "\n".join(
        [
            f"{escape.one_line(result.scheme.name)}: every {result.kernels} kernel, every r >= 1, "
            f"lambda = {brief(result.cfl)}, theta = {brief(result.theta)}",
            "",
            *common.findings_text(result.properties, claims, replay=True),
            "",
            common.conclusion(result.properties, claims),
        ]
    )


def data(result: Proof) -> common.Json:
    """The same as JSON."""
    return {
        "scheme": result.scheme.name,
        "kernels": result.kernels,
        "cfl": exact(result.cfl),
        "theta": exact(result.theta),
        **common.findings_data(result.properties, result.scheme.claims),
    }
