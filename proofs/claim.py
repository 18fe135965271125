"""A statement with its computed verdict, and the means of writing its evidence."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import sympy

import qnlsym

HOLDS, CORRECTED, FALSE = "holds", "holds once corrected", "false"

WITNESSES = (
    "A refutation names a row i and the value that fails there. With w_d the weight of u[i+d], the *first moment* is "
    "Σ d·w_d, *quadratic* is the row applied to x², and *local limit* is the factor of u″ that it tends to. The "
    "*asymmetry* is a weight less its mirror image, and the *coefficient* is that of u[i] in a time step."
)
"""What the words of ``finding`` mean."""


class EvidenceError(Exception):
    """A computation is undecided, or does not bear out the sentence that reports it."""


@dataclass(frozen=True)
class Correction:
    """A repair of a statement, and whether the statement is then true."""

    text: str
    true: bool


@dataclass(frozen=True)
class Claim:
    """``true`` is computed for the ``statement`` as it stands. ``evidence`` is paragraphs of Markdown."""

    title: str
    where: str
    statement: str
    true: bool
    evidence: Sequence[str]
    correction: Correction | None = None

    @property
    def verdict(self) -> str:
        """One of the three verdicts."""
        return HOLDS if self.true else CORRECTED if self.correction and self.correction.true else FALSE


def given(condition: object, sentence: str) -> str:
    """A sentence that may be printed only if the condition is true."""
    if not condition:
        raise EvidenceError(f"the computation does not support: {sentence}")
    return sentence


@cache
def proof(scheme: str | qnlsym.Scheme, kernels: str = "nonincreasing", cfl: str = "1/4") -> qnlsym.Proof:
    """The properties for every r and every kernel of the class, with the certificate checked again."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json")
        result = qnlsym.prove(scheme, kernels=kernels, cfl=cfl, certificate=path)
        given(qnlsym.recheck(path, scheme=scheme).valid, f"the certificate of {result.scheme.name} is valid")
    return result


def proved(result: qnlsym.Proof | qnlsym.Verification, *names: str) -> bool:
    """Whether all these properties are proved. One that is undecided must not pass for false."""
    for name in names:
        given(result.properties[name].verdict != "undecided", f"{name} is decided for {result.scheme.name}")
    return all(result.properties[name].verdict == "proved" for name in names)


def finding(result: qnlsym.Proof | qnlsym.Verification, name: str) -> str:
    """The verdict on a property in words, with its witness if it has one."""
    found = result.properties[name]
    if (witness := found.witness) is None:
        return str(found.verdict)
    place = f"kernel `{witness.kernel}`, r = {witness.r}, i = {witness.row}" + f" at n = {witness.n}" * bool(witness.n)
    return f"refuted ({place}: {witness.quantity} {formula(witness.value)})"


def edited(scheme: str, changes: Mapping[str, str]) -> qnlsym.Scheme:
    """A built-in scheme with every occurrence of some pieces of its file replaced."""
    text = qnlsym.load_scheme(scheme).text
    for old, new in changes.items():
        given(old in text, f"the file of {scheme} contains {old}")
        text = text.replace(old, new)
    return qnlsym.parse_scheme(text)


def formula(expr: object) -> str:
    """An exact value as Markdown, spelt as in a scheme file."""
    return f"`{sympy.sstr(expr).replace('**', '^')}`"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))
