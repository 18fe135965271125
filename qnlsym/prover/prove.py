"""Every property of a scheme, for every r and every kernel of a class."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy
from immutabledict import immutabledict

from qnlsym.files import PathLike, write_file
from qnlsym.findings import PROVED, Finding, Verdict, conjunction, overall
from qnlsym.formula.functions import Text
from qnlsym.model.kernel_formula import load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.options import KERNEL_CLASSES, read_choice, read_positive, read_theta
from qnlsym.model.properties import PARTS
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import SchemeLike, load_scheme
from qnlsym.prover.decide import Decision
from qnlsym.prover.horizon import check_horizon, formal
from qnlsym.prover.lemmas import Lemma, lemmas
from qnlsym.results import Result
from qnlsym.trusted.certificate import Certificate, dumps
from qnlsym.trusted.checker import Argument
from qnlsym.trusted.densities import terms
from qnlsym.trusted.goals import DEFINED, Goals


@dataclass(frozen=True)
class Proof(Result):
    """What ``prove`` found. A witness has a ``kernel`` of the class and an ``r`` that ``verify`` refutes too."""

    scheme: Scheme
    kernels: str
    cfl: sympy.Expr
    theta: sympy.Expr
    properties: Mapping[str, Finding]
    _arguments: Mapping[str, Argument] = field(repr=False, compare=False)

    @property
    def verdict(self) -> Verdict:
        """The verdict on the scheme's claims together."""
        return overall(self.properties, self.scheme.claims)

    @cached_property
    def certificate(self) -> str:
        """The text of the certificate file, which ``recheck`` reads."""
        return dumps(Certificate(self.scheme, self.kernels, self.cfl, self.theta, self.properties, self._arguments))

    @cached_property
    def arguments(self) -> Mapping[str, tuple[Lemma, ...]]:
        """The certificate's cases as SymPy objects, for each part of a property that is proved.

        The maximum principle has the parts "row sum", "off-diagonal" and "escape", and the convex update has
        "diagonal" in place of the last. The others are "defined", "first moment", "far rows", "quadratic",
        "symmetry" and "column sum".
        """
        goals = Goals(terms(self.scheme), self.kernels, (1 - self.theta) * self.cfl)
        return immutabledict({part: lemmas(goals, part, found) for part, found in self._arguments.items()})

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "scheme", self.scheme.name
        yield "kernels", self.kernels
        yield "λ", self.cfl
        yield from ((name, finding.verdict) for name, finding in self.properties.items())


class Prover:
    """Decides each part of a property once. ``arguments`` holds those that were proved."""

    def __init__(self, scheme: Scheme, kernels: str, step: sympy.Expr) -> None:
        self.scheme, self.goals = scheme, Goals(terms(scheme), kernels, step)
        self.arguments: dict[str, Argument] = {}
        self._findings: dict[str, Finding] = {}

    def _evaluate(self, r: int, rows: Sequence[int] | None) -> Finding:
        """Raises InputError if a row divides by zero, or diverges for every nonincreasing kernel."""
        if self.goals.may_diverge:
            operator = Operator(self.scheme, load_kernel("constant"), r)
        else:
            operator = formal(self.scheme, r)
        for row in range(operator.first, operator.last + 1) if rows is None else rows:
            operator.row(row)
        return PROVED

    def part(self, part: str) -> Finding:
        """The finding on one part, given that no row divides by zero."""
        if part not in self._findings:

            def exact(r: int, rows: Sequence[int] | None) -> Finding:
                return check_horizon(part, self.scheme, r, self.goals.kernels, self.goals.step, rows)

            decision = Decision(self.goals, part, self._evaluate if part == DEFINED else exact)
            self._findings[part] = decision.run()
            if decision.argument:
                self.arguments[part] = decision.argument
        return self._findings[part]

    def all_of(self, parts: Sequence[str]) -> Finding:
        """The finding on the parts together."""
        defined = self.part(DEFINED)
        return conjunction([conjunction(map(self.part, parts)), defined])


def prove(
    scheme: SchemeLike,
    *,
    kernels: str = "nonincreasing",
    cfl: Text = "1/4",
    theta: Text = 0,
    certificate: PathLike | None = None,
) -> Proof:
    """Decide all eight properties for every r ≥ 1 and every kernel of a class, and write a ``certificate`` file.

    >>> prove("gute-li", cfl="1/(2*sqrt(2))").verdict
    <Verdict.PROVED: 'proved'>
    >>> witness = prove("gute-li", cfl="0.45").properties["convex-update"].witness
    >>> witness.kernel, witness.r, witness.row
    ('constant', 2, 1)
    """
    kernels = read_choice(kernels, "kernels", KERNEL_CLASSES)
    cfl, theta, scheme = read_positive(cfl, "cfl"), read_theta(theta), load_scheme(scheme)
    prover = Prover(scheme, kernels, (1 - theta) * cfl)
    properties = immutabledict({name: prover.all_of(parts) for name, parts in PARTS.items()})
    needed = {part for name, parts in PARTS.items() if properties[name].verdict is Verdict.PROVED for part in parts}
    arguments = {
        part: found for part, found in prover.arguments.items() if part in needed or (needed and part == DEFINED)
    }
    proof = Proof(scheme, kernels, cfl, theta, properties, arguments)
    if certificate is not None:
        write_file(certificate, proof.certificate)
    return proof
