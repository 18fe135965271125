"""Explicit Euler, m = 2ʲ steps at a time, with the largest error over all the steps found by branch and bound.

Let vᵏ⁺¹ = A vᵏ + G·a(tₖ) on the unknowns, where v is u or its error, and a′ = D·a. Then vᵏ⁺ᵐ = Aᵐ vᵏ + Hₘ·a(tₖ), with
H₁ = G and H₂ₘ = Aᵐ Hₘ + Hₘ·exp(mΔt·D).

Within a leap, v is off its chord by at most m²/8·max‖w‖, where wᵏ = vᵏ⁺² − 2vᵏ⁺¹ + vᵏ. As wᵏ⁺¹ = A wᵏ + G·Δ²a(tₖ),

    max‖v‖ ≤ max(‖vᵏ‖, ‖vᵏ⁺ᵐ‖) + m²/8·K·(‖wᵏ‖ + m·max‖G·Δ²a‖),

in the maximum norm, where K ≥ ‖Aⁱ‖ for all i < m. A leap is halved while that bound passes the largest ‖v‖ yet seen.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.band_powers import PANEL, PanelMatrix
from qnlsym.numerics.banded import Array, band_shape
from qnlsym.numerics.fields import Field
from qnlsym.numerics.residual import residual
from qnlsym.numerics.time_factors import closed_factors
from qnlsym.numerics.time_steps import TimeGrid

_TOLERANCE = 1e-10
"""The share of the largest error by which a step that is not visited may pass it."""

_MAX_ENTRIES = 2**24
"""The entries of all the powers of A."""

_MAX_GROWTH = 1e4
"""The K, or the ‖exp(mΔt·D)‖, from which a run takes single steps: it is unstable, or leaps would lose digits."""

_HALVING_PER_BATCH = 0.1
"""The estimated seconds of halving after which a batch ends early."""

_SPARE_SECONDS = 0.5
"""The estimated seconds by which halving may cost more than single steps, before leaps are given up."""


class NoLeapError(Exception):
    """The rest of the run must be taken in single steps."""


class _State(NamedTuple):
    """k, vᵏ and a(tₖ)."""

    step: int
    v: Array
    factors: Array

    @property
    def size(self) -> float:
        """‖vᵏ‖."""
        return float(np.abs(self.v).max())


@dataclass(frozen=True, eq=False)
class _Leap:
    """For m ``steps``: the ``power`` Aᵐ, the ``response`` Hₘ, and the ``increment`` exp(mΔt·D) − I.

    ``deficit`` is 1 − Aᵐ·1, by which each row sum falls short of 1, worked out apart from the power.
    For all i < m, ``growth`` is a K ≥ ‖Aⁱ‖, and ``factor_growth`` bounds each entry of |exp(iΔt·D)|.
    """

    steps: int
    power: PanelMatrix
    response: Array
    increment: Array
    deficit: Array
    growth: float
    factor_growth: Array

    @cached_property
    def _row_sum_correction(self) -> Array:
        """What rounding took from each row sum of Aᵐ. That doubles with each squaring, and constants would drift."""
        return 1 - self.deficit - self.power @ np.ones(len(self.deficit))

    def doubled(self) -> "_Leap":
        """The leap of 2m steps."""
        shift = np.eye(len(self.increment)) + self.increment
        growth = self.growth * max(self.power.norm, 1.0)
        factor_growth = np.maximum(self.factor_growth, np.abs(shift) @ self.factor_growth)
        if not (growth < _MAX_GROWTH and (np.abs(shift) < _MAX_GROWTH).all()):
            raise NoLeapError
        response = self.power @ self.response + self.response @ shift
        increment, deficit = self.increment + self.increment @ shift, self.deficit + self.power @ self.deficit
        return _Leap(2 * self.steps, self.power.squared(), response, increment, deficit, growth, factor_growth)

    def after(self, start: _State) -> _State:
        """The state m steps later."""
        v = self.power @ start.v + self._row_sum_correction * start.v + self.response @ start.factors
        return _State(start.step + self.steps, v, start.factors + self.increment @ start.factors)


def cheapest_leap(assembly: Assembly, time_grid: TimeGrid, frames: int) -> tuple[float, int]:
    """The rough seconds of a run with the best longest leap m that fits in memory, and that m.

    Aᵐ spreads like m steps of a random walk, to 8.5 standard deviations either way, or more if steps are long.
    """
    size, band = assembly.shape[0], sum(band_shape(assembly.blocks))
    moments = (np.abs(each.weights) @ np.arange(each.low, each.high + 1) ** 2.0 for each in assembly.blocks)
    variance, squaring, entries, plans = time_grid.cfl * max(moments), 0.0, 0.0, [(math.inf, 1)]
    for level in range((time_grid.steps // frames).bit_length()):
        width = min(size, PANEL + 17 * math.sqrt(2**level * variance) + 6 * band)
        if (entries := entries + size * width) <= _MAX_ENTRIES:
            leaps = (time_grid.steps >> level) + level * frames
            plans.append((squaring + leaps * (2e-5 + 2e-10 * size * width), 2**level))
        squaring += 3e-4 + size * width * (3e-9 + 1e-10 * min(size, 2 * width))
    return min(plans)


@dataclass(eq=False)
class Leaps:
    """Leaps of up to ``longest`` steps, for the ``source`` G·a. v is u less ``exact``, if there is one.

    ``increment`` is exp(Δt·D) − I, and ``change`` applies cfl·W to the values at all nodes. Leaps are given up if
    halving them costs more than single steps would, at ``step_seconds`` each.
    """

    assembly: Assembly
    time_grid: TimeGrid
    change: Callable[[Array], Array]
    source: Field
    increment: Array
    exact: Field | None
    longest: int
    step_seconds: float
    _leaps: list[_Leap] = field(default_factory=list, init=False)
    _spent_seconds: float = field(default=0.0, init=False)

    @cached_property
    def _halving_seconds(self) -> float:
        return 1e-4 + 2e-9 * sum(block.entries for block in self.assembly.blocks)

    def _difference(self, v: Array) -> Array:
        """(A − I)·v."""
        return self.change(np.concatenate([np.zeros(self.assembly.left), v, np.zeros(self.assembly.right)]))

    def _leap(self, level: int) -> _Leap:
        """The leap of 2^level steps."""
        if not self._leaps:
            power = PanelMatrix.from_blocks([block.scaled(self.time_grid.cfl, 1) for block in self.assembly.blocks])
            deficit, identity = -self._difference(np.ones(self.assembly.shape[0])), np.eye(len(self.increment))
            self._leaps.append(_Leap(1, power, self.source.shapes.T, self.increment, deficit, 1.0, identity))
        while len(self._leaps) <= level:
            self._leaps.append(self._leaps[-1].doubled())
        return self._leaps[level]

    def _bulge(self, leap: _Leap, start: _State) -> float:
        """m²/8·K·(‖wᵏ‖ + m·max‖G·Δ²a‖), which bounds the distance of v from its chord."""
        change = self.increment @ start.factors
        first = self._difference(start.v) + start.factors @ self.source.shapes
        second = self._difference(first) + change @ self.source.shapes
        forced = self.source.sizes @ leap.factor_growth @ np.abs(self.increment @ change)
        return float(leap.steps**2 / 8 * leap.growth * (np.abs(second).max() + leap.steps * forced))

    def _largest(self, taken: list[tuple[int, _State, _State]], known: float) -> tuple[float, _State]:
        """The largest of ``known`` and ‖v‖ in the leaps, and the state up to which every step is accounted for.

        Each leap is given as its level and its two ends. The state is the last of them, unless much had to be halved.
        """
        largest, pending = max(known, *(end.size for *_, end in taken)), taken[::-1]
        enough = self._spent_seconds + _HALVING_PER_BATCH
        while True:
            level, start, end = pending.pop()
            room = largest * (1 + _TOLERANCE) - max(start.size, end.size)
            if level and not self._bulge(self._leap(level), start) <= room:
                middle = self._leap(level - 1).after(start)
                largest = max(largest, middle.size)
                pending += [(level - 1, middle, end), (level - 1, start, middle)]
                self._spent_seconds += self._halving_seconds
            elif not pending or self._spent_seconds > enough:
                return largest, end

    def advance(self, u: Array, start: int, stop: int, error: float) -> tuple[int, float]:
        """Take the unknowns u in place from one step towards another. If it raises NoLeapError, u is as it was.

        Returns the step that was reached, and the largest of ``error`` and the errors that were met.
        """
        if self._spent_seconds > _SPARE_SECONDS + start * self.step_seconds:
            raise NoLeapError
        steps, taken = [start], []
        while steps[-1] < stop:
            steps.append(steps[-1] + 2 ** (min(stop - steps[-1], self.longest).bit_length() - 1))
        times = np.array([self.time_grid.time(step) for step in steps])
        factors = np.reshape(self.source.factors(times), (-1, len(times))).T
        end = _State(start, u - self.exact.at(times[0]) if self.exact else u, factors[0])
        for (step, following), at_step in zip(pairwise(steps), factors, strict=False):
            level, state = (following - step).bit_length() - 1, _State(step, end.v, at_step)
            taken.append((level, state, end := self._leap(level).after(state)))
        if self.exact:
            error, end = self._largest(taken, error)
        u[:] = end.v + self.exact.at(self.time_grid.time(end.step)) if self.exact else end.v
        return end.step, error


def find_leaps(
    assembly: Assembly,
    time_grid: TimeGrid,
    forcing: Field,
    data: Field,
    exact: Field | None,
    longest: int,
    step_seconds: float,
) -> Leaps | None:
    """The leaps of an explicit run, if its fields are sums Σ a(t)·g(x) whose factors a are ``closed_factors``."""
    source = residual(assembly, time_grid, forcing, exact) if exact else forcing
    if source is None or not (source.separable and data.separable):
        return None
    if (closed := closed_factors([*source.products, *data.products])) is None:
        return None
    change = assembly.euler_change(time_grid.cfl)
    shapes = {factor: np.zeros(assembly.shape[0]) for factor in closed.factors}
    for factor, shape in source.products.items():
        shapes[factor] += shape if exact else time_grid.dt * shape
    for factor, values in data.products.items():
        shapes[factor] += change(np.insert(values, assembly.left, np.zeros(assembly.shape[0])))
    source, increment = Field(source.place, source.points, shapes), closed.increment(time_grid.dt)
    return Leaps(assembly, time_grid, change, source, increment, exact, longest, step_seconds)
