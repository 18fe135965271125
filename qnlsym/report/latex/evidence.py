"""Everything that a derivation reports, computed before any of it is written."""

from functools import cached_property

from qnlsym.analysis.derivations.forcing import forcing
from qnlsym.analysis.truncation.regions import truncation
from qnlsym.errors import InputError
from qnlsym.findings import Finding, Witness
from qnlsym.formula.functions import Text
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.options import KERNEL_CLASSES, read_choice
from qnlsym.model.scheme_file import SchemeLike
from qnlsym.model.time_method import ThetaMethod
from qnlsym.numerics.cfl import cfl
from qnlsym.prover.prove import prove
from qnlsym.prover.sharp import sharp_cfl
from qnlsym.report.latex import describe
from qnlsym.verification.verify import verify

_MOST_ROWS = 8


class Evidence:
    """The results of the analyses, for a worked example (``kernel``, ``r``) and for the class ``kernels``.

    ``general_forcing`` and ``general_local`` are in the moments of any kernel. If the scheme is not defined for
    some other r or kernel, ``undefined`` says where, and ``proof`` and ``sharp`` are None.
    """

    def __init__(
        self, scheme: SchemeLike, kernel: KernelLike, r: int, solution: Text, step: Text, theta: Text, kernels: str
    ) -> None:
        """Run the analyses, starting with those that refuse bad input."""
        self.kernels = read_choice(kernels, "kernels", KERNEL_CLASSES)
        checked = self.verification = verify(scheme, kernel=kernel, r=r, cfl=step, theta=theta)
        self.scheme, self.kernel, self.r, self.cfl = checked.scheme, checked.kernel, checked.r, checked.cfl
        self.method, self.example = ThetaMethod(checked.theta), describe.example(self.kernel.name, self.r)
        self.forcing, self.general_forcing = (forcing(solution, kernel=each) for each in (self.kernel, None))
        self.local, self.general_local = (truncation(self.scheme, kernel=each) for each in (self.kernel, None))
        self.model = truncation(self.scheme, kernel=self.kernel, limit="model")
        self.limits = cfl(self.scheme, kernel=self.kernel, r=r, theta=theta)
        self.proof, self.sharp, self.undefined = None, None, ""
        try:
            self.proof = prove(self.scheme, kernels=kernels, cfl=step, theta=theta)
            self.sharp = sharp_cfl(self.scheme, kernels=kernels, theta=theta)
        except InputError as error:
            self.undefined = str(error).removeprefix(self.scheme.origin).lstrip(",: ").partition(". ")[0]

    def findings(self, name: str) -> tuple[Finding, Finding | None]:
        """The findings on a property: in the example, and for the whole class if there is one."""
        return self.verification.properties[name], self.proof.properties.get(name) if self.proof is not None else None

    def witness(self, name: str) -> Witness | None:
        """A witness against a property, from the example if that has one."""
        return next((each.witness for each in self.findings(name) if each is not None and each.witness), None)

    @cached_property
    def operator(self) -> Operator:
        """The exact rows of the worked example."""
        return Operator(self.scheme, self.kernel, self.r)

    def operator_for(self, kernel: str, r: int) -> Operator:
        """The exact rows for the kernel and r of a witness."""
        own = (kernel, r) == (self.kernel.name, self.r)
        return self.operator if own else Operator(self.scheme, load_kernel(kernel), r)

    @cached_property
    def rows(self) -> list[int]:
        """The rows to tabulate: all that differ if they are few, and else those that matter most."""
        rows = self.limits.rows
        regions = [[i for i in rows if self.operator.region(i) is region] for region in self.scheme.regions]
        ends = [each[end] for end in (0, -1) for each in regions if each]
        limiting = (self.limits.limiting_row, self.limits.von_neumann_bounds.row)
        ranked = dict.fromkeys([*(i for i in limiting if i in rows and i is not None), *ends, *rows])
        return sorted(list(ranked)[:_MOST_ROWS])
