"""Everything that a derivation reports, computed before any of it is written."""

from functools import cached_property

from qnlsym.analysis.derivations.forcing import forcing
from qnlsym.analysis.truncation.regions import truncation
from qnlsym.convergence.estimate import estimate
from qnlsym.errors import InputError
from qnlsym.findings import Finding
from qnlsym.formula.functions import Text
from qnlsym.formula.terms import Horizon
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.operator import Operator, shared_operator
from qnlsym.model.options import KERNEL_CLASSES, read_choice
from qnlsym.model.scheme import Scheme
from qnlsym.model.targets import NAMED_TARGETS
from qnlsym.model.time_method import ThetaMethod
from qnlsym.numerics.cfl import cfl
from qnlsym.prover.prove import Prover
from qnlsym.prover.sharp import sharp_limit
from qnlsym.report.latex import describe
from qnlsym.verification.verify import verify
from qnlsym.witness import Witness

_MOST_ROWS = 8


class Evidence:
    """The results of the analyses, for a worked example (``kernel``, ``r``) and for the class ``kernels``.

    ``general_forcing`` and ``general_local`` are in the moments of any kernel. If the scheme is not defined for
    some other r or kernel, ``undefined`` says where, and ``proof``, ``sharp`` and ``general_estimate`` are None.
    A scheme ``is_scale_free`` if its weights are linear in the kernel and free of h, and it has no walls.
    """

    def __init__(
        self, scheme: Scheme, kernel: KernelLike, r: Text | None, solution: Text, step: Text, theta: Text, kernels: str
    ) -> None:
        """Run the analyses, starting with those that refuse bad input."""
        self.kernels = read_choice(kernels, "kernels", KERNEL_CLASSES)
        checked = self.verification = verify(scheme, kernel=kernel, r=r, cfl=step, theta=theta)
        self.kernel, self.r, self.cfl = checked.kernel, checked.r, checked.cfl
        self.operator = shared_operator(scheme, self.kernel, self.r)
        self.scheme, self.method = self.operator.scheme, ThetaMethod(checked.theta)
        self.example = describe.example(self.kernel.name, self.r)
        # The one r of the general statements, if the file names one or the example's is not whole.
        fixed = self.r if scheme.r or not isinstance(self.r, int) else None
        self.is_scale_free = not (scheme.bounded or fixed) and scheme.is_linear_in_kernel
        self.has_named_targets = not scheme.bounded and all(
            each.target in (None, *NAMED_TARGETS) for each in scheme.regions
        )
        own = None if self.has_named_targets else scheme
        self.forcing, self.general_forcing = (forcing(solution, kernel=k, scheme=own) for k in (self.kernel, None))
        self.local = truncation(scheme, kernel=self.kernel, r=fixed)
        self.general_local = truncation(scheme, kernel=None) if self.is_scale_free else self.local
        self.model = truncation(scheme, kernel=self.kernel, limit="model")
        self.limits = cfl(scheme, kernel=self.kernel, r=self.r, theta=theta)
        self.estimate = estimate(scheme, kernel=self.kernel, r=self.r, cfl=step, theta=theta)
        self.proof, self.sharp, self.general_estimate, self.undefined = None, None, None, ""
        try:
            prover = Prover(scheme, kernels, fixed)
            self.proof, self.sharp = prover.proof(self.cfl, checked.theta), sharp_limit(prover, checked.theta)
            self.general_estimate = estimate(scheme, kernels=kernels, r=fixed, cfl=step, theta=theta)
        except InputError as error:
            self.undefined = str(error).removeprefix(self.scheme.origin).lstrip(",: ").partition(". ")[0]

    def findings(self, name: str) -> tuple[Finding, Finding | None]:
        """The findings on a property: in the example, and for the whole class if there is one."""
        return self.verification.properties[name], self.proof.properties.get(name) if self.proof is not None else None

    def witness(self, name: str) -> Witness | None:
        """A witness against a property, from the example if that has one."""
        return next((each.witness for each in self.findings(name) if each is not None and each.witness), None)

    def operator_for(self, kernel: str, r: Horizon, n: int | None = None) -> Operator:
        """The exact rows for the kernel, r and grid of a witness."""
        return shared_operator(self.scheme, self.kernel if kernel == self.kernel.name else load_kernel(kernel), r, n)

    @cached_property
    def rows(self) -> list[int]:
        """The rows to tabulate: all that differ if they are few, and else those that matter most."""
        rows = [i for i, _ in self.operator.distinct_rows()]
        regions = [[i for i in rows if self.operator.region(i) is region] for region in self.scheme.regions]
        ends = [each[end] for end in (0, -1) for each in regions if each]
        limiting = (self.verification.limiting_row, self.limits.von_neumann_bounds.row)
        ranked = dict.fromkeys([*(i for i in limiting if i in rows and i is not None), *ends, *rows])
        return sorted(list(ranked)[:_MOST_ROWS])
