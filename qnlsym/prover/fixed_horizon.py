"""Decide a part of a property at one r for every kernel of a class, with a witness that ``verify`` confirms."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice

import sympy

from qnlsym.analysis.properties.checks import check_part
from qnlsym.analysis.properties.conditions import conditions
from qnlsym.errors import InputError, UnsupportedError
from qnlsym.findings import PROVED, Finding, Verdict, conjunction, undecided
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.scheme import Scheme
from qnlsym.model.weights import total
from qnlsym.prover.weight_density import Box, WeightDensity, candidate_kernels

_TRIED = 12
_LARGEST_UNSETTLED_R = 30


@lru_cache(maxsize=16)
def _formal_operator(scheme: Scheme, origin: str, r: int) -> Operator:
    """``origin`` keeps equal schemes from two files apart in errors."""
    return Operator(scheme, None, r)


def formal_operator(scheme: Scheme, r: int) -> Operator:
    """The scheme's rows with no kernel fixed, shared between the parts of a proof."""
    return _formal_operator(scheme, scheme.origin, r)


def box_kernel(box: Box, r: int) -> Kernel:
    """The kernel of a box, under the name that the command line takes."""
    lower, upper = (end / r for end in box)
    return load_kernel("constant" if (lower, upper) == (0, 1) else f"box({lower}, {upper})")


def confirmed(boxes: Iterator[Box], r: int, check: Callable[[Kernel], Finding]) -> Finding:
    """Proved if there are no boxes, and refuted if the check refutes the constant kernel or one of the first few."""
    first = next(boxes, None)
    if first is None:
        return PROVED
    faults = []
    kernels = (box_kernel(box, r) for box in chain([first], islice(boxes, _TRIED)))
    for kernel in chain([load_kernel("constant")], kernels):
        try:
            if (finding := check(kernel)).verdict is Verdict.REFUTED:
                return finding
        except InputError as error:  # A moment diverges for this kernel.
            faults.append(str(error))
    return undecided(faults[0] if faults else f"no kernel that was tried settles it at r = {r}")


def _closing_kernels(operator: Operator, kernels: str) -> Iterator[Box]:
    """Kernels that may close a set of rows. There are none if every row always has a step to one side."""

    def on(side: int) -> Iterator[Box]:
        for _, row in operator.distinct_rows():
            steps = total(weight for offset, weight in row.items() if offset * side > 0)
            yield from WeightDensity.of(steps, operator.measure).vanishing_kernels(kernels)

    if all(next(on(side), None) for side in (-1, 1)):
        yield from dict.fromkeys(chain(islice(on(-1), _TRIED), islice(on(1), _TRIED)))


def _findings(
    part: str, operator: Operator, kernels: str, step: sympy.Expr, rows: Iterable[int] | None
) -> Iterator[Finding]:
    def check(row: int | None) -> Callable[[Kernel], Finding]:
        only = None if row is None else [row]
        return lambda kernel: check_part(part, Operator(operator.scheme, kernel, operator.r), step, only)

    if part == "escape":
        yield confirmed(_closing_kernels(operator, kernels), operator.r, check(None))
    else:
        for condition in conditions(part, operator, step, rows):
            boxes = candidate_kernels(condition.gap, operator.measure, kernels, equation=condition.target is not None)
            try:
                yield confirmed(boxes, operator.r, check(condition.row))
            except UnsupportedError as error:
                yield undecided(str(error))
    if rows is None and not operator.settled:
        yield undecided("the rows far from the interface still depend on i")


def _verify_sees(operator: Operator, rows: Sequence[int]) -> bool:
    """Whether ``verify`` would find a fault in these rows. Where rows never settle, it tries only some."""
    return operator.settled or all(operator.first <= row <= operator.last for row in rows)


def check_horizon(
    part: str, scheme: Scheme, kernels: str, step: sympy.Expr, r: int, rows: Sequence[int] | None = None
) -> Finding:
    """The finding on one part at one r, in the given rows or in all."""
    operator = formal_operator(scheme, r)
    try:
        if rows is not None and not _verify_sees(operator, rows):
            if r > _LARGEST_UNSETTLED_R:
                return undecided("it may fail in a row that verify does not reach")
            rows = None
        return conjunction(_findings(part, operator, kernels, step, rows))
    except UnsupportedError as error:
        return undecided(str(error))
