"""Check a certificate file without the search that wrote it."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import sympy
from immutabledict import immutabledict

from qnlsym.analysis.properties.checks import check_part
from qnlsym.errors import InputError
from qnlsym.files import PathLike, read_text
from qnlsym.findings import PROVED, Finding, Verdict, conjunction, overall, undecided
from qnlsym.model.kernel_formula import load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.properties import PARTS
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import SchemeLike, load_scheme
from qnlsym.results import Result
from qnlsym.trusted.certificate import Claims, claims, digest, read_json
from qnlsym.trusted.checker import FlawError, check_argument
from qnlsym.trusted.densities import terms
from qnlsym.trusted.goals import DEFINED, Goals

_WITNESS_KERNEL = re.compile(r"constant|box\([0-9/]+, [0-9/]+\)")


@dataclass(frozen=True)
class Recheck(Result):
    """What ``recheck`` found. If there is a ``flaw``, the certificate shows nothing and the rest is empty."""

    flaw: str | None
    scheme: Scheme | None = None
    kernels: str | None = None
    cfl: sympy.Expr | None = None
    theta: sympy.Expr | None = None
    properties: Mapping[str, Finding] = field(default_factory=lambda: immutabledict({}))
    cases: int = 0

    @property
    def valid(self) -> bool:
        """Whether every proof in it is right and every witness replays."""
        return self.flaw is None

    @property
    def verdict(self) -> Verdict | None:
        """The verdict on the scheme's claims together; None if the certificate is not valid."""
        return overall(self.properties, self.scheme.claims) if self.scheme else None

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "certificate", self.flaw or "valid"
        yield from ((name, finding.verdict) for name, finding in self.properties.items())


def _replayed(said: Claims, name: str) -> Finding:
    text, r, row = said.witnesses[name]
    if not _WITNESS_KERNEL.fullmatch(text):
        raise FlawError(f"{name}: the witness's kernel is neither constant nor a box, so it may not be a kernel at all")
    try:
        kernel = load_kernel(text)
        if said.kernels == "nonincreasing" and not kernel.nonincreasing:
            raise FlawError(f"{name}: the witness's kernel is not nonincreasing")
        operator, step = Operator(said.scheme, kernel, r), (1 - said.theta) * said.cfl
        finding = conjunction(check_part(part, operator, step, [row]) for part in PARTS[name])
    except InputError as error:
        raise FlawError(f"{name}: the witness cannot be replayed: {error}") from None
    if finding.verdict is not Verdict.REFUTED:
        raise FlawError(f"{name}: the witness does not refute it")
    return finding


def _findings(said: Claims) -> dict[str, Finding]:
    goals = Goals(terms(said.scheme), said.kernels, (1 - said.theta) * said.cfl)
    for part, argument in said.arguments.items():
        check_argument(goals, part, argument)
    findings = {}
    for name, verdict in said.verdicts.items():
        if verdict is Verdict.REFUTED:
            findings[name] = _replayed(said, name)
        elif verdict is Verdict.UNDECIDED:
            findings[name] = undecided("the certificate leaves it open")
        elif missing := [part for part in (DEFINED, *PARTS[name]) if part not in said.arguments]:
            raise FlawError(f"{name}: there is no argument for its part '{missing[0]}'")
        else:
            findings[name] = PROVED
    return findings


def recheck(path: PathLike, *, scheme: SchemeLike | None = None) -> Recheck:
    """Check a certificate. With ``scheme``, also check that it is about that scheme's formulas."""
    origin, wanted = os.fspath(path), None if scheme is None else load_scheme(scheme)
    data = read_json(read_text(path), origin)
    try:
        said = claims(data, origin)
        if wanted and set(terms(wanted)) != set(terms(said.scheme)):
            raise FlawError(f"it is about the scheme '{said.scheme.name}', whose formulas differ from {wanted.origin}")
        findings = _findings(said)
        if data.get("sha256") != digest(data):
            raise FlawError("its checksum does not match, so it was changed after it was written")
    except FlawError as error:
        return Recheck(str(error))
    count = len(data["cases"])
    return Recheck(None, wanted or said.scheme, said.kernels, said.cfl, said.theta, immutabledict(findings), count)
