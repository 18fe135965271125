"""The report of ``prove``, and of a valid certificate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qnlsym import escape
from qnlsym.exact.printing import brief, exact
from qnlsym.report import common

if TYPE_CHECKING:  # Reporting on a certificate must not load the search.
    from qnlsym.prover.prove import Proof
    from qnlsym.prover.recheck import Recheck
    from qnlsym.prover.sharp import SharpLimit


def heading(result: Proof | Recheck | SharpLimit, options: str) -> list[str]:
    """The scheme, and the kernels and horizons of which a result speaks."""
    assert result.scheme
    finite = " and ".join(map(str, result.hypotheses.finite)).replace("gamma_delta", "gamma")
    kernels = f"every {result.kernels} kernel" + f" with finite {finite}" * bool(finite)
    return [f"{escape.one_line(result.scheme.name)}: {kernels}, every r >= 1, {options}", ""]


def heading_data(result: Proof | Recheck | SharpLimit) -> common.Json:
    """The same as JSON."""
    assert result.scheme
    finite = list(map(exact, result.hypotheses.finite))
    return {"scheme": result.scheme.name, "kernels": result.kernels, "must_be_finite": finite}


def text(result: Proof | Recheck) -> str:
    """One screen."""
    assert result.scheme
    claims = result.scheme.claims
    return "\n".join(
        [
            *heading(result, f"lambda = {brief(result.cfl)}, theta = {brief(result.theta)}"),
            *common.findings_text(result.properties, claims, replay=True),
            "",
            common.conclusion(result.properties, claims),
        ]
    )


def data(result: Proof | Recheck) -> common.Json:
    """The same as JSON."""
    assert result.scheme
    return {
        **heading_data(result),
        "cfl": exact(result.cfl),
        "theta": exact(result.theta),
        **common.findings_data(result.properties, result.scheme.claims),
    }
