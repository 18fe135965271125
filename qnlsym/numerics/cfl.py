"""The three limits on λ = Δt/h² for one kernel and one r: convex update, von Neumann and spectral."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import sympy
from immutabledict import immutabledict

from qnlsym.analysis.properties.checks import convex_limit
from qnlsym.analysis.von_neumann.growth import growth_factor, region_symbol, row_symbol
from qnlsym.analysis.von_neumann.step_limit import Limit, least, region_limits
from qnlsym.formula.functions import Text
from qnlsym.limits import MAX_SPECTRAL_N
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.options import read_r, read_whole
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import SchemeLike, load_scheme
from qnlsym.model.time_method import ThetaMethod
from qnlsym.numerics.assembly import assemble_operator
from qnlsym.numerics.spectrum import agreed_digits, euler_limit_bounds
from qnlsym.results import Result

_DEFAULT_N = 40


@dataclass(frozen=True)
class RegionGrowth:
    """A region's growth factor in the angle ``theta`` and ``lamda``, for every i, r and kernel, and its limit here."""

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
        """The growth factor of row i, with the weights of this kernel and r."""
        weights = {offset: self._operator.measure.expr(weight) for offset, weight in self._operator.row(i).items()}
        return growth_factor(row_symbol(weights), ThetaMethod(self.theta))

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "scheme", self.scheme.name
        yield "convex update", self.convex_update
        yield "von Neumann" if self.von_neumann_bounds.exact else "von Neumann, at least", self.von_neumann
        yield f"spectral, n = {self.n}", self.spectral
        yield from ((f"g, {name}", region.growth_factor) for name, region in self.regions.items())


def _spectral_limit(operator: Operator, n: int, method: ThetaMethod) -> float | None:
    """The largest λ at which no mode of the matrix grows; None if rounding leaves fewer than three digits of it."""
    grid = assemble_operator(operator, n)
    lower, upper = euler_limit_bounds(grid.weights[:, grid.interior])
    if upper < 0 or lower < 0:
        return 0.0 if upper < 0 else None
    gain = float(method.stability_limit(sympy.S.One))
    return math.inf if math.inf in (gain, lower) else agreed_digits(gain * lower, gain * upper)


def cfl(
    scheme: SchemeLike, *, kernel: KernelLike = "constant", r: int = 3, n: int | None = None, theta: Text = 0
) -> StepLimits:
    """The largest λ = Δt/h² of the θ-method by three criteria.

    ``n`` is the grid of the spectral limit: by default 40, or r + 2 if that is more.

    >>> limits = cfl("gute-li")
    >>> limits.convex_update, limits.von_neumann, round(limits.spectral, 5)
    (108/229, 1/2, 0.50074)
    """
    r, method = read_r(r), ThetaMethod.read(theta)
    n = max(_DEFAULT_N, r + 2) if n is None else read_whole(n, "n", 1, MAX_SPECTRAL_N)
    scheme, kernel = load_scheme(scheme), load_kernel(kernel)
    operator = Operator(scheme, kernel, r)
    limits = region_limits(operator, method)
    regions = {
        region.name: RegionGrowth(growth_factor(region_symbol(region), method), limits[region.name])
        for region in scheme.regions
        if region.name in limits
    }
    spectral = _spectral_limit(operator, n, method) if n <= MAX_SPECTRAL_N else None
    convex, row = convex_limit(operator, method.theta)
    bounds = least(limits.values())
    return StepLimits(
        scheme, kernel, r, n, method.theta, convex, row, bounds, immutabledict(regions), spectral, operator
    )
