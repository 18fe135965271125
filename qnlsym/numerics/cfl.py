"""The three limits on λ = Δt/h² for one kernel and one r: convex update, von Neumann and spectral."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy
from immutabledict import immutabledict

from qnlsym.analysis.properties.checks import convex_limit
from qnlsym.analysis.von_neumann.growth import growth_factor, region_symbol, row_symbol
from qnlsym.analysis.von_neumann.step_limit import Limit, least, region_limits
from qnlsym.exact.balls import approximate
from qnlsym.exact.signs import sign
from qnlsym.formula.functions import Text
from qnlsym.limits import MAX_SPECTRAL_N
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.options import read_r, read_theta, read_whole
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import SchemeLike, load_scheme
from qnlsym.numerics.assembly import assemble_operator
from qnlsym.results import Result

_DEFAULT_N = 40


@dataclass(frozen=True)
class RegionGrowth:
    """A region's growth factor in ``theta`` and ``lamda``, for every i, r and kernel, and its limit for this one."""

    growth_factor: sympy.Expr
    limit: Limit


@dataclass(frozen=True)
class StepLimits(Result):
    """What ``cfl`` found. A limit is 0 if no small step will do, infinite if every step will, None if undecided.

    ``limiting_row`` sets ``convex_update``. ``spectral`` is a float, for the matrix on the grid h = 1/``n``.
    """

    scheme: Scheme
    kernel: Kernel
    r: int
    n: int
    theta: sympy.Expr
    convex_update: sympy.Expr | None
    limiting_row: int | None
    von_neumann_bounds: Limit
    regions: Mapping[str, RegionGrowth]
    spectral: float | None
    _operator: Operator = field(repr=False, compare=False)

    @property
    def von_neumann(self) -> sympy.Expr | None:
        """The least limit of any row. Unless ``von_neumann_bounds.exact``, it is a proved lower bound."""
        return self.von_neumann_bounds.value

    @property
    def rows(self) -> tuple[int, ...]:
        """One row for each stencil that the scheme has at this r."""
        return tuple(i for i, _ in self._operator.distinct_rows())

    def growth_factor(self, i: int) -> sympy.Expr:
        """g(θ) of row i, with the weights of this kernel and r."""
        weights = {offset: self._operator.measure.expr(weight) for offset, weight in self._operator.row(i).items()}
        return growth_factor(row_symbol(weights), self.theta)

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "scheme", self.scheme.name
        yield "convex update", self.convex_update
        yield "von Neumann" if self.von_neumann_bounds.exact else "von Neumann, at least", self.von_neumann
        yield f"spectral, n = {self.n}", self.spectral
        yield from ((f"g, {name}", region.growth_factor) for name, region in self.regions.items())


def _spectral_limit(operator: Operator, n: int, theta: sympy.Expr) -> float:
    """The least −2·Re μ/((1 − 2θ)·|μ|²) over the eigenvalues μ of the weights among the unknowns."""
    grid = assemble_operator(operator, n)
    matrix = grid.weights[:, grid.interior].toarray()
    scale = float(np.abs(matrix).max()) or 1.0
    values = np.linalg.eigvals(matrix / scale)
    rounding = 16 * len(matrix) * np.finfo(float).eps
    values = values[np.abs(values) > rounding]
    if (values.real > rounding).any():
        return 0.0
    if sign(1 - 2 * theta) != 1 or not len(values):
        return math.inf
    damping = np.where(values.real < -rounding, -values.real, 0.0)
    return float((2 * damping / np.abs(values) ** 2).min()) / scale / approximate(1 - 2 * theta)


def cfl(
    scheme: SchemeLike, *, kernel: KernelLike = "constant", r: int = 3, n: int | None = None, theta: Text = 0
) -> StepLimits:
    """The largest λ = Δt/h² of the θ-method by three criteria.

    ``n`` is the grid of the spectral limit: by default 40, or r + 2 if that is more.

    >>> limits = cfl("gute-li")
    >>> limits.convex_update, limits.von_neumann, round(limits.spectral, 5)
    (108/229, 1/2, 0.50074)
    """
    r, theta = read_r(r), read_theta(theta)
    n = max(_DEFAULT_N, r + 2) if n is None else read_whole(n, "n", 1, MAX_SPECTRAL_N)
    scheme, kernel = load_scheme(scheme), load_kernel(kernel)
    operator = Operator(scheme, kernel, r)
    limits = region_limits(operator, theta)
    regions = {
        region.name: RegionGrowth(growth_factor(region_symbol(region), theta), limits[region.name])
        for region in scheme.regions
        if region.name in limits
    }
    spectral = _spectral_limit(operator, n, theta) if n <= MAX_SPECTRAL_N else None
    convex, row = convex_limit(operator, theta)
    bounds = least(limits.values())
    return StepLimits(scheme, kernel, r, n, theta, convex, row, bounds, immutabledict(regions), spectral, operator)
