"""A bound on the error where weights depend on x and h, by interval arithmetic over both.

Each Taylor coefficient g(x, h) of a row's error is at most hᵠ·sup|∂ᵠg/∂hᵠ|/q! if its first q derivatives in h vanish
at h = 0. The barrier is a constant where the equation absorbs, a parabola, an exponential, or else the time.
"""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from math import lcm

import sympy
from flint import fmpq

from qnlsym.analysis.truncation.row_orders import RowError
from qnlsym.convergence.barrier import Bound, overhang
from qnlsym.convergence.zones import uniform_rows
from qnlsym.errors import InputError, UnsupportedError
from qnlsym.exact.balls import to_fmpq
from qnlsym.exact.branches import NONSMOOTH
from qnlsym.exact.rational import reduced
from qnlsym.exact.signs import is_zero
from qnlsym.exact.suprema import Box, largest_size, rounded_up, supremum
from qnlsym.model.cover import Grids
from qnlsym.model.layout import next_multiple
from qnlsym.model.operator import Operator
from qnlsym.model.properties import parts
from qnlsym.model.rows import power_sum
from qnlsym.model.weights import Weight
from qnlsym.symbols import T, h, i, maximum, n, x
from qnlsym.trusted.irrational_factors import with_reduced_arguments

_FINEST = 2**16


def _vanishing(value: sympy.Expr, most: int) -> tuple[int, sympy.Expr]:
    """(q, ∂ᵠvalue/∂hᵠ/q!) for the first derivative in h that is not shown to vanish at h = 0, or for q = ``most``."""
    for q in range(most):
        at_zero = value.xreplace({h: sympy.S.Zero})
        if at_zero.has(sympy.nan, sympy.zoo) or not (reduced(at_zero) == 0 or is_zero(at_zero)):
            return q, value
        value = reduced(value.diff(h) / (q + 1))
    return most, value


class _Row:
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

    def on_parabola(self, centre: sympy.Rational, cells: int) -> sympy.Rational:
        """A bound from below on c₂ + (x − centre)·Σ d·w_d/h, and so on −L_h B for B = (R² − (x − centre)²)/2."""
        box, spacing = self.box(cells), sympy.Dummy(positive=True)
        against = self.drift * (centre - self.position.xreplace({h: spacing}))
        return -supremum(against - self.moment(2).xreplace({h: spacing}) / 2, {**box, spacing: box[h]})


class VaryingRows:
    """The bound for an operator whose walls both have data. ``grids`` are those on which the update is convex."""

    def __init__(self, operator: Operator, step: sympy.Expr) -> None:
        self.operator = operator
        operator.scheme.require_second_order()
        if operator.scheme.domain.data_walls < 2:
            raise UnsupportedError("weights that depend on h or x need data at both walls")
        near = (RowError(operator, row) for _, row in operator.layout.near_anchors)
        self.rows = [_Row(each) for each in (*uniform_rows(operator), *near)]
        if (grids := self._enclosed_monotone(step) or self._proved_monotone(step)) is None:
            needed = "the maximum principle" + ", with a convex update at this step," * bool(step)
            raise UnsupportedError(f"{needed} was not shown for all fine grids")
        self.grids = grids

    def _enclosed_monotone(self, step: sympy.Expr) -> Grids | None:
        """The grids on which interval arithmetic shows a convex update, by doubling and bisection."""

        def holds(cells: int) -> bool:
            return all(row.is_monotone(cells, step) for row in self.rows)

        coarse = (fine := self.operator.layout.grids.least) - 1
        while not holds(fine):
            if fine > _FINEST:
                return None
            coarse, fine = fine, 2 * fine
        return Grids(bisect_left(range(fine), True, lo=coarse + 1, key=holds), self.operator.layout.step)

    def _proved_monotone(self, step: sympy.Expr) -> Grids | None:
        """Those on which the prover does. Intervals cannot where a weight comes down to 0, as in a blend."""
        from qnlsym.prover.prove import class_prover

        scheme, kernel, own = self.operator.scheme, self.operator.kernel, self.operator.layout.grids
        with suppress(InputError):  # The scheme is not defined for some other kernel.
            prover = kernel and class_prover(scheme, kernel, self.operator.r)
            needed = parts("convex-update", scheme.absorbs)
            if prover and (grids := prover.hypotheses.grids) and prover.all_of(needed, step):
                return Grids(max(own.least, int(grids.least)), lcm(own.step, grids.step))
        return None

    def _heights(self) -> Iterator[sympy.Rational]:
        """The heights of barriers with −L_h B ≥ 1."""
        cells = self.grids.least
        if (absorption := -max(supremum(row.growth, row.box(cells)) for row in self.rows)) > 0:
            yield 1 / absorption
        left, right = (wall.anchor for wall in self.operator.scheme.domain.walls)
        margin = max(overhang(self.operator)) / cells
        for centre in ((left + right) / 2, left, right):
            with suppress(UnsupportedError):
                if (least := min(row.on_parabola(centre, cells) for row in self.rows)) > 0:
                    yield (max(centre - left, right - centre) + margin) ** 2 / (2 * least)

    def _exponential_barrier(self) -> tuple[sympy.Expr, Grids] | None:
        """The height of B = C − exp(μx), and the grids on which it is a barrier; None unless c₂ ≥ c > 0.

        Let the drift be at least −b, and μ = 2b/c. As eʸ ≥ 1 + y + y²/3 for |y| ≤ 1, rows that reach no further
        than 1/μ have −L_h B ≥ exp(μx)·(2μ²c/3 − μb) = exp(μx)·μb/3.
        """
        cells, (left, right) = self.grids.least, (wall.anchor for wall in self.operator.scheme.domain.walls)
        if (c := -max(supremum(-row.moment(2) / 2, row.box(cells)) for row in self.rows)) <= 0:
            return None
        b = max(c / (right - left), *(supremum(-row.drift, row.box(cells)) for row in self.rows))
        rate, reach = 2 * b / c, max(abs(d) for row in self.rows for d in row.error.row.weights)
        cells = next_multiple(max(cells, int(sympy.ceiling(rate * reach))), self.grids.step)
        exponent = sympy.ceiling(rate * (right - left + sum(overhang(self.operator)) / cells))
        return rounded_up(to_fmpq(3 / (rate * b))) * sympy.exp(exponent), self.grids._replace(least=cells)

    def bound(self, steady: bool) -> tuple[Bound, int, Grids]:
        """The bound, its order in h, and its grids. Only a ``steady`` problem falls back on the exponential."""
        sizes: dict[tuple[int, int], sympy.Rational] = {}
        for row in self.rows:
            for k in range(5):
                q, rest = _vanishing(row.moment(k) if k == 4 else row.function(row.error.defect(k)), 4 - k)
                if rest != 0:
                    size = largest_size(rest, row.box(self.grids.least)) / sympy.factorial(k)
                    sizes[k, k - 2 + q] = max(size, sizes.get((k, k - 2 + q), size))
        if not sizes:
            raise UnsupportedError("the rows have no truncation error in space, so the error has no order in h")
        if (order := min(power for _, power in sizes)) < 1:
            raise UnsupportedError("some rows are not consistent, and the weights depend on h or x")
        height, grids = T, self.grids
        if heights := list(self._heights()):
            height = rounded_up(to_fmpq(min(heights)))
        elif steady:
            height, grids = self._exponential_barrier() or (height, grids)
        error = sympy.Add(*(size * h**power * maximum(k) for (k, power), size in sizes.items()))
        return Bound(height * error, height, needs_time=height == T), order, grids
