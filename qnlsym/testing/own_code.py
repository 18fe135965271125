"""The maximum principle for a user's own matrix or step function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from qnlsym.errors import InputError
from qnlsym.exact.printing import approximate
from qnlsym.formula.functions import Text
from qnlsym.limits import MAX_TESTED_NODES
from qnlsym.model.options import read_method, read_positive, read_whole
from qnlsym.model.time_method import ThetaMethod
from qnlsym.numerics.banded import Array
from qnlsym.testing.counterexample import PropertyError
from qnlsym.testing.draws import data_for
from qnlsym.testing.inputs import StepFunction, UserStep, read_matrix, read_rtol
from qnlsym.testing.properties import PROPERTIES, SIGN_CONDITION, TABLE, violations
from qnlsym.testing.search import EXAMPLES, read_examples_and_seed, search
from qnlsym.testing.system import Indices, System, backward_error

Interior = slice | ArrayLike
"""Where the unknowns stand among the nodes: a slice, their positions or a mask."""


def _read_interior(interior: Interior, size: int, rows: int) -> Indices:
    """The positions of the unknowns among ``size`` nodes, for code with this many ``rows`` or results."""
    try:
        unknowns = np.arange(size)[interior if isinstance(interior, slice) else np.asarray(interior)]
    except (IndexError, TypeError, ValueError) as error:
        raise InputError(f"interior: {error}. Expected a slice, positions or a mask for {size} nodes.") from None
    if unknowns.ndim != 1 or not 0 < len(unknowns) == len(set(unknowns)) or rows not in (size, len(unknowns)):
        wanted = "at least one node" if rows == size else f"{rows} nodes, one for each row or result,"
        raise InputError(f"interior: expected {wanted} and none twice.")
    return np.asarray(unknowns)


def _between_fixed_ends(fixed: NDArray[np.bool_], what: str) -> Indices:
    """The positions between the fixed ones at either end."""
    moving = np.flatnonzero(~fixed)
    if not len(moving):
        raise InputError(f"{what}: it couples no node to another, so there is nothing to check.")
    return np.arange(moving[0], moving[-1] + 1)


def _omits_data(unknowns: Indices, size: int) -> bool:
    """Whether an end has no data node, so that the data there must have been left out."""
    return bool(unknowns.min() == 0 or unknowns.max() == size - 1)


def _matrix_unknowns(matrix: Any) -> Indices:
    """The rows that couple nodes if L is square, and otherwise the columns that hold its heaviest diagonal."""
    rows, size = matrix.shape
    if rows == size:
        return _between_fixed_ends((matrix != 0).sum(axis=1) == (matrix.diagonal() != 0), "matrix")
    shift = min(range(size - rows + 1), key=lambda k: -abs(matrix.diagonal(k)).sum())
    return np.arange(shift, shift + rows)


def _solver(square: Any) -> Callable[[Array], Array]:
    """b ↦ A⁻¹b by sparse LU factorisation."""
    try:
        return splu(sparse.csc_matrix(square)).solve  # type: ignore[no-any-return]
    except RuntimeError:  # It is singular, which the properties report.
        return lambda values: np.full(len(values), np.nan)


def _matrix_system(matrix: Any, unknowns: Indices, roundoff: float, dt: float, method: ThetaMethod) -> System:
    """The θ-method and the steady problem for a user's L, sharing no code with the solver."""
    old, new = approximate(method.explicit_weight), approximate(method.implicit_weight)
    size, square = matrix.shape[1], matrix[:, unknowns]
    known = np.setdiff1d(np.arange(size), unknowns)
    implicit, inverse = _solver(sparse.eye_array(len(unknowns)) - new * dt * square), _solver(-square)

    def step(u: Array, forcing: Array, data: Array) -> Array:
        level = np.array(u)
        level[known] = old * u[known] + new * data
        level[unknowns] += implicit(dt * (matrix @ level + forcing))
        level[known] = data
        return level

    def steady(forcing: Array, data: Array) -> Array:
        u = np.zeros(size)
        u[known] = data
        u[unknowns] = inverse(matrix @ u + forcing)
        return u

    return System(np.arange(size), unknowns, roundoff, step, dt, matrix, steady, _omits_data(unknowns, size))


