"""Whether two schemes are the same operator for every r and every kernel."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, partial

import sympy
from flint import fmpq

from qnlsym.errors import UnsupportedError
from qnlsym.exact.printing import brief
from qnlsym.exact.signs import sign
from qnlsym.findings import PROVED, Finding, Verdict, Witness, conjunction, undecided
from qnlsym.model.kernel import Kernel
from qnlsym.model.operator import Operator
from qnlsym.model.scheme import Scheme
from qnlsym.model.weights import Weight, minus
from qnlsym.prover.decide import Decision
from qnlsym.prover.fixed_horizon import confirmed, formal_operator
from qnlsym.prover.weight_density import candidate_kernels
from qnlsym.trusted.densities import negated, terms
from qnlsym.trusted.goals import DEFINED, Goals


def _change(old: Operator, new: Operator, i: int, offset: int) -> Weight:
    return minus(new.row(i).get(offset, fmpq(0)), old.row(i).get(offset, fmpq(0)))


def _with_kernel(schemes: Sequence[Scheme], r: int, i: int, offset: int, kernel: Kernel) -> Finding:
    old, new = (Operator(scheme, kernel, r) for scheme in schemes)
    before, after = (each.measure.expr(each.row(i).get(offset, fmpq(0))) for each in (old, new))
    if sign(after - before) not in (1, -1):
        return PROVED
    explanation = (
        f"In row {i} ({new.region(i).name}) the weight of u[i{f'{offset:+}' if offset else ''}] "
        f"changes from {brief(before)} to {brief(after)}."
    )
    return Finding(Verdict.REFUTED, Witness(kernel.name, r, i, offset, "change", after - before, explanation))


def _findings(schemes: Sequence[Scheme], r: int, rows: Sequence[int] | None) -> Iterator[Finding]:
    old, new = (formal_operator(scheme, r) for scheme in schemes)
    for i in range(min(old.first, new.first), max(old.last, new.last) + 1) if rows is None else rows:
        if old.row(i) != new.row(i):
            for offset in sorted(old.row(i).keys() | new.row(i).keys(), key=lambda offset: (not offset, offset)):
                boxes = candidate_kernels(_change(old, new, i, offset), new.measure, "nonnegative", equation=True)
                yield confirmed(boxes, r, partial(_with_kernel, schemes, r, i, offset))
    if rows is None and not (old.settled and new.settled):
        yield undecided("the rows far from the interface still depend on i")


def compare(old: Scheme, new: Scheme) -> Finding:
    """Proved if every weight is the same. A witness's value is the new weight less the old one."""
    before, after = Counter(terms(old)), Counter(terms(new))
    difference = [*(after - before).elements(), *negated((before - after).elements())]

    @cache
    def exact(r: int, rows: tuple[int, ...] | None) -> Finding:
        try:
            return conjunction(_findings((old, new), r, rows))
        except UnsupportedError as error:
            return undecided(str(error))

    # The weight of u[i] follows from the others and the row sum, and often has no closed form of its own.
    goals = Goals(difference, "nonnegative", sympy.S.Zero)
    findings = [Decision(goals, part, exact).finding for part in (DEFINED, "no off-diagonal", "row sum")]
    refuted = [finding for finding in findings if finding.witness]
    return min(refuted, key=lambda each: each.witness.r if each.witness else 0) if refuted else conjunction(findings)
