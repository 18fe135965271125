"""A row whose weights are functions of x and h, and bounds on them over all fine grids.

Each Taylor coefficient g(x, h) of a row's error is at most hᵠ·sup|∂ᵠg/∂hᵠ|/q! if its first q derivatives in h vanish
at h = 0.
"""

from functools import cached_property
from math import factorial

import sympy
from flint import fmpq

from qnlsym.analysis.truncation.row_orders import RowError
from qnlsym.errors import UnsupportedError
from qnlsym.exact.balls import from_fmpq, to_fmpq
from qnlsym.exact.branches import NONSMOOTH
from qnlsym.exact.rational import reduced
from qnlsym.exact.signs import is_zero
from qnlsym.exact.suprema import Box, largest_size, supremum
from qnlsym.model.rows import power_sum
from qnlsym.model.weights import Weight
from qnlsym.symbols import h, i, n, x
from qnlsym.trusted.irrational_factors import with_reduced_arguments

Sizes = dict[tuple[int, int], sympy.Rational]
"""A bound Σ size·hᵖ·max|u⁽ᵏ⁾|, as the size for each (k, p)."""


def _vanishing(value: sympy.Expr, most: int) -> tuple[int, sympy.Expr]:
    """(q, ∂ᵠvalue/∂hᵠ/q!) for the first derivative in h that is not shown to vanish at h = 0, or for q = ``most``."""
    for q in range(most):
        at_zero = value.xreplace({h: sympy.S.Zero})
        if at_zero.has(sympy.nan, sympy.zoo) or not (reduced(at_zero) == 0 or is_zero(at_zero)):
            return q, value
        value = reduced(value.diff(h) / (q + 1))
    return most, value


class VaryingRow:
    """A typical row, with its weights as functions of x and h."""

    def __init__(self, error: RowError) -> None:
        self.error, self.ends = error, (to_fmpq(error.place.low), to_fmpq(error.place.high))
        self.position = x if error.stretch else sympy.expand(h * sympy.S(error.row.position).xreplace({n: 1 / h}))

    def function(self, weight: Weight) -> sympy.Expr:
        """A weight in x and h."""
        value = self.error.operator.measure.expr(weight).xreplace({i: x / h, n: 1 / h})
        if any(each.free_symbols for each in value.atoms(*NONSMOOTH)):
            raise UnsupportedError("a weight is not a smooth function of x and h")
        return reduced(with_reduced_arguments(value))

    def moment(self, k: int) -> sympy.Expr:
        """Σ w_d·dᵏ."""
        return self.function(power_sum(self.error.row.weights, k))

    @property
    def flux(self) -> sympy.Expr:
        """The weight of h·u′(wall)."""
        return self.function(self.error.flux)

    def _taylor_coefficient(self, k: int) -> sympy.Expr:
        """The error's coefficient of hᵏ⁻²·u⁽ᵏ⁾/k!. For k = 4 it bounds the remainder, that of the flux included."""
        if k < 4:
            return self.function(self.error.defect(k))
        return self.moment(4) + 4 * abs(from_fmpq(self.error.to_wall)) ** 3 * abs(self.flux)

    def truncation_error(self, cells: int) -> Sizes:
        """A bound on the row's error, on all grids n ≥ ``cells``."""
        terms = ((k, *_vanishing(self._taylor_coefficient(k), 4 - k)) for k in range(5))
        return {(k, k - 2 + q): largest_size(rest, self.box(cells)) / factorial(k) for k, q, rest in terms if rest != 0}

    def box(self, cells: int) -> Box:
        """The x and h of this row on all grids n ≥ ``cells``."""
        return {x: self.ends, h: (fmpq(0), fmpq(1, cells))}

    def _scaled_moment(self, k: int, fault: str) -> sympy.Expr:
        """A function whose range holds that of Σ w_d·dᵏ/h²⁻ᵏ. If none is found, it refuses with the ``fault``."""
        q, value = _vanishing(self.moment(k), 2 - k)
        if q < 2 - k:
            raise UnsupportedError(fault)
        return value

    @cached_property
    def growth(self) -> sympy.Expr:
        """A function whose range holds that of Σ w_d/h²."""
        return self._scaled_moment(0, "the weights of a row were not shown to add up to O(h^2)")

    def is_monotone(self, cells: int, step: sympy.Expr) -> bool:
        """True only if its signs are right, and its update is convex, on all grids n ≥ ``cells``."""
        negated = [-self.function(w) if d else -1 - step * self.function(w) for d, w in self.error.row.weights.items()]
        return all(supremum(value, self.box(cells)) <= 0 for value in (*negated, self.growth))

    @cached_property
    def drift(self) -> sympy.Expr:
        """A function whose range holds that of Σ d·w_d/h."""
        return self._scaled_moment(1, "the drift of a row was not shown to stay bounded")

    def _on_parabola(self, centre: sympy.Rational, cells: int) -> tuple[sympy.Expr, Box]:
        """A function and a box on which its range holds that of c₂ + (x − centre)·Σ d·w_d/h.

        That is L_h ψ for ψ = (x − centre)²/2, but for the row sum times ψ.
        """
        box, spacing = self.box(cells), sympy.Dummy(positive=True)
        if self.error.flux and self.error.place == (centre, centre):  # Beside a Neumann wall Σ d·w_d is of size 1.
            drifting = self.moment(1) * reduced((self.position - centre) / h)
        else:
            drifting = self.drift * (self.position.xreplace({h: spacing}) - centre)
        return drifting + self.moment(2).xreplace({h: spacing}) / 2, {**box, spacing: box[h]}

    def least_on_parabola(self, centre: sympy.Rational, cells: int) -> sympy.Rational:
        """A bound from below on −L_h B for B = (R² − (x − centre)²)/2 ≥ 0, on all grids n ≥ ``cells``."""
        value, box = self._on_parabola(centre, cells)
        return -supremum(-value, box)

    def largest_on_parabola(self, centre: sympy.Rational, cells: int) -> sympy.Rational:
        """A bound from above on L_h ψ for ψ = (x − centre)²/2, on all grids n ≥ ``cells``."""
        return supremum(*self._on_parabola(centre, cells))
