"""The discrete maximum principles, proved from the certificate or refuted by a witness."""

from collections.abc import Sequence
from functools import partial
from math import ceil

import sympy

from qnlsym.analysis.von_neumann.growth import Weights, region_sum
from qnlsym.exact.rational import factored
from qnlsym.findings import Finding, Verdict
from qnlsym.formula.terms import Horizon
from qnlsym.model.scheme import Scheme
from qnlsym.prover.lemmas import Lemma
from qnlsym.prover.prove import Proof
from qnlsym.report.latex import describe, text
from qnlsym.report.latex.constants import equals
from qnlsym.report.latex.evidence import Evidence
from qnlsym.report.latex.page import Equation, Page
from qnlsym.report.latex.regrouping import factor_sums, taylor_coefficient
from qnlsym.report.latex.sections import cases
from qnlsym.report.latex.sections.update import weight_table
from qnlsym.witness import Witness

_CONDITIONS = {"maximum-principle": "(a), (b) and (c)", "convex-update": "(a), (b) and (d)"}
_LETTERS = {"row sum": "a", "weight": "b", "escape": "c", "coefficient": "d"}
_LETTERS |= {"absorption": "a", "flux weight": "b", "connection": "c"}
_PART_LETTERS = {"off-diagonal": "b", "escape": "c", "diagonal": "d"}
_SIDES = {
    "left": r"$\sum_{d<0} w_{i,d}$. It is positive, so every row has a step to the left",
    "left-moments": r"$\sum_{d<0} d^2 w_{i,d}$. It is positive, so every row has a step to the left",
    "right": r"$\sum_{d>0} w_{i,d}$. It is positive, so every row has a step to the right",
    "outward": r"$\sum_{d<0} w_{i,d}$ if $i \le 0$, and of $\sum_{d>0} w_{i,d}$ if $i > 0$. It is positive, so every "
    "row has a step away from the interface",
    "left-share": r"$4r^2 \sum_{d<0} w_{i,d} - 1$. It is nonnegative, so every row has a step to the left",
    "right-share": r"$4r^2 \sum_{d>0} w_{i,d} - 1$. It is nonnegative, so every row has a step to the right",
    "left-neighbour": r"$w_{i,-1}$, without its positive factors. It is positive, so every row has a step to the left",
    "right-neighbour": r"$w_{i,1}$, without its positive factors. It is positive, so every row has a step to the right",
    "neighbours": r"$w_{i,\pm 1}$, without their positive factors. They are positive, so all rows are connected",
    "neighbours-share": r"$8r^3 w_{i,\pm 1} - 1$. They are nonnegative, so all rows are connected",
}


def _principles(page: Page, scheme: Scheme) -> None:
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
    if scheme.absorbs:
        page.paragraph(r"As the equation absorbs, (a) asks only for $\le 0$, and the principles speak of $\max(u, 0)$.")
    if scheme.domain.data_walls < 2:
        page.paragraph(
            "At a Neumann wall (b) also asks that the outward slope have a nonnegative weight, and the principles that",
            "this slope be at most $0$. With no data at all, (c) asks that chains join all rows.",
        )


def _method(page: Page, lemmas: Sequence[Lemma], horizon: Horizon | None) -> None:
    page.paragraph(
        r"\smallskip\noindent\emph{Proof.} Measure lengths in units of $h$, and let",
        r"$\hat\gamma(s) = h^3 \gamma_\delta(hs)$ on $0 < s < r$. Then",
        r"$h^{2-k} M_k(ah, bh) = \int_a^b s^k \hat\gamma\,ds$, and by the normalisation a constant $c$ equals",
        r"$\int_0^r c s^2 \hat\gamma\,ds$. So each quantity in the conditions has the form",
    )
    horizons = r"$r \ge 1$, " * (horizon is None)
    page.definition(r"\int_0^r \varphi(s)\,\hat\gamma(s)\,ds,", label="eq:density")
    page.say(
        r"with a \emph{density} $\varphi$ that does not depend on the kernel. We read it off on each cell",
        r"$m - 1 < s < m$, $1 \le m \le r$, unless a case names its own cell. The cases cover all whole numbers",
        rf"{horizons}$i$, $d$ and $m$. In each, $\varphi$ is written with positive coefficients in terms of brackets",
        "that are nonnegative there: squares, constraints of the case and their consequences, or polynomials in $s$",
        "that keep their sign on the cell.",
    )
    if not isinstance(horizon, int | None):
        page.say(
            f"The kernel is continued by $0$ up to the next node, so in the cases $r$ stands for ${ceil(horizon)}$."
        )
    cases.conventions(page, lemmas)


