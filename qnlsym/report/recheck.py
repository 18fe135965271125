"""The report of ``recheck``."""

from qnlsym.prover.recheck import Recheck
from qnlsym.report import common, prove


def text(result: Recheck) -> str:
    """What the certificate shows, or its first flaw."""
    if not result.valid:
        return "\n".join(common.wrapped(f"The certificate is not valid: {result.flaw}."))
    head = f"The certificate is valid: {result.cases:,} cases were checked, and every witness was replayed."
    return f"{head}\n{prove.text(result)}"


def data(result: Recheck) -> common.Json:
    """The same as JSON."""
    shown = {"cases": result.cases, **prove.data(result)} if result.valid else {}
    return {"valid": result.valid, "flaw": result.flaw, **shown}
