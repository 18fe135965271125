"""Run a user's own problem: u_t = L u + f in time, or −L u = f."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from qnlsym.errors import InputError
from qnlsym.exact.signs import sign
from qnlsym.formula import hints
from qnlsym.formula.functions import Text, parse_function
from qnlsym.limits import MAX_MATRIX_ENTRIES
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.operator import Operator
from qnlsym.model.options import read_choice, read_n, read_r, read_whole
from qnlsym.model.scheme_file import SchemeLike, load_scheme
from qnlsym.numerics.assembly import Assembly, assemble_operator
from qnlsym.numerics.clock import Clock, read_timing, step_warning, warn
from qnlsym.numerics.driver import BACKENDS, Progress, choose_backend, drive
from qnlsym.numerics.evolution import Evolution
from qnlsym.numerics.fields import Field, Function, check_steady, formula_field
from qnlsym.numerics.runs import Array, frozen
from qnlsym.numerics.theta import steady_state
from qnlsym.results import Result
from qnlsym.symbols import delta, h, t, x


@dataclass(frozen=True, eq=False)
class Solution(Result):
    """``levels`` has a row for each of ``times`` and a column for each node, data nodes included.

    A steady solution has one level, no times and no ``clock``. If an exact solution was given, ``error`` is
    the largest |u − exact| over the unknowns and all steps, and ``exact`` is its last level.
    """

    assembly: Assembly
    clock: Clock | None
    backend: str
    times: Array = field(repr=False)
    levels: Array = field(repr=False)
    error: float | None = None
    exact: Array | None = field(default=None, repr=False)

    @property
    def x(self) -> Array:
        """The position of every node."""
        return self.assembly.x

    @property
    def u(self) -> Array:
        """The last level."""
        level: Array = self.levels[-1]
        return level

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "scheme", self.assembly.scheme.name
        yield "grid", f"n = {self.assembly.n}, r = {self.assembly.r}"
        yield "time", "steady" if self.clock is None else f"{self.clock.t_end:g} in {self.clock.steps} steps"
        yield "range of u", f"{self.u.min():.6g} to {self.u.max():.6g}"
        if self.error is not None:
            yield "error", f"{self.error:.5e}"


def _check_parameters(function: Callable[..., Any], place: str, *names: str) -> None:
    """Refuse a function that cannot be called with these arguments."""
    fits = True
    if isinstance(function, np.ufunc):  # It would take a spare argument as the array to write into.
        fits = function.nin == len(names)
    else:
        try:
            inspect.signature(function, follow_wrapped=False).bind(*names)
        except TypeError:
            fits = False
        except ValueError:  # Compiled functions may have no signature.
            pass
    if not fits:
        listed = ", ".join(names)
        remark = " It takes t even in a steady problem." * ("t" in names)
        raise InputError(f"{place}: expected a function f({listed}), such as lambda {listed}: np.cos(x).{remark}")


def _checked(function: Function, place: str) -> Function:
    _check_parameters(function, place, "x", "t")

    def values(points: Array, times: Array) -> Any:
        result = np.asarray(function(points, times))
        if result.dtype.kind not in "biufc" or result.shape not in (
            (),
            points.shape,
            times.shape,
            (len(times), len(points)),
        ):
            raise InputError(
                f"{place}: expected one value for each x and t, as NumPy broadcasts them, not an array of "
                f"shape {result.shape} and type {result.dtype}."
            )
        return result

    return values


def _heaviside(value: sympy.Expr) -> sympy.Expr:
    """By the sign, because SymPy's own step would turn a value that is not real into 0 or 1."""
    known = sign(value) if value.is_number else None
    return (sympy.S.One + (sympy.sign(value, evaluate=False) if known is None else known)) / 2


def _field(given: Text | Function, place: str, grid: Assembly, where: Any, clock: Clock | None) -> Field:
    points = grid.x[where]
    if callable(given) and not isinstance(given, sympy.Basic):
        return Field(place, points, _checked(given, place))
    sizes = {h: sympy.Rational(1, grid.n), delta: sympy.Rational(grid.r, grid.n)}
    extras = {"Heaviside": (["a"], _heaviside)}
    expr = parse_function(given, [x, t, h, delta], place, extras=extras, hints=hints.DATA).xreplace(sizes)
    if expr.has(sympy.zoo, sympy.nan):
        raise InputError(f"{place}: it divides by zero on this grid. Check how it uses h and delta.")
    if clock is None:
        check_steady(expr, place)
    return formula_field(expr, points, clock.t_end if clock else 0.0, place)


