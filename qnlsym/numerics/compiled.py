"""Explicit Euler, compiled with Numba. Import this only when a run is long enough to repay it.

One pass over the nodes adds the forcing, applies the stencil and measures the error. Long runs of equal
rows go ``WIDTH`` nodes at a time with their weights in registers; the other rows go one by one.
"""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from numba import njit, uintp
from numba.extending import overload

from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.fields import Field
from qnlsym.numerics.lanes import LINE, WIDTH, add_stencil, add_terms, peak, pick, store, zeros
from qnlsym.numerics.runs import Array, Run

_LONG_RUNS = 8
"""The most runs that get a vector loop."""


# Nothing here allocates, so reference counting is off; reassociation lets the single rows use vectors too.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}, "_nrt": False}


def _sweep(runs: Any, u: Any, v: Any, left: Any, forcing: Any, exact: Any, largest: Any) -> Any:
    """One step of the long runs. Recursion over the tuple compiles a loop for each width of stencil."""
    start, stop, weights = runs[0]
    while start < stop:
        i = min(start, stop - WIDTH)  # The last vector overlaps the one before it.
        values = add_stencil(add_terms(zeros(), forcing, i), weights, u, left + i)
        store(v, left + i, values)
        if len(exact[0]):
            largest = peak(largest, add_terms(values, exact, i))
        start = stop if i + WIDTH == stop else (i + WIDTH) & -LINE
    return _sweep(runs[1:], u, v, left, forcing, exact, largest)


@overload(_sweep, strict=False, jit_options={**_OPTIONS, "forceinline": True})  # type: ignore[untyped-decorator]
def _compile_sweep(runs: Any, u: Any, v: Any, left: Any, forcing: Any, exact: Any, largest: Any) -> Any:
    return _sweep if len(runs) else lambda runs, u, v, left, forcing, exact, largest: largest


def _march(
    u: Any, v: Any, left: Any, long: Any, rows: Any, weights: Any, sources: Any, truth: Any, data: Any, worst: Any
) -> Any:
    """Take ``len(data)`` steps from u, writing to v and u in turn.

    The largest |u − exact| goes to ``worst`` for the long runs, and is returned for the other rows.
    """
    unknowns = len(u) - data.shape[1]
    largest, largest_single = zeros(), 0.0
    for step in range(len(data)):
        forcing = pick(sources[0], step), sources[1], step * sources[2]
        exact = pick(truth[0], step), truth[1], step * truth[2]
        # Single values come first, so that they have reached the cache when a vector next reads them.
        for k in range(data.shape[1]):
            v[uintp(k if k < left else k + unknowns)] = data[step, k]
        for k in range(len(rows)):
            i, column, first, count = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3]
            value = add_terms(0.0, forcing, i)
            for j in range(count):
                value += weights[uintp(first + j)] * u[uintp(column + j)]
            v[uintp(left + i)] = value
            largest_single = max(largest_single, abs(add_terms(value, exact, i)))
        largest = _sweep(long, u, v, left, forcing, exact, largest)
        u, v = v, u
    store(worst, 0, largest)
    return largest_single


_MARCH = njit(nogil=True, **_OPTIONS)(_march)
with suppress(RuntimeError):  # With no folder to cache in, each process compiles for itself.
    _MARCH.enable_caching()


def _aligned(size: int, at: int = 0, margin: int = 0) -> Array:
    """Zeros whose entry ``at`` starts a cache line, with ``margin`` more that may be read on each side."""
    room = np.zeros(size + LINE + 2 * margin)
    skip = margin + -(room.ctypes.data // room.itemsize + margin + at) % LINE
    return room[skip : skip + size]


def _centred(run: Run) -> Array | tuple[float, ...]:
    """The weights, padded to reach equally far both ways. Each length of tuple is compiled separately."""
    reach = max(-run.low, run.high)
    weights = np.pad(run.weights, (reach + run.low, reach - run.high))
    return weights if reach > LINE else tuple(weights)


class _Terms:
    """A multiple of a field, as ``_march`` reads it: factors in t, shapes in x, and the rows these move a step."""

    def __init__(self, field: Field, scale: float) -> None:
        self.field, self.scale = field, scale
        count, size = field.shapes.shape
        stride = size + -size % LINE
        self.shapes = _aligned(count * stride).reshape(count, stride)
        self.shapes[:, :size] = scale * field.shapes

    def at(self, times: Array) -> tuple[tuple[Array, ...], Array, int]:
        if self.field.separable:
            return tuple(self.field.factors(times)), self.shapes, 0
        values = np.ascontiguousarray(self.field.values(times))
        return (np.full(len(times), self.scale),), values, 1


class CompiledEuler:
    """uᵏ⁺¹ = (I + cfl·W) uᵏ + Δt·f(tₖ), with the largest |u − exact| over the unknowns."""

    def __init__(self, assembly: Assembly, cfl: float, forcing: Field, exact: Field) -> None:
        self.left = left = assembly.left
        self.forcing, self.exact = _Terms(forcing, cfl / assembly.n**2), _Terms(exact, -1.0)
        margin = max(LINE, *(len(run.weights) for run in assembly.runs))
        self.buffers = [_aligned(len(assembly.nodes), left, margin) for _ in range(2)]
        runs = [run.scaled(cfl, 1) for run in assembly.runs]
        long = sorted((run for run in runs if len(run) >= WIDTH), key=len)[-_LONG_RUNS:]
        long.sort(key=lambda run: run.start)
        self.long = tuple((run.start, run.stop, _centred(run)) for run in long)
        short = [run for run in runs if run not in long]
        self.weights = np.concatenate([np.empty(0), *(run.weights for run in short)])
        places = pairwise(np.cumsum([0, *(len(run.weights) for run in short)]))
        rows = [
            (i, left + i + run.low, first, last - first)
            for run, (first, last) in zip(short, places, strict=True)
            for i in range(run.start, run.stop)
        ]
        self.rows = np.array(rows, dtype=np.intp).reshape(-1, 4)

    def advance(self, u: Array, times: Array, data: Array) -> float:
        """Step u in place from ``times[0]`` through the other times, at which the data nodes take ``data``."""
        self.buffers[0][:] = u
        forcing, exact, worst = self.forcing.at(times[:-1]), self.exact.at(times[1:]), np.empty(WIDTH)
        single = _MARCH(*self.buffers, self.left, self.long, self.rows, self.weights, forcing, exact, data, worst)
        u[:] = self.buffers[len(data) % 2]
        return float(max(single, worst.max()))
