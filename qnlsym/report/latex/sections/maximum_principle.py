"""The discrete maximum principles, proved from the certificate or refuted by a witness."""

from collections.abc import Sequence

from qnlsym.findings import Finding, Verdict, Witness
from qnlsym.prover.lemmas import Lemma
from qnlsym.prover.prove import Proof
from qnlsym.report.latex import describe, text
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Page
from qnlsym.report.latex.printer import equals
from qnlsym.report.latex.sections import cases
from qnlsym.report.latex.sections.update import weight_table

_CONDITIONS = {"maximum-principle": "(a), (b) and (c)", "convex-update": "(a), (b) and (d)"}
_LETTERS = {"row sum": "a", "weight": "b", "escape": "c", "coefficient": "d"}
_SIDES = {
    "left": r"$\sum_{d<0} w_{i,d}$. It is positive, so every row has a step to the left",
    "left-moments": r"$\sum_{d<0} d^2 w_{i,d}$. It is positive, so every row has a step to the left",
    "right": r"$\sum_{d>0} w_{i,d}$. It is positive, so every row has a step to the right",
    "outward": r"$\sum_{d<0} w_{i,d}$ if $i \le 0$, and of $\sum_{d>0} w_{i,d}$ if $i > 0$. It is positive, so every "
    "row has a step away from the interface",
}


def _principles(page: Page) -> None:
    page.say(
        r"Consider these conditions on every row $i$:",
        r"\begin{itemize}",
        r"\item[(a)] $\sum_d w_{i,d} = 0$;",
        r"\item[(b)] $w_{i,d} \ge 0$ for $d \ne 0$;",
        r"\item[(c)] a chain of steps $i \to i + d$, each with $w_{i,d} \ne 0$, leads to a node with data;",
        r"\item[(d)] $1 + (1-\theta)\lambda w_{i,0} \ge 0$.",
        r"\end{itemize}",
        r"By (a), $h^2 (L_h u)_i = \sum_{d \ne 0} w_{i,d}\,(u_{i+d} - u_i)$. By (b), this is at most $0$ at a node",
        "where $u$ is greatest.",
    )
    page.paragraph(
        r"Conditions (a), (b) and (c) give the \emph{static principle}: if $L_h u \ge 0$ at every unknown, then $u$",
        r"is greatest at a node with data. For at an unknown where $u$ is greatest every term of the sum must",
        r"vanish, so the maximum spreads along the chain of (c).",
    )
    page.paragraph(
        r"Conditions (a), (b) and (d) give the \emph{dynamic principle}: if $f \le 0$, then no value of $u^{n+1}$",
        r"exceeds both $\max u^n$ and the new data. For at an unknown where $u^{n+1}$ is greatest,",
        r"$u_i^{n+1} \le u_i^n + (1-\theta)\,\Delta t\,(L_h u^n)_i$, and this is a convex combination of values of",
        "$u^n$.",
    )


def _method(page: Page, lemmas: Sequence[Lemma]) -> None:
    page.paragraph(
        r"\smallskip\noindent\emph{Proof.} Measure lengths in units of $h$, and let",
        r"$\hat\gamma(s) = h^3 \gamma_\delta(hs)$ on $0 < s < r$. Then",
        r"$h^{2-k} M_k(ah, bh) = \int_a^b s^k \hat\gamma\,ds$, and by the normalisation a constant $c$ equals",
        r"$\int_0^r c s^2 \hat\gamma\,ds$. So each quantity in the conditions has the form",
    )
    page.definition(r"\int_0^r \varphi(s)\,\hat\gamma(s)\,ds,", label="eq:density")
    page.say(
        r"with a \emph{density} $\varphi$ that does not depend on the kernel. We read it off on each cell",
        r"$m - 1 < s < m$, $1 \le m \le r$, unless a case names its own cell. The cases cover all whole numbers",
        r"$r \ge 1$, $i$, $d$ and $m$. In each, $\varphi$ is written with positive coefficients in terms of brackets",
        "that are nonnegative there: squares, constraints of the case and their consequences, or polynomials in $s$",
        "that keep their sign on the cell.",
    )
    cases.conventions(page, lemmas)


