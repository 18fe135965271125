"""Check a certificate file without the search that wrote it."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import sympy
from immutabledict import immutabledict

from qnlsym.files import PathLike, read_text
from qnlsym.findings import Finding, Verdict, overall, undecided
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import SchemeLike, load_scheme
from qnlsym.prover.certificate_file import digest, read_certificate, read_json
from qnlsym.prover.hypotheses import Hypotheses, hypotheses
from qnlsym.results import Result
from qnlsym.trusted.certificate import Certificate, check_proofs, with_static_principle
from qnlsym.trusted.checker import FlawError
from qnlsym.trusted.densities import terms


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
    hypotheses: Hypotheses = field(default_factory=Hypotheses)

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
        yield from (("must be finite", value) for value in self.hypotheses.finite)
        yield from ((name, finding.verdict) for name, finding in self.properties.items())


def _findings(said: Certificate) -> dict[str, Finding]:
    """The verdicts of a certificate, once its proofs are checked and its witnesses replayed."""
    findings = dict.fromkeys(said.verdicts, undecided("the certificate leaves it open")) | check_proofs(said)
    if said.witnesses:
        from qnlsym.prover.witnesses import replayed  # A proof does not rest on the exact rows that this loads.

        findings |= {name: replayed(said, name) for name in said.witnesses}
    return findings


def recheck(path: PathLike, *, scheme: SchemeLike | None = None) -> Recheck:
    """Check a certificate. With ``scheme``, also check that it is about that scheme's formulas."""
    origin, wanted = os.fspath(path), None if scheme is None else load_scheme(scheme)
    data = read_json(read_text(path), origin)
    try:
        said = read_certificate(data, origin)
        if wanted and set(terms(wanted)) != set(terms(said.scheme)):
            raise FlawError(f"it is about the scheme '{said.scheme.name}', whose formulas differ from {wanted.origin}")
        findings = _findings(said)
        if data.get("sha256") != digest(data):
            raise FlawError("its checksum does not match, so it was changed after it was written")
    except FlawError as error:
        return Recheck(str(error))
    scheme = wanted or said.scheme
    properties, count = immutabledict(with_static_principle(scheme, findings)), len(data["cases"])
    return Recheck(None, scheme, said.kernels, said.cfl, said.theta, properties, count, hypotheses(said.goals))
