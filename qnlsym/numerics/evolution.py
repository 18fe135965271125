"""One time-dependent run, taken in blocks of steps so that memory does not grow with their number."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qnlsym.errors import InputError
from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.clock import Clock
from qnlsym.numerics.fields import Field
from qnlsym.numerics.runs import Array, band_shape
from qnlsym.numerics.theta import ThetaMethod

if TYPE_CHECKING:
    from qnlsym.numerics.compiled import CompiledEuler

_BLOCK_VALUES = 2**16
"""The values in one array of a block: few enough to stay in the cache."""

_BLOCK_SECONDS = 0.05
"""The time between chances to stop."""

_BLOW_UP = 1e6
"""A run stops at this multiple of max|data| + t·max|f|, which a maximum principle would never pass."""


class BlowUpError(InputError):
    """The numerical solution grew without bound."""


class _PlainSteps:
    """The θ-method, behind the same call as the compiled path."""

    def __init__(self, assembly: Assembly, clock: Clock, forcing: Field, exact: Field | None) -> None:
        self.method = ThetaMethod(assembly, cfl=clock.cfl, theta=clock.theta)
        self.forcing, self.exact = forcing, exact

    def advance(self, u: Array, times: Array, data: Array) -> float:
        # One array serves for the sources, the levels and the errors in turn: fresh pages cost more than the steps.
        theta = self.method.theta
        work = self.forcing.values(times[:-1] if theta < 1 else times[1:])
        if 0 < theta < 1:
            work *= 1 - theta
            work += theta * self.forcing.values(times[1:])
        work *= self.method.dt
        self.method.advance(u, data, work)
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
    """

    assembly: Assembly
    clock: Clock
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

    @property
    def finished(self) -> bool:
        """Whether the last step has been taken."""
        return self.step == self.clock.steps

    def _fields(self) -> list[Field]:
        return [each for each in (self.forcing, self.data, self.exact, self.exact_data) if each is not None]

    def step_seconds(self, compiled: bool) -> float:
        """A rough cost of one step, good to a factor of about three."""
        size = self.assembly.shape[0]
        products = sum(run.entries for run in self.assembly.runs) + sum(each.shapes.size for each in self._fields())
        formulas = sum(len(each.points) * each.effort for each in self._fields() if not each.separable)
        if compiled:
            return 1e-7 + 5e-11 * products + 1e-8 * formulas
        solves = size * (60 + sum(band_shape(self.assembly.runs))) if self.clock.theta else 0
        return 6e-6 + 8e-9 * size + 3e-10 * (products + solves) + 1e-8 * formulas

    def _longest_block(self, compiled: bool) -> int:
        factored = compiled and all(each.separable for each in self._fields())
        width = len(self.data.points) + 1 if factored else len(self.u)
        return max(1, min(_BLOCK_VALUES // width, int(_BLOCK_SECONDS / self.step_seconds(compiled))))

    def blocks(self, compiled: bool) -> Iterator[None]:
        """Run to the end, yielding after each block."""
        advance = self._stepper(compiled).advance
        self.u[self.assembly.data] = self.data.at(0.0)
        self._measure_data(np.zeros(1), self.u[None, self.assembly.data])
        if self.exact is not None:
            self.error = max(self.error, float(np.abs(self.u[self.assembly.interior] - self.exact.at(0.0)).max()))
        initial = float(np.abs(self.u).max())
        longest, dt = self._longest_block(compiled), self.clock.dt
        for stop in self.keep or (self.clock.steps,):
            while self.step < stop:
                # Blocks start short, so that a blow-up is caught near its start.
                end = min(self.step + min(longest, max(16, self.step)), stop)
                times = np.arange(self.step, end + 1, dtype=np.float64)
                times *= dt
                times[-1] = self.clock.time(end)
                data = self.data.values(times[1:])
                with np.errstate(all="ignore"):
                    self.error = max(self.error, advance(self.u, times, data))
                self._measure_data(times[1:], data)
                self._check(times[-1], max(initial, self.data.largest) + times[-1] * self.forcing.largest)
                self.step = end
                yield
            if self.keep:
                self.kept.append(self.u.copy())

    def _stepper(self, compiled: bool) -> "_PlainSteps | CompiledEuler":
        if not compiled:
            return _PlainSteps(self.assembly, self.clock, self.forcing, self.exact)
        from qnlsym.numerics.compiled import CompiledEuler

        return CompiledEuler(self.assembly, self.clock, self.forcing, self.exact, self.manufactured)

    def _measure_data(self, times: Array, data: Array) -> None:
        if self.exact_data is not None:
            self.error = max(self.error, float(np.abs(data - self.exact_data.values(times)).max(initial=0)))

    def _check(self, time: float, bound: float) -> None:
        size = float(np.abs(self.u).max())
        if not (np.isfinite(size) and size <= _BLOW_UP * bound):
            grown = f"|u| reached {size:.3g}" if np.isfinite(size) else "u overflowed"
            raise BlowUpError(
                f"{self.assembly.scheme.origin}: the run blew up at n = {self.assembly.n}, cfl = "
                f"{self.clock.cfl:.6g}: {grown} by t = {time:.3g}, where the data allow about {bound:.3g}. "
                "Take a smaller --cfl or --theta 1; `qnlsym cfl` gives the scheme's limits."
            )
