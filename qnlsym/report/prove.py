"""The report of ``prove``, and of a valid certificate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qnlsym.exact.printing import exact
from qnlsym.report import common

if TYPE_CHECKING:  # Reporting on a certificate must not load the search.
    from qnlsym.prover.hypotheses import Hypotheses
    from qnlsym.prover.prove import Proof
    from qnlsym.prover.recheck import Recheck
    from qnlsym.prover.sharp import SharpLimit


def heading(result: Proof | Recheck | SharpLimit, options: str) -> list[str]:
    """The scheme, and the kernels and horizons of which a result speaks."""
    assert result.scheme
    lines = common.wrapped(
        f"{common.scheme_text(result.scheme)}: {scope_text(result.kernels, result.hypotheses)}, {options}"
    )
    return [*lines, *divisors_text(result.hypotheses), ""]


def scope_text(kernels: str | None, hypotheses: Hypotheses) -> str:
    """The kernels, horizons and grids of a statement."""
    finite = " and ".join(map(str, hypotheses.finite)).replace("gamma_delta", "gamma")
    horizons = "every r >= 1" if hypotheses.r is None else f"r = {common.horizon_text(hypotheses.r)}"
    grids = f", {common.grids_text(hypotheses.grids)}" if hypotheses.grids else ""
    return f"every {kernels} kernel{f' with finite {finite}' * bool(finite)}, {horizons}{grids}"


def divisors_text(hypotheses: Hypotheses) -> list[str]:
    """The divisors that a statement takes not to vanish."""
    divisors = "; ".join(map(str, hypotheses.nonzero)).replace("gamma_delta", "gamma").replace("**", "^")
    if len(divisors) > 2 * common.WIDTH:
        return ["The scheme is defined for the kernels for which no divisor is 0. --json lists them."]
    return (
        common.wrapped(f"The scheme is defined for the kernels for which this is not 0: {divisors}") if divisors else []
    )


def heading_data(result: Proof | Recheck | SharpLimit) -> common.Json:
    """The same as JSON."""
    assert result.scheme
    return {
        **common.scheme_data(result.scheme),
        "kernels": result.kernels,
        **hypotheses_data(result.hypotheses),
    }


def hypotheses_data(hypotheses: Hypotheses) -> common.Json:
    """The r and the grids of a statement, and what it assumes of the kernel."""
    return {
        "r": common.horizon_data(hypotheses.r),
        "grids": common.grids_data(hypotheses.grids),
        "must_be_finite": list(map(exact, hypotheses.finite)),
        "must_be_nonzero": list(map(exact, hypotheses.nonzero)),
    }


def text(result: Proof | Recheck) -> str:
    """One screen."""
    assert result.scheme
    claims = result.scheme.claims
    return "\n".join(
        [
            *heading(result, common.step_text(result.cfl, result.theta)),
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
        **common.exact_data(result, "cfl", "theta"),
        **common.findings_data(result.properties, result.scheme.claims),
    }
