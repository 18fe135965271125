"""Replay a certificate's witnesses on the exact rows, with the code of ``verify``."""

import re

from qnlsym.analysis.properties.checks import check_part
from qnlsym.errors import InputError
from qnlsym.findings import Finding, Verdict, conjunction
from qnlsym.model.kernel_formula import load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.properties import PARTS
from qnlsym.trusted.certificate import Certificate
from qnlsym.trusted.checker import FlawError

_WITNESS_KERNEL = re.compile(r"constant|box\([0-9/]+, [0-9/]+\)")


def replayed(said: Certificate, name: str) -> Finding:
    """The refutation of a property. FlawError unless its witness is a kernel of the class and refutes it."""
    text, r, row = said.witnesses[name]
    if not _WITNESS_KERNEL.fullmatch(text):
        raise FlawError(f"{name}: the witness's kernel is neither constant nor a box, so it may not be a kernel at all")
    try:
        kernel = load_kernel(text)
        if said.kernels == "nonincreasing" and not kernel.nonincreasing:
            raise FlawError(f"{name}: the witness's kernel is not nonincreasing")
        operator = Operator(said.scheme, kernel, r)
        finding = conjunction(check_part(part, operator, said.goals.step, [row]) for part in PARTS[name])
    except InputError as error:
        raise FlawError(f"{name}: the witness cannot be replayed: {error}") from None
    if finding.verdict is not Verdict.REFUTED:
        raise FlawError(f"{name}: the witness does not refute it")
    return finding
