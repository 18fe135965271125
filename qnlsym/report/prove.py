"""The report of ``prove``, and of a valid certificate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qnlsym import escape
from qnlsym.exact.printing import brief, exact
from qnlsym.report import common

if TYPE_CHECKING:  # Reporting on a certificate must not load the search.
    from qnlsym.prover.prove import Proof
    from qnlsym.prover.recheck import Recheck


def text(result: Proof | Recheck) -> str:
    """One screen."""
    assert result.scheme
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


def data(result: Proof | Recheck) -> common.Json:
    """The same as JSON."""
    assert result.scheme
    return {
        "scheme": result.scheme.name,
        "kernels": result.kernels,
        "cfl": exact(result.cfl),
        "theta": exact(result.theta),
        **common.findings_data(result.properties, result.scheme.claims),
    }
