"""What the properties run on: a time step and perhaps its matrix, from a scheme or from a user's code."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from qnlsym.numerics.banded import Array, frozen

Indices = NDArray[np.intp]

Step = Callable[[Array, Array, Array], Array]
"""(u at every node, f at the unknowns, the next values at the data nodes) ↦ the next u; NaN if there is none."""

Steady = Callable[[Array, Array], Array]
"""(f at the unknowns, values at the data nodes) ↦ the u with −L u = f; NaN if there is none."""

_BATCH_VALUES = 2**18
EPSILON = float(np.finfo(float).eps)


def backward_error(terms: int, epsilon: float = EPSILON) -> float:
    """8(m + 4)·ε: a bound on the relative backward error of a product or a solve with rows of m terms.

    A sum of m products, with its weights and λ rounded, errs by at most (m + 4)·ε of the sum of their
    sizes. An LU solve adds (3/2)·m·ε·‖|L||U|‖ times an increment of at most 2‖u‖, which the factor 8
    covers while ‖|L||U|‖ ≤ 2‖A‖.
    """
    return 8 * (terms + 4) * epsilon


def max_norm(values: ArrayLike) -> float:
    """The maximum norm."""
    return float(np.abs(values).max(initial=0))


@dataclass(frozen=True, eq=False)
class Data:
    """``initial`` at every node, ``forcing`` at the unknowns, and a row of ``boundary`` values for each step.

    ``flux`` holds the outward slope of u at each wall whose flux the scheme uses. If it is empty, they are 0.
    """

    initial: Array
    forcing: Array
    boundary: Array
    flux: Array = field(default_factory=lambda: np.zeros(0))

    def cooling(self) -> "Data":
        """The same data with no source: the positive parts of f and of the outward slopes are dropped."""
        if not (self.forcing.any() or self.flux.any()):
            return self
        return replace(self, forcing=np.minimum(self.forcing, 0), flux=np.minimum(self.flux, 0))

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            copy = np.add(values, 0.0, dtype=float)  # Adding zero turns −0 into 0.
            copy.setflags(write=False)
            object.__setattr__(self, name, copy)


class Coefficient(NamedTuple):
    """The entry of a matrix in the ``row`` and ``column`` of two positions among the nodes."""

    value: float
    row: int
    column: int


@dataclass(frozen=True, eq=False)
class System:
    """A discrete problem u′ = L u + f in floats. ``nodes`` labels u, and ``unknowns`` holds the computed positions.

    ``matrix`` is L, with a row for each unknown, and ``roundoff`` the relative error of a product with it. A step
    that takes no forcing has ``dt`` = 0. If ``includes_zero``, 0 counts among the data, as when data nodes are left
    out. Unit spikes are tried at the positions ``probed``. Each of the ``flux_columns`` is what a unit outward slope
    at one wall adds to L u. If it ``steps_columns``, ``step`` also takes many levels, as the columns of a matrix.
    """

    nodes: Indices
    unknowns: Indices
    roundoff: float
    step: Step
    dt: float = 0.0
    matrix: Any = None
    steady: Steady | None = None
    includes_zero: bool = False
    probed: slice | NDArray[np.bool_] = field(default_factory=lambda: slice(None))
    flux_columns: tuple[Array, ...] = ()
    steps_columns: bool = False

    def source(self, data: Data) -> Array:
        """The forcing together with the terms in the flux."""
        if not self.flux_columns:
            return data.forcing
        return sum((slope * column for slope, column in zip(data.flux, self.flux_columns, strict=False)), data.forcing)

    @cached_property
    def known(self) -> Indices:
        """The positions of the data nodes."""
        return np.delete(np.arange(len(self.nodes)), self.unknowns)

    @cached_property
    def norm(self) -> float:
        """‖L‖ in the maximum norm."""
        return 0.0 if self.matrix is None else max_norm(abs(self.matrix).sum(axis=1))

    def allowance(self, size: float, steps: int = 1) -> float:
        """What rounding can add to values of this size. A convex update does not amplify earlier errors."""
        return steps * self.roundoff * (1 + self.dt * self.norm) * size

    def data_maximum(self, values: Array) -> float:
        """The bound that a maximum principle sets: the largest of the data."""
        return float(values.max(initial=0.0 if self.includes_zero else -np.inf))

    def spike(self, position: int, height: float, level: float = 0.0) -> Data:
        """One unforced step from ``level`` with ``height`` at one node, while the data nodes stay."""
        initial = np.full(len(self.nodes), level)
        initial[position] = height
        return Data(initial, np.zeros(len(self.unknowns)), initial[None, self.known])

    def levels(self, data: Data) -> Iterator[Array]:
        """u after each step."""
        u, source = data.initial, self.source(data)
        for following in data.boundary:
            yield (u := self.step(u, source, following))

    @cached_property
    def least_coefficient(self) -> Coefficient:
        """The least entry of the step's matrix, whose columns are the steps from unit spikes."""
        found, nodes = list[tuple[float, int, int]](), np.arange(len(self.nodes))
        probed, width = nodes[self.probed], _BATCH_VALUES // len(nodes) + 1
        for columns in (probed[start : start + width] for start in range(0, len(probed), width)):
            u = self._steps_from(frozen(nodes[:, None] == columns))[self.unknowns]
            u = np.where(np.isfinite(u), u, -np.inf)
            rows = self.unknowns[u.argmin(axis=0)]
            found += zip(u.min(axis=0).tolist(), rows.tolist(), columns.tolist(), strict=True)
        return Coefficient(*min(found))

    def _steps_from(self, levels: Array) -> Array:
        """One unforced step from each column, while the data nodes stay."""
        if self.steps_columns:
            return self.step(levels, np.zeros(1), levels[self.known])
        forcing = frozen(np.zeros(len(self.unknowns)))
        return np.array([self.step(frozen(u), forcing, u[self.known]) for u in levels.T]).reshape(-1, len(levels)).T

    @cached_property
    def off_diagonal(self) -> tuple[Array, Indices, Indices]:
        """The values, rows and columns of the nonzero entries of L off its diagonal."""
        entries = self.matrix.tocoo()
        rows = self.unknowns[entries.row]
        used = (rows != entries.col) & (entries.data != 0)
        return entries.data[used], rows[used], entries.col[used]

    @cached_property
    def least_weight(self) -> Coefficient:
        """The least of those entries, or 0 if there is none. The sign condition is that it is not negative."""
        values, rows, columns = self.off_diagonal
        if not len(values):
            return Coefficient(0.0, 0, 0)
        return Coefficient(values.min(), int(rows[values.argmin()]), int(columns[values.argmin()]))

    @cached_property
    def disconnected(self) -> Indices:
        """The unknowns from which no chain of nonzero entries of L leads to data, or to a row that absorbs."""
        _, rows, columns = self.off_diagonal
        root, ends = len(self.nodes), self.known
        if len(np.unique(rows[columns < rows])) == len(self.unknowns):  # Steps to the left can end only at data.
            return self.unknowns[:0]
        if self.includes_zero:
            ends = np.r_[ends, self.unknowns[self.matrix.sum(axis=1) < -self.roundoff * self.norm]]
        sources, targets = np.r_[columns, np.full(len(ends), root)], np.r_[rows, ends]
        graph = sparse.csr_matrix((np.ones(len(sources)), (sources, targets)), shape=(root + 1, root + 1))
        return np.setdiff1d(self.unknowns, sparse.csgraph.breadth_first_order(graph, root, return_predecessors=False))

    def steady_solution(self, data: Data) -> Array:
        """The u with −L u = f that takes the initial values at the data nodes."""
        assert self.steady is not None
        return self.steady(self.source(data), data.initial[self.known])

    @cached_property
    def green_function(self) -> tuple[float, list[Data]]:
        """‖L⁻¹‖, and the forcing or boundary datum −1 at one node whose steady solution rises highest above 0.

        Under the sign condition none does, and the norm is that of the solution for f = 1. Otherwise the columns of
        the Green's function −L⁻¹ and of the Poisson kernel are solved for one by one.
        """
        zero = self.spike(0, 0)
        norm = max_norm(self.steady_solution(replace(zero, forcing=np.ones(len(self.unknowns)))))
        if self.least_weight.value >= 0:
            return norm, []
        row_sums, highest, worst = np.zeros(len(self.nodes)), 0.0, []
        for position in np.arange(len(self.nodes))[self.probed]:
            forced = self.unknowns == position
            data = replace(zero, forcing=-1.0 * forced) if forced.any() else self.spike(position, -1)
            u = self.steady_solution(data)
            row_sums += abs(u) * forced.any()
            if u.max() > highest:
                highest, worst = u.max(), [data]
        return max(norm, max_norm(row_sums)), worst

    @cached_property
    def worst_data(self) -> list[Data]:
        """The data most likely to break a principle: −1 under the least coefficient or weight, constants, outflows.

        Random data rarely show one small negative weight among large positive ones. These always do.
        """
        least = [self.least_coefficient, self.least_weight] if self.steady else [self.least_coefficient]
        places = dict.fromkeys(entry.column for entry in least)
        dips = [self.spike(place, -1, level) for level in (0.0, 1.0) for place in places]
        outflows = [replace(self.spike(0, 0), flux=-unit) for unit in np.eye(len(self.flux_columns))]
        constants = [self.spike(0, 1, 1.0), self.spike(0, -1, -1.0)]
        return [*dips, *constants, *outflows, *(self.green_function[1] if self.steady else [])]
