"""A scheme on the grid x = i/n, in floating point, from the same rows as the exact stencils."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qnlsym.errors import InputError
from qnlsym.limits import MAX_MATRIX_ENTRIES, MAX_ROWS
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.options import read_n, read_r
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import SchemeLike, load_scheme
from qnlsym.numerics.banded import Array, RowBlock, band_shape, frozen, to_sparse
from qnlsym.results import Result


@dataclass(frozen=True, eq=False)
class Assembly(Result):
    """The rows i = −n+1 … n−1 of a scheme, acting on the unknowns and on the data nodes beside them.

    There are ``left`` data nodes from i = −n down (at least r) and ``right`` from i = n up (at least 1):
    as many as the rows reach. ``blocks`` holds the rows compactly; the matrices are built on first use.
    """

    scheme: Scheme
    kernel: Kernel
    r: int
    n: int
    left: int
    right: int
    blocks: tuple[RowBlock, ...] = field(repr=False)

    @property
    def runs(self) -> tuple[RowBlock, ...]:
        """Another name for ``blocks``."""
        return self.blocks

    @property
    def shape(self) -> tuple[int, int]:
        """The number of unknowns, and of nodes."""
        return 2 * self.n - 1, self.left + 2 * self.n - 1 + self.right

    @property
    def nodes(self) -> NDArray[np.intp]:
        """The index i of every node, in order."""
        return np.arange(1 - self.n - self.left, self.n + self.right)

    @property
    def x(self) -> Array:
        """The position i/n of every node."""
        return self.nodes / self.n

    @property
    def interior(self) -> slice:
        """Where the unknowns stand among the nodes."""
        return slice(self.left, self.left + self.shape[0])

    @property
    def data(self) -> NDArray[np.intp]:
        """Where the data nodes stand among the nodes."""
        return np.concatenate([np.arange(self.left), np.arange(self.interior.stop, self.shape[1])])

    @cached_property
    def weights(self) -> Any:
        """h²·L as a ``scipy.sparse.csr_array``: a row for each unknown, a column for each node."""
        self._check_size(sum(block.entries for block in self.blocks), "matrix")
        return to_sparse(self.blocks, self.shape, self.left)

    @cached_property
    def matrix(self) -> Any:
        """L itself, which is ``weights``/h². ``matrix[:, interior]`` is its square part."""
        return self.weights * float(self.n**2)

    def check_band(self) -> None:
        """Refuse a grid whose banded factors would not fit in memory."""
        below, above = band_shape(self.blocks)
        self._check_size((2 * below + above + 1) * self.shape[0], "factorisation")

    def _check_size(self, entries: int, what: str) -> None:
        if entries > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"n = {self.n}, r = {self.r}: the {what} is past the limit of {MAX_MATRIX_ENTRIES:,} entries. "
                "Use a smaller n or r."
            )

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "scheme", self.scheme.name
        yield "grid", f"n = {self.n}, r = {self.r}"
        yield "matrix", f"{self.shape[0]} × {self.shape[1]}"


def _block(start: int, stop: int, row: Mapping[int, float]) -> RowBlock:
    low = min([0, *row])
    weights = np.zeros(max([0, *row]) - low + 1)
    weights[[offset - low for offset in row]] = list(row.values())
    return RowBlock(start, stop, low, frozen(weights))


def _blocks(operator: Operator, n: int) -> Iterator[RowBlock]:
    first, last = 1 - n, n - 1
    if operator.settled:
        first, last = max(first, operator.first), min(last, operator.last)
    elif n * operator.r > 10 * MAX_ROWS:
        raise InputError(
            f"{operator.scheme.origin}: every row differs, so n*r is limited to {10 * MAX_ROWS:,}. "
            "Use a smaller n or r."
        )
    for row, group in groupby(range(first, last + 1), key=operator.floats):
        rows = list(group)
        start = 0 if rows[0] == first else rows[0] + n - 1
        yield _block(start, 2 * n - 1 if rows[-1] == last else rows[-1] + n, row)


def assemble_operator(operator: Operator, n: int) -> Assembly:
    """The assembly of an operator that has a kernel. Several grids can share the operator's rows."""
    assert operator.kernel is not None
    blocks = tuple(_blocks(operator, n))
    if not all(np.isfinite(block.weights).all() for block in blocks):
        raise InputError(f"{operator.scheme.origin}: a weight is too large for floating point. Rescale it.")
    left = max(operator.r, *(-block.start - block.low for block in blocks))
    right = max(1, *(block.stop + block.high - (2 * n - 1) for block in blocks))
    return Assembly(operator.scheme, operator.kernel, operator.r, n, left, right, blocks)


def assemble(scheme: SchemeLike, *, n: int, kernel: KernelLike = "constant", r: int = 3) -> Assembly:
    """The scheme as a sparse matrix on the grid h = 1/n, δ = r·h.

    >>> grid = assemble("splice", n=2, r=2)
    >>> grid.nodes.tolist(), grid.nodes[grid.interior].tolist()
    ([-3, -2, -1, 0, 1, 2], [-1, 0, 1])
    >>> grid.weights.toarray()[1:].tolist()
    [[0.0, 0.21875, 0.125, -0.6875, 0.125, 0.21875], [0.0, 0.0, 0.0, 1.0, -2.0, 1.0]]
    """
    n, r = read_n(n), read_r(r)
    return assemble_operator(Operator(load_scheme(scheme), load_kernel(kernel), r), n)
