"""The heat equation u_t = u_xx on [−1, 1] by explicit Euler, as each package would solve it.

``python -m benchmarks.solver_peers NAME N STEPS`` prints the seconds of the first solve (imports and
compilation included) and of later ones, and the error of the answer. Each function does its set-up and
returns a call that takes the steps from u = cos(πx/2); that of qnlsym redoes its set-up every time.
"""

import json
import sys
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

CFL = Fraction(1, 5)
Solver = Callable[[], tuple[Any, Any]]


def _qnlsym(n: int, steps: int, backend: str = "auto") -> Solver:
    from qnlsym import solve

    def run() -> tuple[Any, Any]:
        result = solve("local", n=n, r=1, initial="cos(pi*x/2)", cfl=CFL, t_end=steps * CFL / n**2, backend=backend)
        return result.x, result.u

    return run


def _devito(n: int, steps: int) -> Solver:
    import devito

    devito.configuration["log-level"] = "ERROR"
    x = np.linspace(-1, 1, 2 * n + 1)
    grid = devito.Grid(shape=x.shape, extent=(2.0,), dtype=np.float64)
    u = devito.TimeFunction(name="u", grid=grid, space_order=2)
    operator = devito.Operator(devito.Eq(u.forward, u + float(CFL) / n**2 * u.dx2, subdomain=grid.interior))

    def run() -> tuple[Any, Any]:
        u.data[:] = np.cos(np.pi * x / 2)
        operator.apply(time_M=steps - 1)
        return x, np.array(u.data[steps % 2])

    return run


def _pde(n: int, steps: int) -> Solver:
    import pde

    grid, dt = pde.CartesianGrid([(-1, 1)], 2 * n), float(CFL) / n**2
    x = grid.axes_coords[0]
    state = pde.ScalarField(grid, 0.0)
    stepper = pde.EulerSolver(pde.DiffusionPDE(bc={"value": 0}), backend="numba").make_stepper(state, dt)

    def run() -> tuple[Any, Any]:
        state.data[:] = np.cos(np.pi * x / 2)
        stepper(state, 0.0, steps * dt)
        return x, state.data

    return run


def _findiff(n: int, steps: int) -> Solver:
    import findiff

    x = np.linspace(-1, 1, 2 * n + 1)
    # Its matrix is several times faster to apply than the operator itself.
    change = (float(CFL) / n**2 * (findiff.Diff(0, 1 / n) ** 2).matrix(x.shape)).tocsr()[1:-1]

    def run() -> tuple[Any, Any]:
        u = np.cos(np.pi * x / 2)
        for _ in range(steps):
            u[1:-1] += change @ u
        return x, u

    return run


PEERS: dict[str, tuple[str, Callable[[int, int], Solver]]] = {
    "qnlsym": ("qnlsym", _qnlsym),
    "qnlsym-numba": ("numba", partial(_qnlsym, backend="numba")),
    "Devito": ("devito", _devito),
    "py-pde": ("pde", _pde),
    "findiff": ("findiff", _findiff),
}
"""For each name, the module it needs and its solver."""


def main(name: str, n: int, steps: int) -> None:
    """Time one package in this process."""
    start = time.perf_counter()
    run = PEERS[name][1](n, steps)
    x, u = run()
    cold = time.perf_counter() - start
    error = np.abs(u - np.exp(-(np.pi**2) / 4 * steps * float(CFL) / n**2) * np.cos(np.pi * x / 2)).max()
    warm: list[float] = []
    while len(warm) < 15 and sum(warm) < 2:
        start = time.perf_counter()
        run()
        warm.append(time.perf_counter() - start)
    print(json.dumps({"cold": cold, "warm": float(np.median(warm)), "error": float(error)}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