def _initial_level(initial: Any, grid: Assembly, clock: Clock) -> Array:
    if initial is None:
        raise InputError("initial: a run in time needs the values at t = 0. Give --initial, or use --steady.")
    given: Text | Function = initial
    if isinstance(initial, np.ndarray | list | tuple):
        if np.array(initial, dtype=object).shape not in [(size,) for size in grid.shape] or not all(
            map(np.isscalar, initial)
        ):
            raise InputError(
                f"initial: expected {grid.shape[0]} real numbers (the unknowns) or {grid.shape[1]} (all nodes)."
            )
        given = lambda *_: initial[grid.interior] if len(initial) == grid.shape[1] else initial  # noqa: E731
    elif callable(initial) and not isinstance(initial, sympy.Basic):
        _check_parameters(initial, "initial", "x")
        given = lambda points, _: initial(points)  # noqa: E731
    u = np.zeros(grid.shape[1])
    u[grid.interior] = _field(given, "initial", grid, grid.interior, clock).at(0.0)
    return u


def solve(
    scheme: SchemeLike,
    *,
    n: int,
    initial: Text | Callable[[Array], Any] | Array | None = None,
    forcing: Text | Function = 0,
    boundary: Text | Function = 0,
    exact: Text | Function | None = None,
    kernel: KernelLike = "constant",
    r: int = 3,
    t_end: Text = 1,
    cfl: Text | None = None,
    dt: Text | None = None,
    theta: Text = 0,
    steady: bool = False,
    frames: int = 1,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Solution:
    """Solve u_t = L u + f by the θ-method, or −L u = f if ``steady``, with u = ``boundary`` on the data nodes.

    Functions are formulas in x, t, h and delta, or Python functions f(x, t) of arrays; ``initial`` may be a
    function of x or an array. The step is ``cfl``·h² (by default h²/4) or ``dt``, a formula in h, shortened
    to end at ``t_end``. The first level is kept, and ``frames`` more at even intervals.

    >>> run = solve("local", n=20, initial="cos(pi*x/2)", exact="exp(-pi^2*t/4)*cos(pi*x/2)")
    >>> run.clock.steps, round(float(run.u.max()), 3), run.error < 1e-4
    (1600, 0.085, True)
    """
    n, r, backend = read_n(n), read_r(r), read_choice(backend, "backend", BACKENDS)
    timing = read_timing(t_end, cfl, dt, theta)
    clock = None if steady else timing.clock(n)
    operator = Operator(load_scheme(scheme), load_kernel(kernel), r)
    grid = assemble_operator(operator, n)
    frames = read_whole(frames, "frames", 1, MAX_MATRIX_ENTRIES // grid.shape[1])
    source = _field(forcing, "forcing", grid, grid.interior, clock)
    data = _field(boundary, "boundary", grid, grid.data, clock)
    truth = last = None
    if exact is not None:
        truth = _field(exact, "exact", grid, grid.interior, clock)
        last = frozen(_field(exact, "exact", grid, slice(None), clock).at(clock.t_end if clock else 0.0))
    if clock is None:
        u = steady_state(grid, forcing=source.at(0.0), data=data.at(0.0))
        error = None if last is None else float(np.abs(u - last)[grid.interior].max())
        return Solution(grid, None, "numpy", frozen([]), frozen([u]), error, last)
    frames = min(frames, clock.steps)
    keep = tuple(k * clock.steps // frames for k in range(frames + 1))
    run = Evolution(grid, clock, _initial_level(initial, grid, clock), source, data, truth, keep=keep)
    if message := step_warning(operator, timing, n):
        warn(message)
    backend = choose_backend([run], backend)
    drive([run], backend, progress)
    times = frozen([clock.time(step) for step in keep])
    return Solution(grid, clock, backend, times, frozen(run.kept), None if truth is None else run.error, last)
