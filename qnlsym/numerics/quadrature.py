"""The continuous operator by quadrature, for the forcings that have no usable closed form.

Taylor's theorem turns every difference under the integral into an average of u″, so nothing cancels,
however small δ or singular the kernel. With ξ = x/δ and R(s) = ∫₀¹ (1 − τ) u″(x + δsτ) dτ,

    nonlocal      L u = ∫₀¹ s²γ(s) (R(s) + R(−s)) ds
    transitional  L u = ∫_ξ¹ s²γ(s) R(−s) ds + ω u″,   ω = 1 − ∫_ξ¹ s(s − ξ) γ(s) ds.

u″ is interpolated at Chebyshev points on each side of x, which makes L u a weighted sum of its values.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from qnlsym.errors import InputError
from qnlsym.exact.balls import approximate
from qnlsym.model.kernel import Kernel
from qnlsym.numerics.clock import warn
from qnlsym.numerics.fields import Function, as_function, evaluate
from qnlsym.numerics.runs import Array
from qnlsym.symbols import s, x

_DEGREES = (4, 8, 16, 32, 64, 128)


def _gauss(edges: Array, count: int) -> tuple[Array, Array]:
    """Gauss's points and weights, one row for each panel."""
    points, weights = legendre.leggauss(count)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (points + 1), half * weights


def _measure(kernel: Kernel, cuts: Array) -> tuple[Array, Array]:
    """A rule for s²γ(s) ds in panels that end at the cuts, and shrink towards the ends of each piece."""
    shrinking = 2.0 ** -np.arange(7, 45)
    pattern = np.concatenate([np.linspace(0, 1, 65), shrinking, 1 - shrinking[:30]])
    points, weights = [], []
    for piece in kernel.pieces:
        lower, upper = approximate(piece.lower), approximate(piece.upper)
        inside = cuts[(lower < cuts) & (cuts < upper)]
        where, widths = _gauss(np.union1d(lower + (upper - lower) * pattern, inside), 20)
        points.append(where.ravel())
        weights.append((widths * where**2 * evaluate(as_function(piece.shape.xreplace({s: x})), where, 0.0)).ravel())
    return np.concatenate(points), np.concatenate(weights) / approximate(kernel.mass)


def _one_side(kernel: Kernel, cuts: Array, degree: int) -> tuple[Array, Array, Array]:
    """Points y in [0, 1]; for each cut ξ, the weights at y of ∫_ξ¹ s²γ (R(s) − R(0)) ds, and ω + ½∫_ξ¹ s²γ ds."""
    nodes = (chebyshev.chebpts2(degree + 1) + 1) / 2
    inverse = np.linalg.inv(chebyshev.chebvander(2 * nodes - 1, degree))

    def basis(y: Array) -> Array:
        values: Array = chebyshev.chebvander(2 * y - 1, degree) @ inverse
        return values

    (tau,), (shares,) = _gauss(np.array([0.0, 1.0]), degree)
    averages = np.einsum("g,gij->ij", shares * (1 - tau), basis(np.outer(tau, nodes)))
    points, masses = _measure(kernel, cuts)
    starts = np.searchsorted(points, cuts)

    def tails(terms: Array) -> Array:
        padded = np.concatenate([terms, np.zeros_like(terms[:1])])
        sums: Array = np.cumsum(padded[::-1], axis=0)[::-1][starts]
        return sums

    weights = tails(masses[:, None] * (basis(points) - basis(np.zeros(1)))) @ averages
    # The mass below the first point is too large to drop for a singular kernel, but the whole is 1.
    second = np.where(cuts == 0, 1.0, tails(masses))
    return nodes, weights, 1 - second / 2 + cuts * tails(masses / points)


def _rule(
    second: Function, kernel: Kernel, delta: float, points: Array, pieces: NDArray[np.str_], degree: int
) -> Function:
    wide, blended = pieces == "nonlocal", pieces == "transitional"
    nodes, weights, centre = _one_side(kernel, np.append(0.0, points[blended] / delta), degree)

    def apply(_: Array, times: Array) -> Array:
        values = evaluate(second, points, times)
        values[:, blended] *= centre[1:]
        for y, weight in zip(delta * nodes, weights.T, strict=True):
            sides = evaluate(second, points[wide] - y, times) + evaluate(second, points[wide] + y, times)
            values[:, wide] += weight[0] * sides
            values[:, blended] += weight[1:] * evaluate(second, points[blended] - y, times)
        return values

    return apply


def operator_by_quadrature(
    second: Function, kernel: Kernel, delta: float, points: Array, pieces: NDArray[np.str_], times: Array
) -> tuple[Function, int]:
    """L u at the points as a function of a column of times, from ``second`` = u″, and the degree it needed.

    ``pieces`` names the piece of L at each point. The degree doubles until the values at ``times`` settle.
    """
    previous = _rule(second, kernel, delta, points, pieces, _DEGREES[0])
    for degree in _DEGREES[1:]:
        rule = _rule(second, kernel, delta, points, pieces, degree)
        coarse, fine = evaluate(previous, points, times), evaluate(rule, points, times)
        change = np.abs(fine - coarse).max() / max(np.abs(fine).max(), np.finfo(float).tiny)
        if not change > 1e-12:  # A value that is not finite is reported, with its place, by the field.
            return previous, degree // 2
        previous = rule
    if change > 1e-2:
        raise InputError(
            f"solution: it varies too fast within delta = {delta:g} for its forcing to be integrated. "
            "Take a smoother solution or a smaller delta."
        )
    if change > 1e-6:
        warn(f"solution: it is so rough that its forcing is integrated only to about {change:.0e} of its size.")
    return previous, degree
