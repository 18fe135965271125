"""One grid of a convergence study: the manufactured problem, and the error of its solution."""

import math
from contextlib import suppress
from functools import reduce

import numpy as np
import sympy

from qnlsym.analysis.derivations.smoothness import derivative
from qnlsym.errors import InputError
from qnlsym.model.options import read_method
from qnlsym.model.scheme import DEFAULT_EQUATION
from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.banded import Array
from qnlsym.numerics.evolution import Evolution
from qnlsym.numerics.fields import Field, formula_field, sample_times
from qnlsym.numerics.floats import evaluation_error
from qnlsym.numerics.manufactured import local_forcing, model_forcing
from qnlsym.numerics.stepping import TimeStepper, steady_state
from qnlsym.numerics.time_steps import TimeOptions
from qnlsym.symbols import t, x

LAYERS = ("exact", "zero")
NORMS = ("interior", "all")


class Trial:
    """The problem whose exact solution is u. ``run`` steps it in time; a steady one has no ``timing``."""

    def __init__(
        self, grid: Assembly, u: sympy.Expr, timing: TimeOptions | None, model_limit: bool, layer: str, norm: str
    ) -> None:
        time_grid = timing.time_grid(grid.n) if timing else None
        self.grid, self.t_end = grid, time_grid.t_end if time_grid else 0.0
        self._measured = grid.interior if norm == "interior" else slice(None)
        self._exact = formula_field(u, grid.x, self.t_end, "solution")
        start = self._exact.at(0.0)
        self._solution = u
        forcing = model_forcing if model_limit else local_forcing
        self._forcing = forcing(u, grid, self.t_end, time_grid.steps if time_grid else 0)
        self._slope = derivative(u, x)
        for wall, column in grid.flux_columns:
            self._forcing = self._forcing.plus(self._slope_at(wall), column)
        exact_data = self._data = self._exact.restricted(grid.data)
        if layer == "zero":
            # One data node is a Dirichlet wall or the boundary of a local side, not a layer.
            kept = [grid.left == 1 and not grid.scheme.domain.is_default, grid.right == 1]
            self._data = exact_data.masked(np.repeat(kept, [grid.left, grid.right]))
        self._u, self._solved = start, False
        self.run = time_grid and Evolution(
            grid,
            time_grid,
            start,
            self._forcing,
            self._data,
            self._exact.restricted(grid.interior),
            exact_data if norm == "all" and layer == "zero" else None,
            manufactured=True,
        )

    def _slope_at(self, wall: sympy.Rational) -> Field:
        return formula_field(self._slope.xreplace({x: wall}), np.array([float(wall)]), self.t_end, "the solution's u_x")

    def slope_warning(self) -> str | None:
        """What to say if the solution has a slope at an insulated wall."""
        grid, times = self.grid, sample_times(self.t_end)[:, 0]
        for wall, place in zip(grid.scheme.domain.walls, grid.walls, strict=True):
            if not wall.has_data and grid.operator.is_insulated(wall):
                slope = max(self._slope_at(place).values(times)[:, 0], key=abs)
                if abs(slope) > 1e-11 * np.abs(self._exact.values(times)).max():
                    return (
                        f"solution: it has the slope {slope:.3g} at the {wall} (n = {grid.n}), but no row uses flux "
                        "there, so the wall is insulated. The errors include that mismatch. Take a solution with "
                        "u_x = 0 at the wall; it may use h."
                    )
        return None

    def cancellation_warning(self, error: float) -> str | None:
        """What to say if the rounding of the solution's own formula could pass the error."""
        lost = evaluation_error(self._solution, {x: self.grid.x, t: sample_times(self.t_end)})
        if lost <= error:
            return None
        return (
            f"solution: its formula may lose digits in floating point, up to about {lost:.0e}, so the error at "
            f"n = {self.grid.n} may be rounding. Write it so that its parts do not cancel."
        )

    def solve_steady(self) -> None:
        """Solve −L u = f."""
        self._u = steady_state(self.grid, forcing=self._forcing.at(0.0), data=self._data.at(0.0))
        self._solved = True

    @property
    def finished(self) -> bool:
        """Whether there is an outcome."""
        return self.run.finished if self.run else self._solved

    def _damping_time(self) -> float:
        """The time over which rounding errors add up: max|u| for f = 1 and zero data.

        For diffusion it is about d²/2, where d is the greatest distance from the data.
        """
        grid = self.grid
        time = (float(grid.walls[1] - grid.walls[0]) / (2 if grid.left and grid.right else 1)) ** 2 / 2
        time = time if not self.run else min(self.t_end, time) if len(grid.data) else self.t_end
        if grid.scheme.equation != DEFAULT_EQUATION:  # A growth, or a drift away from the data, can make it far larger.
            with suppress(InputError):
                return max(time, float(np.abs(self._unit_response()).max()))
        return time

    def _unit_response(self) -> Array:
        """The solution for f = 1 and zero data. In time it is by implicit Euler, with steps that resolve any growth."""
        if not self.run:
            return steady_state(self.grid, forcing=1.0)
        steps = 16 + math.ceil(16 * min(self.run.growth_rate * self.t_end, 200))
        stepper = TimeStepper(self.grid, cfl=self.t_end / steps * self.grid.n**2, method=read_method(1))
        return reduce(lambda u, _: stepper.step(u, forcing=1.0), range(steps), np.zeros(self.grid.shape[1]))

    def outcome(self) -> tuple[float, Array, float]:
        """The error, the last level minus the exact one, and the error that rounding alone could cause.

        Each step rounds by about ε·|u|·(1 + λ·Σ|w|), and that adds up over the damping time.
        """
        grid, run = self.grid, self.run
        difference = self._u - self._exact.at(self.t_end)
        weight = max(float(np.abs(each.weights).sum()) for each in grid.blocks)
        rate = weight * grid.n**2 + (1 / run.time_grid.dt if run else 0)
        size = max(self._exact.largest, run.exact.largest if run and run.exact else 0)
        rounding = float(np.finfo(float).eps) * size * (4 + rate * self._damping_time())
        return run.error if run else float(np.abs(difference[self._measured]).max()), difference, rounding
