"""The forcing f = u_t − L u of a manufactured solution, on the unknowns of one grid."""

from functools import lru_cache

import mpmath
import numpy as np
import sympy
from numpy.typing import NDArray

from qnlsym.analysis.derivations.forcing import forcing
from qnlsym.analysis.derivations.smoothness import derivative, read_solution
from qnlsym.errors import InputError
from qnlsym.model.kernel import Kernel
from qnlsym.model.scheme import TARGETS
from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.fields import Field, as_function, evaluate, formula_field, safe_products, sample_times
from qnlsym.numerics.quadrature import operator_by_quadrature
from qnlsym.numerics.runs import Array
from qnlsym.symbols import delta, t, x

_PLACE = "the forcing of the solution"
_DIGITS = 50


def local_forcing(u: sympy.Expr, grid: Assembly, t_end: float) -> Field:
    """u_t − u_xx."""
    return formula_field(derivative(u, t) - derivative(u, x, x), grid.x[grid.interior], t_end, _PLACE)


def _pieces(grid: Assembly) -> NDArray[np.str_]:
    """The piece of L that the region of each row targets."""
    names = []
    for i in grid.nodes[grid.interior].tolist():
        region = grid.scheme.region(i, grid.r)
        if region.target is None:
            raise InputError(
                f"{grid.scheme.origin}, region '{region.name}': it has no target, so it has no model limit. "
                f"Give it a target ({', '.join(TARGETS)}), or use --r for the local limit."
            )
        # The transitional piece exists only on [0, δ]; a wider region meets the pieces on either side.
        outside = "nonlocal" if i < 0 else "local" if i > grid.r else None
        names.append(outside if region.target == "transitional" and outside else region.target)
    return np.array(names)


@lru_cache(maxsize=128)
def _closed_forms(shape: sympy.Expr, kernel: Kernel) -> dict[str, sympy.Expr]:
    """L g for a function of x, in those integral pieces that have a closed form."""
    try:
        pieces = forcing(shape, kernel=kernel).operator
    except InputError:  # One term of a valid solution need not be valid alone.
        return {}
    return {name: form for name, form in pieces.items() if name != "local" and not form.has(sympy.Integral)}


def _precisely(form: sympy.Expr, grid: Assembly, nodes: list[int]) -> list[float]:
    """A closed form at the nodes, with digits to spare for what cancels at small δ; NaN where it fails."""
    function = sympy.lambdify((x, delta), form, "mpmath", cse=True, docstring_limit=0)

    def value(i: int, digits: int) -> complex:
        with mpmath.workdps(digits):
            try:
                return complex(function(mpmath.mpf(i) / grid.n, mpmath.mpf(grid.r) / grid.n))
            except (ArithmeticError, ValueError, TypeError, NameError):
                return np.nan

    coarse, fine = (np.array([value(i, digits) for i in nodes]) for digits in (_DIGITS, 2 * _DIGITS))
    agree = np.isfinite(fine) & np.isclose(coarse, fine.real, rtol=1e-14, atol=1e-30)
    return list(np.where(agree, fine.real, np.nan))


def _operator_on(shape: sympy.Expr, grid: Assembly, pieces: NDArray[np.str_]) -> Array:
    """L g for a function of x: in closed form where there is one, and elsewhere by quadrature."""
    points, second = grid.x[grid.interior], as_function(derivative(shape, x, x))
    values = np.where(pieces == "local", evaluate(second, points, 0.0), np.nan)
    for name, form in _closed_forms(shape, grid.kernel).items():
        values[pieces == name] = _precisely(form, grid, grid.nodes[grid.interior][pieces == name].tolist())
    if (missing := np.isnan(values)).any():
        once = np.zeros((1, 1))
        rule, _ = operator_by_quadrature(second, grid.kernel, grid.r / grid.n, points[missing], pieces[missing], once)
        values[missing] = evaluate(rule, points[missing], once)[0]
    return values


@lru_cache(maxsize=32)
def _check_layers(u: sympy.Expr, horizon: sympy.Rational, both_sides: bool) -> None:
    """L reads u up to δ beyond [−1, 1], so u must be smooth there too."""
    low, high = -1 - horizon, 1 + horizon * int(both_sides)
    try:
        read_solution(u.xreplace({x: (low + high + (high - low) * x) / 2}))
    except InputError:
        raise InputError(
            f"solution: it is not smooth enough on the layer. The model limit needs u_xx to be continuous on "
            f"{low} <= x <= {high}. Use a smoother solution or a smaller delta."
        ) from None


def model_forcing(u: sympy.Expr, grid: Assembly, t_end: float) -> Field:
    """u_t − L u, where each node takes the piece of L that its region targets."""
    points, pieces = grid.x[grid.interior], _pieces(grid)
    _check_layers(u, sympy.Rational(grid.r, grid.n), pieces[-1] == "nonlocal")
    products = safe_products(u, grid.x, t_end)
    if products is None:
        rate, second = as_function(derivative(u, t)), as_function(derivative(u, x, x))
        rule, degree = operator_by_quadrature(second, grid.kernel, grid.r / grid.n, points, pieces, sample_times(t_end))
        return Field(_PLACE, points, lambda *at: rate(*at) - rule(*at), effort=2 * degree)
    shapes: dict[sympy.Expr, Array] = {}
    for factor, shape in products.items():
        constant, rate_factor = derivative(factor, t).as_independent(t, as_Add=False)
        shapes[factor] = shapes.get(factor, 0.0) - _operator_on(shape, grid, pieces)
        if constant != 0:
            shapes[rate_factor] = shapes.get(rate_factor, 0.0) + evaluate(as_function(constant * shape), points, 0.0)
    return Field(_PLACE, points, shapes)
