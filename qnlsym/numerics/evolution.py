"""One time-dependent run, taken in batches of steps so that memory does not grow with their number."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from qnlsym.errors import InputError
from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.banded import Array, band_shape
from qnlsym.numerics.fields import Field
from qnlsym.numerics.leaps import Leaps, NoLeapError, cheapest_leap, find_leaps
from qnlsym.numerics.stepping import TimeStepper
from qnlsym.numerics.time_steps import TimeGrid

if TYPE_CHECKING:
    from qnlsym.numerics.compiled import CompiledEuler

_BATCH_VALUES = 2**16
"""The values in one array of a batch: few enough to stay in the cache."""

_BATCH_SECONDS = 0.05
"""The time between chances to stop."""

_BATCH_LEAPS, _SAMPLES = 32, 98
"""The longest leaps in one batch, and the times in it at which the size of each field is taken."""

_WORTH_LEAPING = 0.05
"""The seconds that leaps must save."""

_LOADING_SECONDS = 0.5
"""The time that Numba takes to load a cached loop."""

_BLOW_UP = 1e6
"""A run stops at this multiple of max|data| + t·max|f|, which a maximum principle would never pass."""


class BlowUpError(InputError):
    """The numerical solution grew without bound."""


class _NumpySteps:
    """The θ-method, behind the same call as the compiled path."""

    def __init__(self, assembly: Assembly, time_grid: TimeGrid, forcing: Field, exact: Field | None) -> None:
        self.stepper = TimeStepper(assembly, cfl=time_grid.cfl, method=time_grid.method)
        self.forcing, self.exact = forcing, exact

    def advance(self, u: Array, times: Array, data: Array) -> float:
        """Step u in place through the times, and return the largest error."""
        # One array serves for the sources, the levels and the errors in turn: fresh pages cost more than the steps.
        old, new = self.stepper.old_weight, self.stepper.new_weight
        work = self.forcing.values(times[:-1] if old else times[1:])
        if old and new:
            work *= old
            work += new * self.forcing.values(times[1:])
        work *= self.stepper.dt
        self.stepper.advance(u, data, work)
        if self.exact is None:
            return 0.0
        work -= self.exact.values(times[1:])
        return float(np.abs(work, out=work).max())


@dataclass(eq=False)
class Evolution:
    """u_t = L u + f from the level ``u``, which is overwritten as the run goes.

    ``forcing`` and ``exact`` live on the unknowns, ``data`` and ``exact_data`` on the data nodes.
    ``error`` is the largest |u − exact| so far, over the nodes for which an exact field is given.
    ``kept`` holds the levels at the steps in ``keep``. ``manufactured`` says that f was derived from ``exact``.
    ``leaps`` take many steps at a time, once they are planned. ``leapt`` and ``compiled`` say whether
    any steps were taken by them, and by Numba.
    """

    assembly: Assembly
    time_grid: TimeGrid
    u: Array
    forcing: Field
    data: Field
    exact: Field | None = None
    exact_data: Field | None = None
    keep: tuple[int, ...] = ()
    manufactured: bool = False
    kept: list[Array] = field(default_factory=list, init=False)
    step: int = field(default=0, init=False)
    error: float = field(default=0.0, init=False)
    leaps: Leaps | None = field(default=None, init=False)
    leapt: bool = field(default=False, init=False)
    compiled: bool = field(default=False, init=False)
    _leap_seconds: float = field(default=0.0, init=False)
    _initial_size: float = field(default=0.0, init=False)

    @property
    def finished(self) -> bool:
        """Whether the last step has been taken."""
        return self.step == self.time_grid.steps

    def _fields(self) -> list[Field]:
        return [each for each in (self.forcing, self.data, self.exact, self.exact_data) if each is not None]

    def plan_leaps(self, may_compile: bool) -> None:
        """Leap, if the run can and that is estimated to beat single steps."""
        steps, is_measured = self.time_grid.steps, self.exact is not None
        if self.time_grid.method.implicit_weight or self.exact_data is not None or is_measured != self.manufactured:
            return
        seconds, longest = cheapest_leap(self.assembly, self.time_grid, max(len(self.keep) - 1, 1))
        plain, best = self.step_seconds(False), self.step_seconds(may_compile)
        if _WORTH_LEAPING + seconds < min(steps * plain, _LOADING_SECONDS + steps * best):
            self.leaps = find_leaps(self.assembly, self.time_grid, self.forcing, self.data, self.exact, longest, best)
            self._leap_seconds = seconds

    def step_seconds(self, compiled: bool) -> float:
        """A rough cost of one step, good to a factor of about three. With leaps, it is their cost per step."""
        if self.leaps:
            return self._leap_seconds / self.time_grid.steps
        size = self.assembly.shape[0]
        products = sum(block.entries for block in self.assembly.blocks) + sum(
            each.shapes.size for each in self._fields()
        )
        formulas = sum(len(each.points) * each.effort for each in self._fields() if not each.separable)
        if compiled:
            return 1e-7 + 5e-11 * products + 1e-8 * formulas
        solves = size * (60 + sum(band_shape(self.assembly.blocks))) if self.time_grid.method.implicit_weight else 0
        return 6e-6 + 8e-9 * size + 3e-10 * (products + solves) + 1e-8 * formulas

    def _longest_batch(self, compiled: bool) -> int:
        if self.leaps:
            return _BATCH_LEAPS * self.leaps.longest
        factored = compiled and all(each.separable for each in self._fields())
        width = len(self.data.points) + 1 if factored else len(self.u)
        return max(1, min(_BATCH_VALUES // width, int(_BATCH_SECONDS / self.step_seconds(compiled))))

    def batches(self, compiled: bool) -> Iterator[None]:
        """Run on, yielding after each batch. If leaps must be given up it stops early, and a second call steps."""
        self.compiled = compiled and not self.leaps
        take = partial(self._leap, self.leaps) if self.leaps else partial(self._step, self._stepper(compiled))
        if self.step == 0:
            self._begin()
        shortest, longest = self.leaps.longest if self.leaps else 16, self._longest_batch(compiled)
        for stop in self.keep[len(self.kept) :] or (self.time_grid.steps,):
            while self.step < stop:
                # Batches start short, so that a blow-up is caught near its start.
                end = min(self.step + min(longest, max(shortest, self.step)), stop)
                try:
                    with np.errstate(all="ignore"):
                        end = take(end)
                except NoLeapError:
                    self.leaps = None
                    return
                time = self.time_grid.time(end)
                self._check(time, max(self._initial_size, self.data.largest) + time * self.forcing.largest)
                self.step = end
                yield
            if self.keep:
                self.kept.append(self.u.copy())
        self.leaps = None  # Its matrices are large.

    def _begin(self) -> None:
        """Put the data into the first level, and measure it."""
        self.u[self.assembly.data] = self.data.at(0.0)
        self._measure_data(np.zeros(1), self.u[None, self.assembly.data])
        if self.exact is not None:
            self.error = max(self.error, float(np.abs(self.u[self.assembly.interior] - self.exact.at(0.0)).max()))
        self._initial_size = float(np.abs(self.u).max())

    def _step(self, stepper: "_NumpySteps | CompiledEuler", end: int) -> int:
        """Take every step up to ``end``, and return that."""
        times = np.arange(self.step, end + 1, dtype=np.float64)
        times *= self.time_grid.dt
        times[-1] = self.time_grid.time(end)
        data = self.data.values(times[1:])
        self.error = max(self.error, stepper.advance(self.u, times, data))
        self._measure_data(times[1:], data)
        return end

    def _leap(self, leaps: Leaps, end: int) -> int:
        """Leap towards the step ``end``, and return the one that was reached."""
        samples = np.linspace(self.time_grid.time(self.step), self.time_grid.time(end), _SAMPLES)
        for each in self._fields():
            each.factors(samples)  # The test for a blow-up needs their sizes.
        end, self.error = leaps.advance(self.u[self.assembly.interior], self.step, end, self.error)
        self.u[self.assembly.data], self.leapt = self.data.at(self.time_grid.time(end)), True
        return end

    def _stepper(self, compiled: bool) -> "_NumpySteps | CompiledEuler":
        if not compiled:
            return _NumpySteps(self.assembly, self.time_grid, self.forcing, self.exact)
        from qnlsym.numerics.compiled import CompiledEuler

        return CompiledEuler(self.assembly, self.time_grid, self.forcing, self.exact, self.manufactured)

    def _measure_data(self, times: Array, data: Array) -> None:
        if self.exact_data is not None:
            self.error = max(self.error, float(np.abs(data - self.exact_data.values(times)).max(initial=0)))

    @cached_property
    def growth_rate(self) -> float:
        """The largest row sum of L, if that is positive and the equation has a term in u itself; else 0."""
        sums = (float(block.weights.sum()) for block in self.assembly.blocks)
        return max(0.0, *sums) * self.assembly.n**2 if self.assembly.scheme.absorbs else 0.0

    def _check(self, time: float, bound: float) -> None:
        size, bound = float(np.abs(self.u).max()), bound * math.exp(min(time * self.growth_rate, 700))
        if not (np.isfinite(size) and size <= _BLOW_UP * bound):
            grown = f"|u| reached {size:.3g}" if np.isfinite(size) else "u overflowed"
            raise BlowUpError(
                f"{self.assembly.scheme.origin}: the run blew up at n = {self.assembly.n}, cfl = "
                f"{self.time_grid.cfl:.6g}: {grown} by t = {time:.3g}, where the data allow about {bound:.3g}. "
                "Take a smaller --cfl or --theta 1; `qnlsym cfl` gives the scheme's limits."
            )
