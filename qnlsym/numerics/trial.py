"""One grid of a convergence study: the manufactured problem, and the error of its solution."""

import numpy as np
import sympy

from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.banded import Array
from qnlsym.numerics.evolution import Evolution
from qnlsym.numerics.fields import formula_field
from qnlsym.numerics.manufactured import local_forcing, model_forcing
from qnlsym.numerics.stepping import steady_state
from qnlsym.numerics.time_steps import TimeOptions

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
        self._forcing = (
            model_forcing(u, grid, self.t_end, time_grid.steps if time_grid else 0)
            if model_limit
            else local_forcing(u, grid, self.t_end)
        )
        exact_data = self._data = self._exact.restricted(grid.data)
        if layer == "zero":
            # A single node on the right is the boundary of the local side, not a layer.
            self._data = exact_data.masked((grid.nodes[grid.data] == grid.n) & (grid.right == 1))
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

    def solve_steady(self) -> None:
        """Solve −L u = f."""
        self._u = steady_state(self.grid, forcing=self._forcing.at(0.0), data=self._data.at(0.0))
        self._solved = True

    @property
    def finished(self) -> bool:
        """Whether there is an outcome."""
        return self.run.finished if self.run else self._solved

    def outcome(self) -> tuple[float, Array, float]:
        """The error, the last level minus the exact one, and the error that rounding alone could cause.

        Each step rounds by about ε·|u|·(1 + λ·Σ|w|), and diffusion forgets it within a time of about ½.
        """
        grid, run = self.grid, self.run
        difference = self._u - self._exact.at(self.t_end)
        weight = max(float(np.abs(each.weights).sum()) for each in grid.blocks)
        rate = weight * grid.n**2 + (1 / run.time_grid.dt if run else 0)
        size = max(self._exact.largest, run.exact.largest if run and run.exact else 0)
        rounding = float(np.finfo(float).eps) * size * (4 + rate * (min(self.t_end, 0.5) if run else 0.5))
        return run.error if run else float(np.abs(difference[self._measured]).max()), difference, rounding
