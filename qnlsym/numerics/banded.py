"""A banded matrix stored as blocks of equal rows, which takes O(r²) numbers however fine the grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.linalg import lapack

Array = NDArray[np.float64]

_STORED_ENTRIES = 4096
"""A block with more entries than this is applied as a sliding sum; a smaller one is faster written out."""


def frozen(values: ArrayLike) -> Array:
    """A copy that cannot be written to, for a result."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class RowBlock:
    """Rows ``start`` … ``stop - 1``, where row k holds ``weights`` from column ``k + low`` on.

    The weights span the diagonal, so ``low`` ≤ 0 ≤ ``high``.
    """

    start: int
    stop: int
    low: int
    weights: Array

    def __len__(self) -> int:
        return self.stop - self.start

    @property
    def high(self) -> int:
        """The offset of the last weight."""
        return self.low + len(self.weights) - 1

    @property
    def entries(self) -> int:
        """The entries of the matrix that the block stands for."""
        return len(self) * len(self.weights)

    def scaled(self, factor: float, shift: float = 0.0) -> "RowBlock":
        """The same rows of shift·I + factor·W."""
        weights = factor * self.weights
        weights[-self.low] += shift
        return RowBlock(self.start, self.stop, self.low, weights)


def to_sparse(blocks: Sequence[RowBlock], shape: tuple[int, int], left: int) -> Any:
    """The blocks as a CSR array whose diagonal starts in column ``left``. Other rows are empty."""
    counts = np.zeros(shape[0] + 1, dtype=np.intp)
    columns, values = [np.empty(0, dtype=np.intp)], [np.empty(0)]
    for block in blocks:
        (used,), firsts = block.weights.nonzero(), np.arange(block.start, block.stop) + (left + block.low)
        counts[block.start + 1 : block.stop + 1] = len(used)
        columns.append((firsts[:, None] + used).ravel())
        values.append(block.weights[None, used].repeat(len(firsts), axis=0).ravel())
    return sparse.csr_array((np.concatenate(values), np.concatenate(columns), counts.cumsum()), shape=shape)


def _sliding_sums(u: Array, weights: Array) -> Array:
    """Σ weights[m]·u[k + m] for each k, in every column of u."""
    return np.correlate(u, weights) if u.ndim == 1 else np.apply_along_axis(np.correlate, 0, u, weights)


def product(blocks: Sequence[RowBlock], shape: tuple[int, int], left: int) -> Callable[[Array], Array]:
    """The map u ↦ W u, for a vector or a matrix u, without writing out the long blocks."""
    long = [block for block in blocks if len(block) > 1 and block.entries > _STORED_ENTRIES]
    rest = to_sparse([block for block in blocks if block not in long], shape, left)

    def apply(u: Array) -> Array:
        result: Array = rest @ u
        for block in long:
            window = u[left + block.start + block.low : left + block.stop + block.high]
            result[block.start : block.stop] = _sliding_sums(window, block.weights)
        return result

    return apply


def band_shape(blocks: Sequence[RowBlock]) -> tuple[int, int]:
    """The diagonals below and above the main one, in the square part of the matrix."""
    last = blocks[-1].stop - 1
    return min(last, max(-block.low for block in blocks)), min(last, max(block.high for block in blocks))


def factorise(blocks: Sequence[RowBlock]) -> Callable[[Array], Array] | None:
    """The map b ↦ W⁻¹ b for the square part of W, by one banded LU; None if it is singular to rounding."""
    size = blocks[-1].stop
    below, above = band_shape(blocks)
    band = np.zeros((2 * below + above + 1, size), order="F")
    for block in blocks:
        for offset, weight in enumerate(block.weights, block.low):
            if -below <= offset <= above:
                columns = slice(max(block.start + offset, 0), max(block.stop + offset, 0))
                band[below + above - offset, columns] = weight
    factors, pivots, _ = lapack.dgbtrf(band, below, above, overwrite_ab=True)
    rounding = size * np.finfo(float).eps * min(np.abs(block.weights).max() for block in blocks)
    if not np.abs(factors[below + above]).min() > rounding:
        return None

    def solve(values: Array) -> Array:
        solution: Array = lapack.dgbtrs(factors, below, above, values, pivots)[0]
        return solution

    return solve
