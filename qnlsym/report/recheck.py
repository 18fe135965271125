"""The report of ``recheck``."""

from qnlsym.exact.printing import exact
from qnlsym.prover.recheck import Recheck
from qnlsym.report import common, formulas, prove
from qnlsym.symbols import dt


def text(result: Recheck) -> str:
    """What the certificate shows, or its first flaw."""
    if not result.valid:
        return "\n".join(common.wrapped(f"The certificate is not valid: {result.flaw}."))
    head = f"The certificate is valid: {result.cases:,} cases were checked, and every witness was replayed."
    if result.bound is not None:
        run = f"lambda <= {result.cfl}, theta = {result.theta}" if result.bound.has(dt) else "steady"
        return "\n".join([head, *prove.heading(result, run), *formulas.bound(result.bound)])
    return f"{head}\n{prove.text(result)}"


def data(result: Recheck) -> common.Json:
    """The same as JSON."""
    shown = {"cases": result.cases, **prove.data(result)} if result.valid else {}
    shown |= {} if result.bound is None else {"verdict": "proved", "bound": exact(result.bound)}
    return {"valid": result.valid, "flaw": result.flaw, **shown}