def _row_sums(page: Page, evidence: Evidence) -> None:
    """Each region's Σ w_d, with the coefficients under each sum and moment added up in plain sight."""

    def side_by_side(weights: Weights) -> sympy.Expr:
        common = factored(weights[0][1])
        shares = [factored(size / common) for _, size in weights]
        if weights[1:] and all(share.is_Rational for share in shares):
            return common * sympy.UnevaluatedExpr(sympy.Add(*shares, evaluate=False))
        return sympy.UnevaluatedExpr(sympy.Add(*(factored(size) for _, size in weights), evaluate=False))

    page.say("Put $u = 1$, and add up the coefficients under each sum and moment.")
    for region in evidence.scheme.regions:
        rest = factor_sums(region_sum(region, partial(taylor_coefficient, n=0)))
        page.say(f"In the region {text.name(region.name)},")
        page.display(Equation(r"\textstyle\sum_d w_{i,d}", [region_sum(region, side_by_side), rest]))
        if rest != 0:
            page.say(f"The density of this is {'at most ' * evidence.scheme.absorbs}$0$ on every cell.")


def diagonal_condition(page: Page, lemmas: Sequence[Lemma]) -> None:
    """The cases that show condition (d)."""
    if lemmas[0].route == "moments":
        page.say(
            r"By (a) and (b), $-w_{i,0} \le S = \sum_{d \ne 0} \max(1, d^2/16)\,w_{i,d}$. Let $\varphi$ be",
            r"the density of $1 - (1-\theta)\lambda S$.",
        )
    else:
        page.say(r"Let $\varphi$ be the density of $1 + (1-\theta)\lambda w_{i,0}$.")
    cases.write(page, lemmas)


def _proof(page: Page, evidence: Evidence, proof: Proof, proved: Sequence[str]) -> None:
    claims = {
        "maximum-principle": "the static principle",
        "convex-update": f"the dynamic principle for {describe.step_limit(proof.cfl)}",
    }
    page.heading("Proof for every kernel" + " and every $r$" * (proof.hypotheses.r is None))
    page.say(
        rf"\noindent\textbf{{Theorem.}} \emph{{For {describe.scope(proof.kernels, proof.hypotheses)}, the scheme obeys",
        f"{text.listed(claims[name] for name in proved)}.}}",
    )
    found = proof.arguments
    parts = ["off-diagonal", *["escape"] * ("maximum-principle" in proved), *["diagonal"] * ("convex-update" in proved)]
    _method(page, [lemma for part in parts for lemma in found[part]], proof.hypotheses.r)
    if proof.hypotheses.nonzero:
        page.say("A row that is divided through by one positive number is first multiplied by it.")
    page.heading("Condition (a).", "paragraph")
    _row_sums(page, evidence)
    for part, letter in ((part, _PART_LETTERS[part]) for part in parts):
        page.heading(f"Condition ({letter}).", "paragraph")
        if not found[part]:
            page.say("At this one $r$ there are finitely many rows, and each was checked exactly, for every kernel.")
        elif part == "diagonal":
            page.say(rf"By (a) and (b), $w_{{i,0}} \le 0$, so it is enough to take $\lambda {equals(proof.cfl)}$.")
            diagonal_condition(page, found[part])
        else:
            route = found[part][0].route
            page.say(rf"Let $\varphi$ be the density of {_SIDES[route] if part == 'escape' else '$w_{i,d}$'}.")
            if part == "escape" and proof.kernels == "nonincreasing" and "share" not in route:
                page.say(
                    r"A nonincreasing kernel is positive near $0$,",
                    r"so $\varphi$ need be positive only on the first cell.",
                )
            cases.write(page, found[part])
    page.paragraph(r"\noindent This completes the proof. \hfill$\square$")


def _counterexample(page: Page, evidence: Evidence, witness: Witness) -> None:
    i, d = witness.row, witness.offset or 0
    page.paragraph(
        f"With {describe.example(witness.kernel, witness.r)}{f', at $N = {witness.n}$' * bool(witness.n)},",
        f"row ${i}$ has these weights.",
        describe.BOX * witness.kernel.startswith("box"),
    )
    weight_table(page, evidence.operator_for(witness.kernel, witness.r, witness.n), [i], keep=[d])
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
    _principles(page, evidence.scheme)
    general = {} if evidence.proof is None else evidence.proof.properties
    proved = [name for name in _CONDITIONS if general and general[name].verdict is Verdict.PROVED]
    if proved and evidence.proof is not None:
        _proof(page, evidence, evidence.proof, proved)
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
            horizons = " and all $r$" * (evidence.proof is not None and evidence.proof.hypotheses.r is None)
            page.say(f"They {_status(general[name], f'the whole class of {evidence.kernels} kernels{horizons}')}.")
