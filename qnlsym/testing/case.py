"""One run of a scheme: its kernel, grid, step and data."""

import shlex
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from qnlsym.errors import InputError
from qnlsym.exact.balls import approximate
from qnlsym.exact.printing import exact
from qnlsym.limits import MAX_TESTED_N
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import load_kernel
from qnlsym.model.operator import shared_operator
from qnlsym.model.scheme import Scheme
from qnlsym.model.time_method import ThetaMethod
from qnlsym.numerics.assembly import Assembly, assemble_operator
from qnlsym.numerics.banded import Array
from qnlsym.numerics.stepping import TimeStepper, steady_state
from qnlsym.testing.system import Data, System, backward_error


def covering_n(scheme: Scheme, kernel: Kernel, r: int) -> int:
    """The least n whose grid has every distinct row. It raises InputError if the scheme is undefined there."""
    operator = shared_operator(scheme, kernel, r)
    n = max(-operator.first, operator.last) + 1
    if max(n, operator.reach) > MAX_TESTED_N:
        raise InputError(
            f"{scheme.origin}: at r = {r} its rows need a grid past the limit of n = {MAX_TESTED_N:,} for "
            "property tests. Use `qnlsym verify`."
        )
    return n


def is_defined(scheme: Scheme, r: int, kernel: Kernel) -> bool:
    """False if the kernel is too singular for the scheme. A fault that the constant kernel shows too is raised."""
    try:
        covering_n(scheme, kernel, r)
    except InputError:
        covering_n(scheme, load_kernel("constant"), r)
        return False
    return True


@dataclass(frozen=True)
class Setting:
    """A scheme with its kernel, r = δ/h, n = 1/h, λ = Δt/h² and θ."""

    scheme: Scheme = field(repr=False)
    kernel: Kernel
    r: int
    n: int
    cfl: sympy.Expr
    theta: sympy.Expr

    @property
    def assembly(self) -> Assembly:
        """The scheme's matrix on this grid."""
        return assemble_operator(shared_operator(self.scheme, self.kernel, self.r), self.n)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis would otherwise show every term of the scheme with a failing case."""
        printer.text(repr(self))

    def command(self, name: str, *more: str) -> str:
        """The command line of ``test`` or ``verify`` with this kernel, r, λ and θ, and ``more`` words."""
        words = ["qnlsym", name, self.scheme.origin, "--kernel", self.kernel.name, "--r", str(self.r), *more]
        return shlex.join([*words, "--cfl", exact(self.cfl), *(["--theta", exact(self.theta)] if self.theta else [])])


@dataclass(frozen=True, eq=False)
class Case:
    """A setting, and data on its grid."""

    setting: Setting
    data: Data


@lru_cache(maxsize=256)
def system_of(setting: Setting) -> System:
    """The solver's own step and steady solution for a setting."""
    assembly, cfl = setting.assembly, approximate(setting.cfl)
    unsolved = np.full(len(assembly.nodes), np.nan)
    try:
        method = TimeStepper(assembly, cfl=cfl, method=ThetaMethod(setting.theta))
    except InputError:  # The implicit step is singular, which the properties report.
        method = None

    def step(u: Array, forcing: Array, data: Array) -> Array:
        return method.step(u, forcing=forcing, data=data) if method else unsolved

    def steady(forcing: Array, data: Array) -> Array:
        try:
            return steady_state(assembly, forcing=forcing, data=data)
        except InputError:
            return unsolved

    roundoff = backward_error(max(len(block.weights) for block in assembly.blocks))
    unknowns = np.arange(len(assembly.nodes))[assembly.interior]
    # A grid past the limit is the least that holds a witness's row, which therefore stands at one end.
    probed = abs(assembly.nodes) >= (setting.n > MAX_TESTED_N) * (setting.n - 1 - max(assembly.left, assembly.right))
    return System(assembly.nodes, unknowns, roundoff, step, cfl / setting.n**2, assembly.matrix, steady, probed=probed)
