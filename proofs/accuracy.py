"""Sections 3 and 5: consistency and convergence. Their constant C_δ depends on δ, so δ is held fixed."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import sympy

import qnlsym
from proofs.claim import Claim, Correction, formula, given, proof, proved, table
from proofs.examples import SECOND
from qnlsym.symbols import delta, h, i, x


@cache
def _truncation(scheme: str | qnlsym.Scheme, limit: str = "model", kernel: str = "constant") -> qnlsym.Truncation:
    return qnlsym.truncation(scheme, kernel=kernel, limit=limit, r=3 if limit == "local" else None)


def _orders(scheme: str | qnlsym.Scheme, limit: str = "model", kernel: str = "constant") -> dict[str, float]:
    regions = _truncation(scheme, limit, kernel).regions
    orders = {name: region.order for name, region in regions.items() if region.order is not None}
    given(len(orders) == len(regions), f"the orders of {scheme} are decided")
    return orders


def _consistent(scheme: str | qnlsym.Scheme) -> bool:
    return min(*_orders(scheme).values(), _truncation(scheme).time_order) >= 1


def consistency(scheme: str | qnlsym.Scheme = "gute-li") -> Claim:
    """Theorem 3.1."""
    model, local = _orders(scheme), _orders(scheme, "local")
    curvature = _truncation(scheme, "local").regions["transitional"].terms[2]
    rows = ", ".join(formula(curvature.subs(i, row)) for row in (1, 2, 3))
    return Claim(
        "Consistency",
        "Theorem 3.1",
        "For a smooth solution, the paper's kernel and fixed δ, one step errs by at most C_δ·Δt·(Δx + Δt).",
        _consistent(scheme),
        [
            "The next two entries look at the theorem's hypotheses. The orders in Δx of the truncation error are:",
            table(
                ["region", "δ fixed, against L u", "r = 3 fixed, against u″"],
                [(name, model[name], local[name]) for name in model],
            ),
            f"Explicit Euler adds {formula(_truncation(scheme).time_term)}.",
            "The theorem does not cover the limit of section 7, where δ = 3Δx shrinks with the grid. There the "
            f"transitional rows 1, 2 and 3 err by {rows} times u″, however fine the grid.",
        ],
    )


def smoothness(power: str = "5/2") -> Claim:
    """A local row at the kink of |x − c|ᵖ, where u″ = 0."""
    row, p = qnlsym.stencil("gute-li").rows[-1], sympy.Rational(power)
    given(row.region == "local" and p > 2, "the row is local and u has two continuous derivatives")
    error = sympy.Add(*(weight * abs(offset * h) ** p for offset, weight in row.weights.items())) / h**2
    return Claim(
        "Smoothness needed for consistency",
        "Theorem 3.1",
        "Two continuous derivatives of the solution are enough for that bound.",
        bool(sympy.limit(error / h, h, 0).is_finite),
        [
            f"Let u = |x − c|^({p}) near a local node c. It has two continuous derivatives, and the row at c errs by "
            f"{formula(error)}, where h = Δx."
        ],
        Correction("Ask for the four derivatives in x that the proof uses.", _consistent("gute-li")),
    )


def singular_kernels(kernels: Sequence[str] = ("constant", "peridynamic", "fractional(3/4)")) -> Claim:
    """Section 1 admits every nonincreasing kernel with a second moment."""
    given(all(qnlsym.load_kernel(each).nonincreasing for each in kernels), "these kernels are in the paper's class")
    orders = {each: min(_orders("gute-li", "model", each).values()) for each in kernels}
    first = {each: qnlsym.moments(each).moments[1] for each in kernels}
    return Claim(
        "Kernels allowed for consistency",
        "Theorem 3.1",
        "That bound holds for every kernel of section 1, which need not be bounded.",
        min(orders.values()) >= 1,
        [
            "The forward difference for u′ errs by Δx·u″/2 times the first moment over (x, δ), and for a strongly "
            "singular kernel that moment grows as x tends to 0.",
            table(
                ["kernel", "profile", "first moment", "order in Δx"],
                [
                    (f"`{each}`", formula(qnlsym.load_kernel(each).profile), formula(first[each]), orders[each])
                    for each in kernels
                ],
            ),
        ],
        Correction(
            "Ask for a finite first moment. This is checked for the kernels below, and not proved for all.",
            all(orders[each] >= 1 for each in kernels if first[each].is_finite),
        ),
    )


def nonlocal_rows(scheme: str = "gute-li") -> Claim:
    """A step of the proof of Theorem 3.1, on which the theorem does not depend."""
    order = _orders(scheme)["nonlocal"]
    terms = [_truncation(scheme, limit).regions["nonlocal"].terms[4] for limit in ("model", "local")]
    return Claim(
        "Order of the nonlocal rows",
        "proof of Theorem 3.1",
        "For fixed δ the nonlocal rows err by O(Δx²).",
        order >= 2,
        [
            f"For the paper's kernel the order is {order}, and the coefficient of u⁗ is {formula(terms[0])}. "
            f"When r = 3 is fixed instead, the coefficient against u″ is {formula(terms[1])}."
        ],
        Correction("Read O(Δx), which is all that the theorem needs.", order >= 1),
    )


def convergence(scheme: str = "gute-li") -> Claim:
    """Theorem 5.1. Consistency and the maximum principle bound the error above, and one nonlocal row below."""
    order = min(_orders(scheme).values()) if proved(proof(scheme), "convex-update") else 0
    terms = _truncation(scheme).regions["nonlocal"].terms
    residual = sympy.expand(sum(terms[n] * sympy.diff(x**4, x, n) for n in range(5)))
    slope = sympy.limit(residual / h, h, 0)
    # A weight m₂(j)/(jh)² is at most m₀(j), and a row holds each of them four times.
    norm = 4 * qnlsym.moments("constant").full[0]
    given(order >= 2 or (slope.is_nonzero and norm.has(delta)), "the upper bound or the lower one settles the order")
    study = qnlsym.converge(scheme, solution=SECOND, delta="1/5", n=[20, 40, 80], layer="exact", cfl="1/5")
    model, sharp = qnlsym.estimate(scheme, limit="model"), qnlsym.estimate(scheme)
    with TemporaryDirectory() as folder:
        uniform = qnlsym.estimate(scheme, kernels="nonincreasing", certificate=(path := Path(folder, "bound.json")))
        given(
            uniform.bound is not None and qnlsym.recheck(path).bound == uniform.bound, "the bound's certificate holds"
        )
    return Claim(
        "Second-order convergence",
        "Theorem 5.1",
        "For Δt/Δx² ≤ 1/4 the error is at most T·C_δ·(Δx² + Δt).",
        order >= 2,
        [
            "The proof takes the consistency error to be O(Δx² + Δt), where Theorem 3.1 gives O(Δx + Δt). With the "
            f"latter the same argument gives convergence of order {order} in Δx, and section 7 of the paper "
            "itself reports first order.",
            "No higher order is possible. Take the paper's kernel, and a steady solution that equals x⁴ within δ of a "
            f"nonlocal node. That row errs by τ = {formula(residual)} at every step, where h = Δx. The absolute "
            f"values of its entries sum to at most K = {formula(norm)}. Adding up the steps at that node shows that "
            f"the largest error is at least T·τ/(1 + T·K), and τ/h tends to {formula(slope)}.",
            "A run of the second example with δ = 1/5, exact layer data and Δt = Δx²/5:",
            table(
                ["Δx", "error", "order"],
                [(f"1/{row.n}", f"{row.error:.3e}", f"{row.order:.2f}" if row.order else "") for row in study.rows],
            ),
            "`qnlsym estimate gute-li --limit model` proves the corrected order at fixed δ. In the limit of section 7, "
            "`qnlsym estimate gute-li --kernels nonincreasing` proves, with a certificate, that for every r and every "
            f"nonincreasing kernel the error against the local solution is at most {formula(uniform.bound)}. "
            "Here Uk and Utt are the maxima of the derivatives of u. For the paper's kernel and r = 3 the order there "
            f"is exactly {sharp.order}, with the interface constant {float(sharp.interface_constant or 0):.10f}.",
        ],
        Correction("Read Δx + Δt.", all(each.verdict and each.order == 1 for each in (model, uniform, sharp))),
    )
