"""Explicit Euler, compiled with Numba. Import this only when a run is long enough to repay it.

One pass over the nodes adds the forcing, applies the stencil and measures the error. Long runs of equal
rows go ``WIDTH`` nodes at a time with their weights in registers; the other rows go one by one.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numba import njit, uintp
from numba.extending import overload
from numpy.typing import NDArray

from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.clock import Clock
from qnlsym.numerics.fields import Field
from qnlsym.numerics.lanes import (
    LANES,
    LINE,
    PLANES,
    WIDTH,
    add_lanes,
    add_row,
    add_stencil,
    add_terms,
    peak,
    pick,
    store,
    zeros,
)
from qnlsym.numerics.residual import residual
from qnlsym.numerics.runs import Array, Run

_LONG_RUNS = 8
"""The most runs that get a vector loop."""

_UNROLLED = 8
"""The furthest reach of a stencil that is unrolled. Each reach up to it is compiled separately."""

# Nothing here allocates, so reference counting is off.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def _sweep(runs: Any, u: Any, v: Any, forcing: Any, exact: Any, worst: Any, largest: Any) -> Any:
    """One step of the long runs. Recursion over the tuple compiles a loop for each kind of stencil."""
    spans, weights = runs[0]
    for span in range(len(spans)):
        node, slot = spans[span, 0], spans[span, 2]
        for k in range(spans[span, 1]):
            values = add_stencil(add_terms(zeros(), forcing, slot + k * WIDTH), weights, u, (node, k * LINE))
            store(v, (node, k * LINE), values)
            if worst is not None:
                largest = peak(largest, add_terms(values, exact, slot + k * WIDTH))
    return _sweep(runs[1:], u, v, forcing, exact, worst, largest)


@overload(_sweep, strict=False, jit_options={**_OPTIONS, "forceinline": True})  # type: ignore[untyped-decorator]
def _compile_sweep(runs: Any, u: Any, v: Any, forcing: Any, exact: Any, worst: Any, largest: Any) -> Any:
    return _sweep if len(runs) else lambda runs, u, v, forcing, exact, worst, largest: largest


def _march(
    u: Any, v: Any, long: Any, rows: Any, weights: Any, sources: Any, truth: Any, known: Any, data: Any, worst: Any
) -> Any:
    """Take ``len(data)`` steps from u, writing to v and u in turn. The nodes ``known`` take the data.

    The largest |u − exact| goes to ``worst``, unless that is None, for the long runs. It is returned for the others.
    """
    largest, largest_single = zeros(), 0.0
    for step in range(len(data)):
        forcing = pick(sources[0], step), sources[1], step * sources[2]
        exact = pick(truth[0], step), truth[1], step * truth[2]
        # Single values come first, so that they have reached the cache when a vector next reads them.
        for k in range(len(known)):
            v[uintp(known[k] % PLANES), uintp(known[k] // PLANES)] = data[step, k]
        for row in range(len(rows)):
            node, slot, first, start, total = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3], zeros()
            for k in range(rows[row, 4]):
                total = add_row(total, weights, start + k * WIDTH, u, (first, k * LINE))
            value = add_terms(0.0, forcing, slot) + add_lanes(total)
            v[uintp(node % PLANES), uintp(node // PLANES)] = value
            largest_single = max(largest_single, abs(add_terms(value, exact, slot)))
        largest = _sweep(long, u, v, forcing, exact, worst, largest)
        u, v = v, u
    if worst is not None:
        store(worst, (0, 0), largest)
    return largest_single


_MARCH = njit(nogil=True, **_OPTIONS)(_march)
with suppress(RuntimeError):  # With no folder to cache in, each process compiles for itself.
    _MARCH.enable_caching()


def _aligned(rows: int, size: int) -> Array:
    """Zeros in rows of at least that size, each of which starts a cache line."""
    stride = (size // LINE + 1 | 1) * LINE  # An odd number of lines spreads the rows over the cache.
    room = np.zeros(rows * stride + LINE)
    skip = -(room.ctypes.data // room.itemsize) % LINE
    return room[skip : skip + rows * stride].reshape(rows, stride)


def _stencil(run: Run) -> Array | tuple[object, ...]:
    """The weights in a form that ``add_stencil`` takes."""
    reach = max(-run.low, run.high)
    if reach > _UNROLLED:
        reach += PLANES - reach % PLANES
        return np.pad(run.weights, (reach + run.low, reach - run.high - 1))
    weights = tuple(np.pad(run.weights, (reach + run.low, reach - run.high)))
    return (weights[reach], weights[reach + 1 :]) if weights == weights[::-1] else weights


def _spans(run: Run) -> list[tuple[int, int]]:
    """Vectors that cover a run, as (first row, count). All start a cache line but the two ends, which overlap them."""
    first = run.start + -run.start % WIDTH
    count, rest = divmod(run.stop - first, WIDTH)
    spans = [(run.start, int(first > run.start)), (first, count), (run.stop - WIDTH, int(rest > 0))]
    return [span for span in spans if span[1]]


class _Plan:
    """The rows as ``_march`` reads them, for levels in which the first unknown is node ``origin``.

    ``slots`` lists the unknowns in the order in which they are computed, which is that of the shapes in x.
    """

    def __init__(self, runs: Sequence[Run], origin: int) -> None:
        long = sorted((run for run in runs if len(run) >= WIDTH), key=len)[-_LONG_RUNS:]
        loops, slots, used = [], [], 0
        for run in sorted(long, key=lambda run: run.start):
            spans = []
            for first, count in _spans(run):
                spans.append((origin + first, count, used))
                slots.append(np.add.outer(first + WIDTH * np.arange(count), LANES).ravel())
                used += count * WIDTH
            loops.append((np.array(spans, dtype=np.intp), _stencil(run)))
        rows, weights, start = [], [np.empty(0)], 0
        for run in (run for run in runs if run not in long):
            vectors = np.pad(run.weights, (0, -len(run.weights) % WIDTH)).reshape(-1, WIDTH)[:, LANES]
            for slot, node in enumerate(range(origin + run.start, origin + run.stop), used):
                rows.append((node, slot, node + run.low, start, len(vectors)))
            weights.append(vectors.ravel())
            slots.append(np.arange(run.start, run.stop))
            used, start = used + len(run), start + vectors.size
        self.slots = np.concatenate(slots)
        self.arguments = tuple(loops), np.array(rows, dtype=np.intp).reshape(-1, 5), np.concatenate(weights)


_Terms = tuple[tuple[Array | None, ...], Array, int]
"""A field as ``_march`` reads it: factors in t (None for 1), shapes in x, and the rows these move a step."""

_NO_TERMS: _Terms = ((), np.empty((0, 0)), 0)


def _terms(field: Field, scale: float, slots: NDArray[np.intp]) -> Callable[[Array], _Terms]:
    """A multiple of the field, at any times."""
    if not field.separable:
        return lambda times: ((np.full(len(times), scale),), field.values(times).take(slots, axis=1), 1)
    # The factor 1 goes first, where its shape starts the sum and costs no arithmetic.
    varies = np.array([factor != 1 for factor in field.products], dtype=bool)
    order = np.argsort(varies, kind="stable")
    shapes = _aligned(len(order), len(slots))
    shapes[:, : len(slots)] = scale * field.shapes[order][:, slots]

    def at(times: Array) -> _Terms:
        factors = field.factors(times)
        return tuple(factors[m] if varies[m] else None for m in order), shapes, 0

    return at


class CompiledEuler:
    """uᵏ⁺¹ = (I + cfl·W) uᵏ + Δt·f(tₖ), with the largest |u − exact| over the unknowns.

    A ``manufactured`` u stays near ``exact``, so their difference can be stepped with no loss of digits.
    """

    def __init__(
        self, assembly: Assembly, clock: Clock, forcing: Field, exact: Field | None, manufactured: bool
    ) -> None:
        margin = max(len(run.weights) for run in assembly.runs) + 2 * WIDTH
        origin = WIDTH * ((assembly.left + margin) // WIDTH + 1)
        nodes = origin - assembly.left + np.arange(assembly.shape[1])
        self.levels = [_aligned(PLANES, (nodes[-1] + margin) // PLANES) for _ in range(2)]
        self.places = nodes % PLANES * self.levels[0].shape[1] + nodes // PLANES
        self.interior, self.known, self.forcing = assembly.interior, nodes[assembly.data], forcing
        self.plan = plan = _Plan([run.scaled(clock.cfl, 1) for run in assembly.runs], origin)
        self.worst = None if exact is None else np.empty((PLANES, LINE))
        rest = residual(assembly, clock, forcing, exact) if exact and manufactured else None
        # With a residual the levels hold u − exact, and there is nothing left to subtract.
        self.base = rest and exact
        self.sources = _terms(rest, 1.0, plan.slots) if rest else _terms(forcing, clock.dt, plan.slots)
        self.truth = _terms(exact, -1.0, plan.slots) if exact and not rest else lambda _: _NO_TERMS

    def advance(self, u: Array, times: Array, data: Array) -> float:
        """Step u in place from ``times[0]`` through the other times, at which the data nodes take ``data``."""
        if self.base:
            u[self.interior] -= self.base.at(times[0])
            self.forcing.factors(times[:-1])  # The test for a blow-up needs its size.
        self.levels[0].put(self.places, u)
        terms = self.sources(times[:-1]), self.truth(times[1:])
        single = _MARCH(*self.levels, *self.plan.arguments, *terms, self.known, data, self.worst)
        u[:] = self.levels[len(data) % 2].take(self.places)
        if self.base:
            u[self.interior] += self.base.at(times[-1])
        return 0.0 if self.worst is None else float(max(single, self.worst.max()))
