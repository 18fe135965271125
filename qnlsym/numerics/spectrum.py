"""The spectral step limit, to those digits that rounding leaves intact.

Explicit Euler lets no mode grow while λ ≤ −2·Re μ/|μ|² for every eigenvalue μ of the weights among the unknowns.
A computed eigenvalue is off by about its condition number times the rounding unit, and a drift makes that number
grow exponentially with n. So the matrix is first brought as near to normal as a diagonal similarity can bring it.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve

from qnlsym.numerics.banded import Array
from qnlsym.numerics.extreme_mode import certified_bounds

_WELL_CONDITIONED = 1e3
_NEWTON_STEPS = 100
_LARGE = 300
"""The rows from which it pays to look for one eigenvalue before computing them all."""


def _balanced(matrix: Any) -> Any:
    """D⁻¹AD with the least Frobenius norm, for an irreducible A: Osborne's balancing, by Newton's method in log D.

    That norm exceeds the eigenvalues' own by Henrici's departure from normality. If any D makes A symmetric, this does.
    """
    entries = sparse.coo_array(matrix)
    rows, columns, values = entries.row, entries.col, entries.data
    for _ in range(_NEWTON_STEPS if matrix.shape[0] > 1 else 0):
        squares = sparse.csr_array((values**2, (rows, columns)), shape=matrix.shape)
        gradient = squares.sum(axis=0) - squares.sum(axis=1)
        hessian = sparse.csc_array(laplacian(squares + squares.T))
        step = np.append(0, spsolve(hessian[1:, 1:], -gradient[1:] / 2))
        change = step[columns] - step[rows]
        if not 1e-9 < (size := np.abs(change).max()) < math.inf:
            break
        values = values * np.exp(change / max(1, size))
    return sparse.csr_array((values, (rows, columns)), shape=matrix.shape)


def _eigenvalues(matrix: Any) -> tuple[Any, Array]:
    """The eigenvalues and their condition numbers: the norms of the rows of V⁻¹, for unit eigenvectors V.

    NumPy's LAPACK calls, unlike SciPy's, let another thread take a Ctrl-C.
    """
    values, vectors = np.linalg.eig(matrix.toarray())
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        return values, np.fmin(np.linalg.norm(np.linalg.inv(vectors), axis=1), 1e100)
    return values, np.full(len(values), 1e100)


def _block_bounds(block: Any) -> tuple[float, float]:
    """Bounds on the least −2·Re μ/|μ|² of an irreducible block, whose largest entry is about 1."""
    size = block.shape[0]
    if size > _LARGE and block.nnz > size**2 / 30 and (bounds := certified_bounds(block.toarray())):
        return bounds
    balanced = _balanced(block)
    if size > _LARGE and block.nnz <= size**2 / 30 and (bounds := certified_bounds(balanced)):
        return bounds
    values, conditions = _eigenvalues(balanced)
    radii = 16 * size * np.finfo(float).eps * conditions
    # A well-conditioned eigenvalue within rounding of 0, or of the imaginary axis, is taken to lie there.
    reliable = conditions < _WELL_CONDITIONED
    kept = ~reliable | (np.abs(values) > radii)
    neutral = (reliable & (np.abs(values.real) <= radii))[kept]
    values, radii = values[kept], radii[kept]
    # 1/μ maps the disc of radius ρ about μ to that of radius ρ/gap about conj(μ)/gap.
    gaps = np.abs(values) ** 2 - np.minimum(radii, np.abs(values)) ** 2
    with np.errstate(all="ignore"):
        lower, upper = (np.where(neutral, 0.0, 2 * (side * radii - values.real) / gaps) for side in (-1, 1))
    return float(lower.min(initial=math.inf)), float(upper[radii < 1e-3 * np.abs(values)].min(initial=math.inf))


def _gershgorin_bound(matrix: Any) -> float:
    """A lower bound from Gershgorin's discs; −∞ if one of them reaches into the right half-plane."""
    widths = abs(matrix).sum(axis=1)
    dominant = (widths <= -2 * matrix.diagonal() * (1 + 1e-14)).all()
    return 2 / float(widths.max()) if dominant else -math.inf


def euler_limit_bounds(matrix: Any) -> tuple[float, float]:
    """Bounds on the least −2·Re μ/|μ|² over the nonzero eigenvalues of a sparse matrix. It is negative if one grows."""
    if not (scale := float(abs(matrix).max())):
        return math.inf, math.inf
    matrix = matrix / scale
    count, labels = connected_components(matrix, connection="strong")
    blocks = (np.flatnonzero(labels == label) for label in range(count))
    lower, upper = np.min([_block_bounds(matrix[block][:, block] if count > 1 else matrix) for block in blocks], axis=0)
    return max(float(lower), _gershgorin_bound(matrix)) / scale, float(upper) / scale


def agreed_digits(lower: float, upper: float) -> float | None:
    """The number to as many digits as both bounds round to, if those are at least three."""
    texts = ((f"{lower:.{digits}e}", f"{upper:.{digits}e}") for digits in range(14, 1, -1))
    return next((float(first) for first, second in texts if first == second), None)