def _proof(page: Page, proof: Proof, proved: Sequence[str]) -> None:
    claims = {
        "maximum-principle": "the static principle",
        "convex-update": f"the dynamic principle for {describe.step_limit(proof.cfl)}",
    }
    page.heading("Proof for every kernel and every $r$")
    page.say(
        rf"\noindent\textbf{{Theorem.}} \emph{{For every {proof.kernels} kernel and every $r \ge 1$, the scheme obeys",
        f"{text.listed(claims[name] for name in proved)}.}}",
    )
    found = proof.arguments
    parts = ["off-diagonal", *["escape"] * ("maximum-principle" in proved), *["diagonal"] * ("convex-update" in proved)]
    _method(page, [lemma for part in parts for lemma in found[part]])
    page.heading("Condition (a).", "paragraph")
    page.say(r"Added up over $d$, the densities of the weights cancel on every cell of every row.")
    page.heading("Condition (b).", "paragraph")
    page.say(r"Let $\varphi$ be the density of $w_{i,d}$.")
    cases.write(page, found["off-diagonal"])
    if "escape" in parts:
        page.heading("Condition (c).", "paragraph")
        page.say(rf"Let $\varphi$ be the density of {_SIDES[found['escape'][0].route]}.")
        if proof.kernels == "nonincreasing":
            page.say(
                r"A nonincreasing kernel is positive near $0$, so $\varphi$ need be positive only on the first cell."
            )
        cases.write(page, found["escape"])
    if "diagonal" in parts:
        page.heading("Condition (d).", "paragraph")
        page.say(rf"By (a) and (b), $w_{{i,0}} \le 0$, so it is enough to take $\lambda {equals(proof.cfl)}$.")
        if found["diagonal"][0].route == "moments":
            page.say(
                r"They also give $-w_{i,0} \le S = \sum_{d \ne 0} \max(1, d^2/16)\,w_{i,d}$. Let $\varphi$ be",
                r"the density of $1 - (1-\theta)\lambda S$.",
            )
        else:
            page.say(r"Let $\varphi$ be the density of $1 + (1-\theta)\lambda w_{i,0}$.")
        cases.write(page, found["diagonal"])
    page.paragraph(r"\noindent This completes the proof. \hfill$\square$")


def _counterexample(page: Page, evidence: Evidence, witness: Witness) -> None:
    i, d = witness.row, witness.offset or 0
    page.paragraph(
        f"With {describe.example(witness.kernel, witness.r)}, row ${i}$ has these weights.",
        describe.BOX * witness.kernel.startswith("box"),
    )
    weight_table(page, evidence.operator_for(witness.kernel, witness.r), [i], keep=[d])
    at = rf" at $\lambda {equals(evidence.cfl)}$" * (witness.quantity == "coefficient")
    page.say(f"Condition ({_LETTERS[witness.quantity]}) fails{at}: {describe.violation(witness)}.")
    if witness.quantity == "weight" or (witness.quantity == "coefficient" and evidence.method.implicit_weight == 0):
        result = rf"-\lambda w_{{{i},{d}}}" if d else rf"-(1 + \lambda w_{{{i},0}})"
        page.say(
            rf"Take $f = 0$, and $u^n = -1$ at node ${i + d}$ and $0$ elsewhere. One explicit Euler step gives",
            rf"$u_{{{i}}}^{{n+1}} = {result} > 0 = \max u^n$" + (", however short the step is." if d else "."),
        )
    if witness.quantity == "weight":
        page.say("This does not refute the static principle, which can hold on a given grid without (b).")


def _status(finding: Finding, scope: str) -> str:
    if finding.verdict is Verdict.UNDECIDED:
        return f"are undecided for {scope}: {text.plain((finding.reason or '').rstrip('.'))}"
    return f"{'are not met' if finding.witness else 'hold'} for {scope}"


def write(page: Page, evidence: Evidence) -> None:
    """Write the conditions for both principles, and their proof or the witnesses against them."""
    _principles(page)
    general = {} if evidence.proof is None else evidence.proof.properties
    proved = [name for name in _CONDITIONS if general and general[name].verdict is Verdict.PROVED]
    if proved and evidence.proof is not None:
        _proof(page, evidence.proof, proved)
    witnesses = dict.fromkeys(filter(None, map(evidence.witness, _CONDITIONS)))
    if witnesses:
        page.heading("Counterexample" + "s" * (len(witnesses) > 1))
    for witness in witnesses:
        _counterexample(page, evidence, witness)
    if len(proved) == len(_CONDITIONS) and not witnesses:
        return
    page.heading("What holds")
    if evidence.undefined:
        cause = text.sentence(evidence.undefined)
        page.say("Nothing is proved for every kernel and every $r$, as the scheme is not always defined:", cause)
    for name, conditions in _CONDITIONS.items():
        at = rf" at $\lambda {equals(evidence.cfl)}$" * (name == "convex-update")
        own = _status(evidence.verification.properties[name], evidence.example)
        page.paragraph(f"Conditions {conditions}{at} {own}.")
        if general:
            page.say(f"They {_status(general[name], f'the whole class of {evidence.kernels} kernels and all $r$')}.")
