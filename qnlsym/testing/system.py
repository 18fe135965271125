"""What the properties run on: a time step and perhaps its matrix, from a scheme or from a user's code."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from qnlsym.numerics.runs import Array, frozen

Indices = NDArray[np.intp]

Step = Callable[[Array, Array, Array], Array]
"""(u at every node, f at the unknowns, the next values at the data nodes) ↦ the next u; NaN if there is none."""

Steady = Callable[[Array, Array], Array]
"""(f at the unknowns, values at the data nodes) ↦ the u with −L u = f; NaN if there is none."""

EPSILON = float(np.finfo(float).eps)


def rounding(terms: int, epsilon: float = EPSILON) -> float:
    """8(m + 4)·ε: a bound on the relative backward error of a product or a solve with rows of m terms.

    A sum of m products, with its weights and λ rounded, errs by at most (m + 4)·ε of the sum of their
    sizes. An LU solve adds (3/2)·m·ε·‖|L||U|‖ times an increment of at most 2‖u‖, which the factor 8
    covers while ‖|L||U|‖ ≤ 2‖A‖.
    """
    return 8 * (terms + 4) * epsilon


def size_of(values: ArrayLike) -> float:
    """The maximum norm."""
    return float(np.abs(values).max(initial=0))


@dataclass(frozen=True, eq=False)
class Data:
    """``initial`` at every node, ``forcing`` at the unknowns, and a row of ``boundary`` values for each step."""

    initial: Array
    forcing: Array
    boundary: Array

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            object.__setattr__(self, name, frozen(np.add(values, 0.0)))  # Adding zero turns −0 into 0.


class Coefficient(NamedTuple):
    """The share of the node at position ``column`` in the one at ``row``."""

    value: float
    row: int
    column: int


@dataclass(frozen=True, eq=False)
class System:
    """``nodes`` names the entries of u, and ``unknowns`` holds the positions of those that are not data.

    ``matrix`` is L, with a row for each unknown, and ``unit`` the relative error of a product with it.
    A step that takes no forcing has ``dt`` = 0. If ``grounded``, some data nodes are left out and are 0.
    """

    nodes: Indices
    unknowns: Indices
    unit: float
    step: Step | None = None
    dt: float = 0.0
    matrix: Any = None
    steady: Steady | None = None
    grounded: bool = False

    @cached_property
    def known(self) -> Indices:
        """The positions of the data nodes."""
        return np.setdiff1d(np.arange(len(self.nodes)), self.unknowns)

    @cached_property
    def norm(self) -> float:
        """‖L‖ in the maximum norm."""
        return 0.0 if self.matrix is None else size_of(abs(self.matrix).sum(axis=1))

    def allowance(self, size: float, steps: int = 1) -> float:
        """What rounding can add to values of this size. A convex update does not amplify earlier errors."""
        return steps * self.unit * (1 + self.dt * self.norm) * size

    def ceiling(self, values: Array) -> float:
        """The largest of the values and of the data that are left out."""
        return float(values.max(initial=0.0 if self.grounded else -np.inf))

    def spike(self, position: int, height: float, level: float = 0.0) -> Data:
        """One unforced step from ``level`` with ``height`` at one node, while the data nodes stay."""
        initial = np.full(len(self.nodes), level)
        initial[position] = height
        return Data(initial, np.zeros(len(self.unknowns)), initial[None, self.known])

    def levels(self, data: Data) -> Iterator[Array]:
        """u after each step."""
        assert self.step is not None
        u = data.initial
        for following in data.boundary:
            yield (u := self.step(u, data.forcing, following))

    @cached_property
    def least_coefficients(self) -> tuple[Coefficient, float]:
        """The least coefficient of the step and the least on its diagonal, from a unit spike at every node."""
        found, diagonal = [], np.zeros(len(self.nodes))
        for column in range(len(self.nodes)):
            u = next(self.levels(self.spike(column, 1)))
            u = np.where(np.isfinite(u), u, -np.inf)
            row = self.unknowns[u[self.unknowns].argmin()]
            found.append(Coefficient(float(u[row]), int(row), column))
            diagonal[column] = u[column]
        return min(found), float(diagonal[self.unknowns].min())

    @cached_property
    def links(self) -> tuple[Indices, Indices, Array]:
        """The rows, columns and values of the nonzero entries of L off its diagonal."""
        entries = self.matrix.tocoo()
        rows = self.unknowns[entries.row]
        used = (rows != entries.col) & (entries.data != 0)
        return rows[used], entries.col[used], entries.data[used]

    @cached_property
    def trapped(self) -> Indices:
        """The unknowns from which no chain of nonzero entries of L leads to data."""
        rows, columns, _ = self.links
        root, ends = len(self.nodes), self.known
        if self.grounded:
            ends = np.r_[ends, self.unknowns[self.matrix.sum(axis=1) < -self.unit * self.norm]]
        sources, targets = np.r_[columns, np.full(len(ends), root)], np.r_[rows, ends]
        graph = sparse.csr_matrix((np.ones(len(sources)), (sources, targets)), shape=(root + 1, root + 1))
        return np.setdiff1d(self.unknowns, breadth_first_order(graph, root, return_predecessors=False))

    @cached_property
    def inverse_norm(self) -> float:
        """‖L⁻¹‖ if the static principle holds: the size of the solution for f = 1 and zero data."""
        assert self.steady is not None
        return size_of(self.steady(np.ones(len(self.unknowns)), np.zeros(len(self.known))))

    @cached_property
    def aimed(self) -> list[Data]:
        """The data most likely to break a principle: a dip under the least coefficient or weight, and constants.

        Random data rarely show one small negative weight among large positive ones. These always do.
        """
        places = [self.least_coefficients[0].column] if self.step else []
        if self.matrix is not None and len(self.links[2]):
            places.append(int(self.links[1][self.links[2].argmin()]))
        dips = [self.spike(place, -1, level) for level in (0.0, 1.0) for place in dict.fromkeys(places)]
        return [*dips, self.spike(0, 1, 1.0), self.spike(0, -1, -1.0)]
