"""One run of a scheme: its kernel, grid, step and data."""

import shlex
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy

from qnlsym.errors import InputError
from qnlsym.exact.printing import approximate, exact
from qnlsym.formula.terms import Horizon
from qnlsym.limits import MAX_TESTED_N
from qnlsym.model.kernel import Kernel
from qnlsym.model.operator import shared_operator
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_text import set_options
from qnlsym.model.setting import OWN, read_kernel
from qnlsym.model.time_method import ThetaMethod
from qnlsym.numerics.assembly import Assembly, assemble
from qnlsym.numerics.banded import Array
from qnlsym.numerics.stepping import TimeStepper, steady_solver
from qnlsym.testing.system import Data, System, backward_error


@lru_cache(maxsize=1024)
def covering_n(scheme: Scheme, kernel: Kernel, r: Horizon) -> int:
    """The least n whose grid has every distinct row. It raises InputError if the scheme is undefined there.

    If the weights depend on h, it is the grid that ``verify`` takes.
    """
    operator = shared_operator(scheme, kernel, r)
    n = operator.covering_n
    if max(n, operator.reach) > MAX_TESTED_N:
        raise InputError(
            f"{scheme.origin}: at r = {r} its rows need a grid past the limit of n = {MAX_TESTED_N:,} for "
            "property tests. Use `qnlsym verify`."
        )
    return n


def is_defined(scheme: Scheme, r: Horizon, kernel: Kernel) -> bool:
    """False if the scheme is undefined for the kernel. A fault that its own kernel shows too is raised."""
    try:
        covering_n(scheme, kernel, r)
    except InputError:
        covering_n(scheme, read_kernel(scheme, OWN), r)
        return False
    return True


@dataclass(frozen=True)
class Setting:
    """A scheme with its kernel, r = δ/h, n = 1/h, λ = Δt/h² and θ."""

    scheme: Scheme = field(repr=False)
    kernel: Kernel
    r: Horizon
    n: int
    cfl: sympy.Expr
    theta: sympy.Expr

    @property
    def assembly(self) -> Assembly:
        """The scheme's matrix on this grid."""
        return assemble(self.scheme, n=self.n, kernel=self.kernel, r=self.r)

    def nearby_grids(self) -> range:
        """The grids to draw from: any up to a little past this one or, between walls, this one and some finer."""
        if not self.scheme.bounded:
            return range(1, self.n + 3)
        grids = shared_operator(self.scheme, self.kernel, self.r).grids
        return range(self.n, self.n + 3 * grids.step, grids.step) if grids else range(self.n, self.n + 1)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis would otherwise show every term of the scheme with a failing case."""
        printer.text(repr(self))

    def command(self, name: str, *more: str) -> str:
        """The command line of ``test`` or ``verify`` with this kernel, r, λ and θ, and ``more`` words."""
        words = ["qnlsym", name, self.scheme.origin, *set_options(self.scheme)]
        words += ["--kernel", self.kernel.name, "--r", str(self.r), *more]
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
        return method.step(u, forcing=forcing, data=data) if method else u * np.nan

    solver = cache(lambda: steady_solver(assembly))

    def steady(forcing: Array, data: Array) -> Array:
        try:
            return solver()(forcing, data)
        except InputError:
            return unsolved

    roundoff = backward_error(max(len(block.weights) for block in assembly.blocks))
    unknowns = np.arange(len(assembly.nodes))[assembly.interior]
    # A grid past the limit is the least that holds a witness's row, which therefore stands at one end.
    at_ends = setting.n > MAX_TESTED_N and not setting.scheme.bounded
    probed = abs(assembly.nodes) >= at_ends * (setting.n - 1 - max(assembly.left, assembly.right))
    outward = tuple(column for column in (assembly.flux_matrix * [-1, 1]).T if column.any())
    dt, absorbs = cfl / setting.n**2, setting.scheme.absorbs
    return System(
        assembly.nodes,
        unknowns,
        roundoff,
        step,
        dt,
        assembly.matrix,
        steady,
        absorbs,
        probed,
        outward,
        steps_columns=True,
    )
