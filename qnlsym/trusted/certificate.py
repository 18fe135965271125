"""What a certificate asserts, and the check of its proofs. This is where a property gets the verdict ``proved``."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy

from qnlsym.findings import PROVED, Finding, Verdict, undecided
from qnlsym.model.properties import PARTS
from qnlsym.model.scheme import Scheme
from qnlsym.model.time_method import ThetaMethod
from qnlsym.trusted.checker import Argument, FlawError, check_argument
from qnlsym.trusted.densities import terms
from qnlsym.trusted.goals import DEFINED, Goals


@dataclass(frozen=True)
class Certificate:
    """Verdicts for every r and every kernel of a class, none of them checked yet.

    ``witnesses`` has a kernel, an r and a row for each refuted property. ``arguments`` are by part of a property.
    """

    scheme: Scheme
    kernels: str
    cfl: sympy.Expr
    theta: sympy.Expr
    verdicts: Mapping[str, Verdict]
    witnesses: Mapping[str, tuple[str, int, int]]
    arguments: Mapping[str, Argument]

    @cached_property
    def goals(self) -> Goals:
        """What the arguments have to show. It is derived from the scheme, and never read from a file."""
        return Goals(terms(self.scheme), self.kernels, ThetaMethod(self.theta).explicit_step(self.cfl))


def check_proofs(certificate: Certificate) -> dict[str, Finding]:
    """The findings on the properties that are said to be proved. FlawError unless the arguments prove each."""
    for part, argument in certificate.arguments.items():
        check_argument(certificate.goals, part, argument)
    names = [name for name, verdict in certificate.verdicts.items() if verdict is Verdict.PROVED]
    for name in names:
        if missing := [part for part in (DEFINED, *PARTS[name]) if part not in certificate.arguments]:
            raise FlawError(f"{name}: there is no argument for its part '{missing[0]}'")
    return dict.fromkeys(names, PROVED)


def with_static_principle(scheme: Scheme, findings: Mapping[str, Finding]) -> dict[str, Finding]:
    """The findings, and one on the static principle if it is claimed. The sign condition is sufficient for it."""
    if "static-principle" not in scheme.claims:
        return dict(findings)
    reason = "the sign condition is not proved, and without it this depends on the grid. Use verify --n"
    return {**findings, "static-principle": PROVED if findings["maximum-principle"].verdict else undecided(reason)}