def _check(system: System, names: Sequence[str], examples: int, seed: int) -> None:
    """Raise PropertyError for the first of the named properties that the worst data, or random data, break."""
    __tracebackhide__ = True
    examples, seed = read_examples_and_seed(examples, seed)
    found = violations(system, system.worst_data, names)
    found = found or search(data_for(system), lambda data: violations(system, [data], names), examples, seed)
    for counterexample in found.values():
        raise PropertyError(counterexample)


def check_matrix(
    matrix: Any,
    *,
    dt: Text | None = None,
    theta: Text = 0,
    interior: Interior | None = None,
    rtol: float = 0.0,
    examples: int = EXAMPLES,
    seed: int = 0,
) -> None:
    """Raise PropertyError if L, dense or sparse, breaks the static principle or the sign condition.

    With ``dt`` it checks every property. L has a column for each node, and a row for each unknown or each node.
    Unless ``interior`` says where the unknowns stand, rows at the ends with nothing off the diagonal belong to data
    nodes. ``rtol`` is the relative error of entries that come from quadrature.

    >>> check_matrix([[1, -2, 1, 0], [0, 1, -2, 1]], dt=0.5)
    >>> check_matrix([[1, -2, 1, 0], [-0.01, 1.01, -2, 1]])
    Traceback (most recent call last):
    qnlsym.testing.counterexample.PropertyError: sign-condition: u is largest at u[2], yet L u = 0.01 > 0 there: ...
    """
    __tracebackhide__ = True
    matrix, epsilon = read_matrix(matrix)
    rows, size = matrix.shape
    unknowns = _matrix_unknowns(matrix) if interior is None else _read_interior(interior, size, rows)
    matrix = matrix[unknowns] if rows == size else matrix
    if (matrix[:, unknowns].diagonal() > 0).all():
        raise InputError(
            "matrix: its diagonal is positive, but that of L is negative. Negate it if it is -L; for an update "
            "matrix A, use check_step(lambda u: A @ u, size=...)."
        )
    roundoff = backward_error(int(np.diff(matrix.indptr).max()), epsilon) + read_rtol(rtol)
    length = 1 / (abs(matrix).max() or 1) if dt is None else approximate(read_positive(dt, "dt"))
    system = _matrix_system(matrix, unknowns, roundoff, length, read_method(theta))
    _check(system, ["static", SIGN_CONDITION, "constants"] if dt is None else list(TABLE), examples, seed)


def check_step(
    step: UserStep,
    *,
    size: int,
    interior: Interior | None = None,
    rtol: float = 0.0,
    examples: int = EXAMPLES,
    seed: int = 0,
) -> None:
    """Raise PropertyError if ``step``, an unforced time step on ``size`` nodes, breaks the maximum principle.

    Unless ``interior`` says where the unknowns stand, nodes at the ends that it keeps or sets to zero are
    data. It may be nonlinear. ``rtol`` is the relative error of an iterative or ill-conditioned solve.

    >>> def heat(u):
    ...     u[1:-1] += 0.6 * (u[2:] - 2 * u[1:-1] + u[:-2])
    >>> check_step(heat, size=5)
    Traceback (most recent call last):
    qnlsym.testing.counterexample.PropertyError: bounded: step 1 gives u[1] = 0.2, though no datum exceeds 0 ...
    """
    __tracebackhide__ = True
    size = read_whole(size, "size", 1, MAX_TESTED_NODES)
    function = StepFunction(step, size)
    roundoff = 2 * backward_error(size, function.epsilon) + read_rtol(rtol)
    whole = function.outputs == size
    after = function(function.generic) if whole else function.generic
    zeroed = abs(after) <= roundoff
    if interior is not None:
        unknowns = _read_interior(interior, size, function.outputs)
    elif whole:
        unknowns = _between_fixed_ends(zeroed | (abs(after - function.generic) <= 8 * function.epsilon), "step")
    else:
        raise InputError(
            f"step: it returns {function.outputs} values for {size} nodes. Say where they stand, with "
            "interior=slice(start, stop)."
        )
    known = np.setdiff1d(np.arange(size), unknowns)

    def advance(u: Array, _: Array, data: Array) -> Array:
        level = np.empty(size)
        level[unknowns], level[known] = function(u)[unknowns if whole else slice(None)], data
        return level

    includes_zero = _omits_data(unknowns, size) or bool(zeroed[known].any())
    system = System(np.arange(size), unknowns, roundoff, advance, includes_zero=includes_zero)
    _check(system, [name for name in PROPERTIES if name != "static"], examples, seed)
