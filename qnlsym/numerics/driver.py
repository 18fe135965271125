"""Choose the stepping path, say if the runs will be long, and run them side by side."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from importlib import import_module
from importlib.util import find_spec
from threading import Event
from typing import Any

from qnlsym.errors import InputError, warn
from qnlsym.numerics.evolution import Evolution
from qnlsym.progress import task

BACKENDS = ("auto", "numpy", "numba")

Progress = Callable[[float], None]
"""Called about ten times a second with the share of the work that is done."""

_WORTH_COMPILING = 1.0
"""Seconds in NumPy from which loading Numba pays."""

_LONG_SECONDS = 1800.0


def _estimated_seconds(run: Evolution, compiled: bool) -> float:
    return (run.time_grid.steps - run.step) * run.step_seconds(compiled)


def _numba() -> Any:
    """The module, or None if it cannot be loaded."""
    try:
        return import_module("numba")
    except (ImportError, OSError):
        return None


def _may_compile() -> bool:
    """Whether Numba seems to be at hand, found without the cost of loading it."""
    return find_spec("numba") is not None and os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"


def _choose_backend(runs: Sequence[Evolution], backend: str) -> str:
    """The path, 'numpy' or 'numba', that the runs will take. Warns if they will take long even so."""
    explicit = not any(run.time_grid.method.implicit_weight for run in runs)
    if backend == "numba" and not explicit:
        raise InputError("backend = 'numba' runs explicit Euler only. Leave it out when theta is above 0.")
    if backend == "numba" and not _numba():
        raise InputError("backend = 'numba' needs Numba. Install it with: pip install 'qnlsym[fast]'")
    if backend == "numba" and _numba().config.DISABLE_JIT:
        warn("NUMBA_DISABLE_JIT is set, so NumPy takes the steps.")
        backend = "numpy"
    if backend == "auto":
        slow = sum(_estimated_seconds(run, False) for run in runs if not run.leaps) > _WORTH_COMPILING
        backend = "numba" if explicit and slow and _numba() and not _numba().config.DISABLE_JIT else "numpy"
    seconds = sum(_estimated_seconds(run, backend == "numba") for run in runs)
    if seconds > _LONG_SECONDS:
        faster = ", or install 'qnlsym[fast]'" if explicit and not _numba() else ""
        warn(
            f"this run takes {sum(run.time_grid.steps for run in runs):,} steps: roughly {seconds / 3600:,.1f} hours. "
            f"Ctrl-C stops it. For a shorter one take a smaller n, or --theta 1 with a larger step{faster}."
        )
    return backend


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def drive(runs: Sequence[Evolution], backend: str, progress: Progress | None) -> None:
    """Take every run to its end. They are given from the cheapest up.

    After an error or a KeyboardInterrupt, each stops at the end of its batch and the finished ones stay.
    """
    if backend == "auto":
        may_compile = _may_compile()
        for run in runs:
            run.plan_leaps(may_compile)
    while runs := [run for run in runs if not run.finished]:  # Those that gave up their leaps come round again.
        _side_by_side(runs, _choose_backend(runs, backend) == "numba", progress)


def backend_used(runs: Sequence[Evolution]) -> str:
    """'numba' if the compiled loop took steps of these runs, else 'numpy'."""
    return "numba" if any(run.compiled for run in runs) else "numpy"


def _side_by_side(runs: Sequence[Evolution], compiled: bool, progress: Progress | None) -> None:
    """Take the batches of the runs in other threads, while this one shows the progress."""
    stop, costs = Event(), [run.step_seconds(compiled) for run in runs]
    total = sum(run.time_grid.steps * cost for run, cost in zip(runs, costs, strict=True))

    def work(run: Evolution) -> None:
        for _ in () if stop.is_set() else run.batches(compiled):
            if stop.is_set():
                return

    # Only compiled steps release the interpreter lock. The dearest run sets the time, so it starts at once.
    workers = min(len(runs), _cores()) if compiled else 1
    order = [runs[-1], *runs[:-1]] if workers > 1 else runs
    with ThreadPoolExecutor(workers) as pool, task("stepping") as advance:
        try:
            pending = {pool.submit(work, run) for run in order}
            while pending:
                done, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                advance(share := sum(run.step * cost for run, cost in zip(runs, costs, strict=True)) / total)
                if progress is not None:
                    progress(share)
        finally:
            stop.set()
