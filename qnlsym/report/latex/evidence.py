"""Everything that a derivation reports, computed before any of it is written."""

from dataclasses import dataclass
from functools import cached_property

from qnlsym.analysis.derivations.forcing import Forcing, forcing
from qnlsym.analysis.derivations.moments import Moments, moments
from qnlsym.analysis.properties.verify import Verification, verify
from qnlsym.analysis.truncation.regions import Truncation, truncation
from qnlsym.errors import InputError
from qnlsym.formula.functions import Text
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.options import KERNEL_CLASSES, read_choice
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import SchemeLike
from qnlsym.numerics.cfl import StepLimits, cfl
from qnlsym.prover.prove import Proof, prove
from qnlsym.prover.sharp import SharpLimit, sharp_cfl

_MOST_ROWS = 8


@dataclass(frozen=True)
class Evidence:
    """``general_`` results are in the moments of any kernel. ``proof`` is why there is none, if it is text."""

    verification: Verification
    kernels: str
    moments: Moments
    forcing: Forcing
    general_forcing: Forcing
    local: Truncation
    general_local: Truncation
    model: Truncation
    limits: StepLimits
    proof: Proof | str
    sharp: SharpLimit | None

    @property
    def scheme(self) -> Scheme:
        """The scheme."""
        return self.verification.scheme

    @property
    def kernel(self) -> Kernel:
        """The kernel of the worked example."""
        return self.verification.kernel

    @property
    def r(self) -> int:
        """The r of the worked example."""
        return self.verification.r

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


def gather(
    scheme: SchemeLike, kernel: KernelLike, r: int, solution: Text, step: Text, theta: Text, kernels: str
) -> Evidence:
    """Run the analyses, starting with those that refuse bad input."""
    kernels = read_choice(kernels, "kernels", KERNEL_CLASSES)
    checked = verify(scheme, kernel=kernel, r=r, cfl=step, theta=theta)
    scheme, kernel = checked.scheme, checked.kernel
    forced = forcing(solution, kernel=kernel)
    try:
        proof: Proof | str = prove(scheme, kernels=kernels, cfl=step, theta=theta)
        sharp: SharpLimit | None = sharp_cfl(scheme, kernels=kernels, theta=theta)
    except InputError as error:  # The scheme is not defined for some other r or kernel.
        proof, sharp = str(error).removeprefix(scheme.origin).lstrip(",: ").partition(". ")[0], None
    return Evidence(
        verification=checked,
        kernels=kernels,
        moments=moments(kernel),
        forcing=forced,
        general_forcing=forcing(solution, kernel=None),
        local=truncation(scheme, kernel=kernel, theta=theta),
        general_local=truncation(scheme, kernel=None),
        model=truncation(scheme, kernel=kernel, limit="model"),
        limits=cfl(scheme, kernel=kernel, r=r, theta=theta),
        proof=proof,
        sharp=sharp,
    )
