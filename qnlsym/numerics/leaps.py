"""Explicit Euler, m = 2ʲ steps at a time, with the largest error over all the steps found by branch and bound.

Let vᵏ⁺¹ = A vᵏ + G·a(tₖ) on the unknowns, where v is u or its error, and a′ = D·a. Then vᵏ⁺ᵐ = Aᵐ vᵏ + Hₘ·a(tₖ), with
H₁ = G and H₂ₘ = Aᵐ Hₘ + Hₘ·exp(mΔt·D).

Within a leap, v is off its chord by at most m²/8·max‖w‖, where wᵏ = vᵏ⁺² − 2vᵏ⁺¹ + vᵏ. As wᵏ⁺¹ = A wᵏ + G·Δ²a(tₖ),

    max‖v‖ ≤ max(‖vᵏ‖, ‖vᵏ⁺ᵐ‖) + m²/8·K·(‖wᵏ‖ + m·max‖G·Δ²a‖),

in the maximum norm, where K ≥ ‖Aⁱ‖ for all i < m. A leap is halved while that bound passes the largest ‖v‖ yet seen.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.band_powers import PANEL, PanelMatrix
from qnlsym.numerics.banded import Array, band_shape, to_sparse
from qnlsym.numerics.fields import Field
from qnlsym.numerics.residual import residual
from qnlsym.numerics.time_factors import closed_factors
from qnlsym.numerics.time_steps import TimeGrid

_TOLERANCE = 1e-10
"""The share of the largest error by which a step that is not visited may pass it."""

_MAX_ENTRIES = 2**22
"""The entries of the highest power of A. The lower powers together have two or three times as many."""

_MAX_GROWTH = 1e4
"""The K, or the ‖exp(mΔt·D)‖, from which a run takes single steps: it is unstable, or leaps would lose digits."""

_MAX_HALVINGS = 1000
"""The leaps that one batch may halve. Past that the error is too rough in time for them to pay."""


class NoLeapError(Exception):
    """The rest of the run must be taken in single steps."""


class _State(NamedTuple):
    """vᵏ and a(tₖ)."""

    v: Array
    factors: Array

    @property
    def size(self) -> float:
        """‖vᵏ‖."""
        return float(np.abs(self.v).max())


@dataclass(frozen=True, eq=False)
class _Leap:
    """For m ``steps``: the ``power`` Aᵐ, the ``response`` Hₘ, and the ``increment`` exp(mΔt·D) − I.

    For all i < m, ``growth`` is a K ≥ ‖Aⁱ‖, and ``factor_growth`` bounds each entry of |exp(iΔt·D)|.
    """

    steps: int
    power: PanelMatrix
    response: Array
    increment: Array
    growth: float
    factor_growth: Array

    def doubled(self) -> "_Leap":
        """The leap of 2m steps."""
        shift = np.eye(len(self.increment)) + self.increment
        growth = self.growth * max(self.power.norm, 1.0)
        factor_growth = np.maximum(self.factor_growth, np.abs(shift) @ self.factor_growth)
        if not (growth < _MAX_GROWTH and (np.abs(shift) < _MAX_GROWTH).all()):
            raise NoLeapError
        response = self.power @ self.response + self.response @ shift
        increment = self.increment + self.increment @ shift
        return _Leap(2 * self.steps, self.power.squared(), response, increment, growth, factor_growth)

    def after(self, start: _State) -> _State:
        """The state m steps later."""
        v = self.power @ start.v + self.response @ start.factors
        return _State(v, start.factors + self.increment @ start.factors)


def cheapest_leap(assembly: Assembly, time_grid: TimeGrid, frames: int) -> tuple[float, int]:
    """The rough seconds of a run with the best longest leap m that fits in memory, and that m.

    Aᵐ spreads like m steps of a random walk, to 8.5 standard deviations either way, or more if steps are long.
    """
    size, band = assembly.shape[0], sum(band_shape(assembly.blocks))
    moments = (np.abs(each.weights) @ np.arange(each.low, each.high + 1) ** 2.0 for each in assembly.blocks)
    variance, squaring, plans = time_grid.cfl * max(moments), 0.0, [(math.inf, 1)]
    for level in range((time_grid.steps // frames).bit_length()):
        width = min(size, PANEL + 17 * math.sqrt(2**level * variance) + 6 * band)
        if size * width <= _MAX_ENTRIES:
            leaps = (time_grid.steps >> level) + level * frames
            plans.append((squaring + leaps * (2e-5 + 2e-10 * size * width), 2**level))
        squaring += 3e-4 + size * width * (3e-9 + 1e-10 * min(size, 2 * width))
    return min(plans)


@dataclass(eq=False)
class Leaps:
    """Leaps of up to ``longest`` steps, for the ``matrix`` A and the ``source`` G·a. v is u less ``exact``, if any.

    ``increment`` is exp(Δt·D) − I.
    """

    time_grid: TimeGrid
    matrix: Any
    source: Field
    increment: Array
    exact: Field | None
    longest: int
    _leaps: list[_Leap] = field(default_factory=list, init=False)

    def _leap(self, level: int) -> _Leap:
        """The leap of 2^level steps."""
        if not self._leaps:
            power, identity = PanelMatrix.from_sparse(self.matrix), np.eye(len(self.increment))
            self._leaps.append(_Leap(1, power, self.source.shapes.T, self.increment, 1.0, identity))
        while len(self._leaps) <= level:
            self._leaps.append(self._leaps[-1].doubled())
        return self._leaps[level]

    def _bulge(self, leap: _Leap, start: _State) -> float:
        """m²/8·K·(‖wᵏ‖ + m·max‖G·Δ²a‖), which bounds the distance of v from its chord."""
        change = self.increment @ start.factors
        first = self.matrix @ start.v - start.v + start.factors @ self.source.shapes
        second = self.matrix @ first - first + change @ self.source.shapes
        forced = self.source.sizes @ leap.factor_growth @ np.abs(self.increment @ change)
        return float(leap.steps**2 / 8 * leap.growth * (np.abs(second).max() + leap.steps * forced))

    def _largest(self, taken: list[tuple[int, _State, _State]], known: float) -> float:
        """The largest of ``known`` and ‖v‖ at every step of the leaps, each given as its level and its two ends."""
        largest, halvings = max(known, *(end.size for *_, end in taken)), 0
        while taken:
            level, start, end = taken.pop()
            room = largest * (1 + _TOLERANCE) - max(start.size, end.size)
            if level == 0 or self._bulge(self._leap(level), start) <= room:
                continue
            if (halvings := halvings + 1) > _MAX_HALVINGS:
                raise NoLeapError
            middle = self._leap(level - 1).after(start)
            largest = max(largest, middle.size)
            taken += [(level - 1, start, middle), (level - 1, middle, end)]
        return largest

    def advance(self, u: Array, start: int, stop: int, error: float) -> float:
        """Take the unknowns u in place from one step to another. Returns the largest of ``error`` and those on the way.

        If it raises NoLeapError, u is as it was.
        """
        steps, taken = [start], []
        while steps[-1] < stop:
            steps.append(steps[-1] + 2 ** (min(stop - steps[-1], self.longest).bit_length() - 1))
        times = np.array([self.time_grid.time(step) for step in steps])
        before, after = self.exact.values(times[[0, -1]]) if self.exact else (0.0, 0.0)
        factors = np.reshape(self.source.factors(times), (-1, len(times))).T
        end = _State(u - before, factors[0])
        for (step, following), at_step in zip(pairwise(steps), factors, strict=False):
            level, state = (following - step).bit_length() - 1, _State(end.v, at_step)
            taken.append((level, state, end := self._leap(level).after(state)))
        error = self._largest(taken, error) if self.exact else error
        u[:] = end.v + after
        return error


def find_leaps(
    assembly: Assembly, time_grid: TimeGrid, forcing: Field, data: Field, exact: Field | None, longest: int
) -> Leaps | None:
    """The leaps of an explicit run, if its fields are sums Σ a(t)·g(x) whose factors a are ``closed_factors``."""
    source = residual(assembly, time_grid, forcing, exact) if exact else forcing
    if source is None or not (source.separable and data.separable):
        return None
    if (closed := closed_factors([*source.products, *data.products])) is None:
        return None
    matrix = to_sparse([block.scaled(time_grid.cfl, 1) for block in assembly.blocks], assembly.shape, assembly.left)
    shapes = {factor: np.zeros(assembly.shape[0]) for factor in closed.factors}
    for factor, shape in source.products.items():
        shapes[factor] += shape if exact else time_grid.dt * shape
    for factor, values in data.products.items():
        shapes[factor] += matrix[:, assembly.data] @ values
    source = Field(source.place, source.points, shapes)
    return Leaps(time_grid, matrix[:, assembly.interior], source, closed.increment(time_grid.dt), exact, longest)
