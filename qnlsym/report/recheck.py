"""The report of ``recheck``."""

from qnlsym import escape
from qnlsym.exact.printing import brief, exact
from qnlsym.prover.recheck import Recheck
from qnlsym.report import common


def text(result: Recheck) -> str:
    """What the certificate shows, or its first flaw."""
    if result.scheme is None:
        return "\n".join(common.wrapped(f"The certificate is not valid: {result.flaw}."))
    claims = result.scheme.claims
    return "\n".join(
        [
            f"The certificate is valid: {result.cases:,} cases were checked, and every witness was replayed.",
            f"{escape.one_line(result.scheme.name)}: every {result.kernels} kernel, every r >= 1, "
            f"lambda = {brief(result.cfl)}, theta = {brief(result.theta)}",
            "",
            *common.findings_text(result.properties, claims, replay=True),
            "",
            common.conclusion(result.properties, claims),
        ]
    )


def data(result: Recheck) -> common.Json:
    """The same as JSON."""
    outcome = {"valid": result.valid, "flaw": result.flaw}
    if result.scheme is None:
        return outcome
    return {
        **outcome,
        "cases": result.cases,
        "scheme": result.scheme.name,
        "kernels": result.kernels,
        "cfl": exact(result.cfl),
        "theta": exact(result.theta),
        **common.findings_data(result.properties, result.scheme.claims),
    }
