"""The verdicts, orders and limits in tables."""

from qnlsym.analysis.truncation.region_error import RegionError
from qnlsym.model.properties import DEFINITIONS, STATIC_PRINCIPLE
from qnlsym.model.scheme import DEFAULT_EQUATION
from qnlsym.prover.hypotheses import Hypotheses
from qnlsym.report.latex import describe, text
from qnlsym.report.latex.constants import equals
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Page, text_cell


def _order(error: RegionError) -> str:
    return "--" if error.order is None else f"${error.order:g}$"


def write(page: Page, evidence: Evidence) -> None:
    """Write the tables of verdicts, witnesses, orders and step limits."""
    checked, claims = evidence.verification, evidence.scheme.claims
    general = {} if evidence.proof is None else evidence.proof.properties
    is_diffusion = evidence.scheme.equation == DEFAULT_EQUATION
    meanings = {
        name: each.meaning if is_diffusion else each.general or each.meaning for name, each in DEFINITIONS.items()
    }
    meanings[STATIC_PRINCIPLE] = "maximum at the data"
    scope = describe.scope(evidence.kernels, Hypotheses() if evidence.proof is None else evidence.proof.hypotheses)
    page.say(
        rf"The table gives each property at $\lambda {equals(checked.cfl)}$: for the example, which has",
        rf"{evidence.example}, and in general, for {scope}.",
        "All verdicts come from exact arithmetic or rigorous bounds.",
        "A star marks a property that the scheme does not claim." * (len(claims) < len(checked.properties)),
    )
    verdicts = (
        [name + "$^*$" * (name not in claims), meanings[name], own.verdict, general[name].verdict if general else "--"]
        for name, own in checked.properties.items()
    )
    page.table("llll", ["property", "meaning", "example", "in general"], verdicts)
    notes = []
    for name, own in checked.properties.items():
        if witness := evidence.witness(name):
            place = "in the example" if own.witness else f"with {describe.example(witness.kernel, witness.r)}"
            notes.append(rf"\item[--] {name}: {place}, {describe.violation(witness)}.")
    if notes:
        page.say("The refutations rest on these witnesses.", r"\begin{itemize}", *notes, r"\end{itemize}")
    page.say(
        f"With {describe.kernel(evidence.kernel.name)}, the truncation error has these orders in $h$, and the order",
        rf"${evidence.method.order}$ in $\Delta t$. They are orders of single rows.",
        "That of the solution follows in the next section.",
    )
    orders = (
        [text_cell(rf"{text.name(name)}", 14), _order(error), _order(evidence.model.regions[name])]
        for name, error in evidence.local.regions.items()
    )
    page.table("lcc", ["region", "local limit", "model limit"], orders)
    limits = evidence.limits
    steps = [
        ["convex update", "example", describe.step_limit(limits.convex_update)],
        ["von Neumann", "example", describe.von_neumann_limit(limits.von_neumann_bounds)],
        ["spectral", f"example, $h = 1/{limits.n}$", describe.step_limit(limits.spectral)],
        *([["convex update", "in general", describe.step_limit(evidence.sharp.limit)]] if evidence.sharp else []),
    ]
    page.say(r"These are the limits on $\lambda = \Delta t/h^2$.")
    page.table("lll", ["criterion", "scope", "holds for"], steps)
