"""The solver beside the loop a user would write, and beside Devito, py-pde and findiff.

Run ``python -m benchmarks.solver``. Every ratio is of times taken side by side in this one run.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import numpy as np

import qnlsym
from benchmarks.solver_peers import CFL, PEERS

N = 800
SOLUTION = "1 - x^2 - exp(-t)*(x^6 - 1)"
SHARE = 20_000
"""The steps of the plain loop that are timed."""

BACKENDS = ("auto", "numba")
HEAT_STEPS = 200_000


def _plain_loop(steps: int) -> tuple[float, float]:
    """Seconds for each step, and the error, of a sparse product with all that depends on x alone hoisted."""
    grid = qnlsym.assemble("gute-li", n=N)
    dt, inner = float(CFL) / N**2, grid.interior
    change, x = dt * grid.matrix, grid.x[inner]
    steady, fading, source = 1 - x**2, x**6 - 1, dt * (x**6 - 1 + 30 * x**4)
    u, error = np.zeros(len(grid.x)), 0.0
    u[inner] = steady - fading
    start = time.perf_counter()
    for k in range(steps):
        u[inner] += change @ u + (2 * dt + np.exp(-k * dt) * source)
        error = max(error, np.abs(u[inner] - (steady - np.exp(-(k + 1) * dt) * fading)).max())
    return (time.perf_counter() - start) / steps, error


def _plainest_loop(steps: int) -> float:
    """Seconds for each step if the forcing and the solution are evaluated from their formulas."""
    grid = qnlsym.assemble("gute-li", n=N)
    dt, inner, matrix, x = float(CFL) / N**2, grid.interior, grid.matrix, grid.x[grid.interior]
    u, error = np.zeros(len(grid.x)), 0.0
    start = time.perf_counter()
    for k in range(steps):
        u[inner] += dt * (matrix @ u + 2 + np.exp(-k * dt) * (x**6 - 1 + 30 * x**4))
        error = max(error, np.abs(u[inner] - (1 - x**2 - np.exp(-(k + 1) * dt) * (x**6 - 1))).max())
    return (time.perf_counter() - start) / steps


def _converge(t_end: Fraction, backend: str) -> tuple[float, qnlsym.Convergence]:
    start = time.perf_counter()
    study = qnlsym.converge("gute-li", solution=SOLUTION, n=N, layer="zero", cfl=CFL, t_end=t_end, backend=backend)
    return time.perf_counter() - start, study


def _process(arguments: list[str], cache: str) -> tuple[float, str]:
    """The seconds and output of a new Python process whose compilers keep their work in ``cache``."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache, "TMPDIR": cache}
    start = time.perf_counter()
    command, root = [sys.executable, *arguments], Path(__file__).parents[1]
    done = subprocess.run(command, env=environment, cwd=root, text=True, capture_output=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(arguments)} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def against_plain_loop() -> None:
    """Row n = 800 of the paper's Table 1, by leaps (the default) and by the compiled loop."""
    plain = _plain_loop(SHARE)[1]
    leapt, stepped = (_converge(Fraction(1), backend)[1].rows[0] for backend in BACKENDS)
    short = _converge(SHARE * CFL / N**2, "auto")[1].rows[0]
    if not np.allclose([short.error, leapt.error], [plain, stepped.error], rtol=1e-8, atol=0):
        raise SystemExit(f"the errors disagree: {short.error} and {plain}; {leapt.error} and {stepped.error}")
    print(f"converge, n = {N}: {leapt.steps:,} steps, error {leapt.error:.5e}")
    command = ["-m", "qnlsym", "converge", "gute-li", "--solution", SOLUTION, "--n", str(N), "--layer", "zero"]
    command += ["--cfl", str(CFL), "--backend"]
    with tempfile.TemporaryDirectory() as cache:
        compiling = _process([*command, "numba"], cache)[0]
        rounds = [
            {"plain loop, hoisted": leapt.steps * _plain_loop(SHARE)[0]}
            | {f"{backend}, warm": _converge(Fraction(1), backend)[0] for backend in BACKENDS}
            | {f"{backend}, whole command": _process([*command, backend], cache)[0] for backend in BACKENDS}
            for _ in range(5)
        ]
    print(f"  {'plain loop, nothing hoisted':<28} {leapt.steps * _plainest_loop(SHARE // 10):7.2f} s")
    for label in rounds[0]:
        ratios = sorted(each["plain loop, hoisted"] / each[label] for each in rounds)
        print(
            f"  {label:<28} {median(each[label] for each in rounds):7.2f} s  "
            f"{median(ratios):.1f} times the hoisted loop's speed ({ratios[0]:.1f} to {ratios[-1]:.1f} in 5 rounds)"
        )
    print(f"  {'numba, compiling':<28} {compiling:7.2f} s")


def _peer_times(name: str, n: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache:
        times: dict[str, float] = json.loads(
            _process(["-m", "benchmarks.solver_peers", name, str(n), str(HEAT_STEPS)], cache)[1]
        )
    if not times["error"] < 1 / n**2:
        raise SystemExit(f"{name} solved another problem: its error is {times['error']}")
    return times


def against_peers(n: int) -> None:
    """The local heat equation. Cold is a new process with empty caches; warm is a repeat within it."""
    print(f"heat equation, {2 * n} cells, {HEAT_STEPS:,} steps (medians of 3 rounds; ratios are time over qnlsym's)")
    print(f"  {'':<15} {'cold':>8} {'ratio':>6} {'warm':>9} {'ratio':>6} {'error':>9}")
    installed = [name for name, (module, _) in PEERS.items() if find_spec(module)]
    rounds = [{name: _peer_times(name, n) for name in installed} for _ in range(3)]
    ours: dict[str, float] = {}
    for name in PEERS:
        if name not in installed:
            print(f"  {name:<15} skipped: not installed (pip install 'qnlsym[bench]')")
            continue
        times = {key: median(each[name][key] for each in rounds) for key in ("cold", "warm", "error")}
        ours = ours or times
        print(
            f"  {name:<15} {times['cold']:6.2f} s {times['cold'] / ours['cold']:6.2f} "
            f"{times['warm']:7.3f} s {times['warm'] / ours['warm']:6.2f} {times['error']:9.1e}"
        )


def main() -> None:
    """Print every comparison."""
    if find_spec("numba") is None:
        print("solver: skipped, as Numba is not installed (pip install 'qnlsym[fast]')")
        return
    against_plain_loop()
    for n in (200, 800):
        against_peers(n)


if __name__ == "__main__":
    main()
