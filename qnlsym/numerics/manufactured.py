"""The forcing f = u_t − L u of a manufactured solution, on the unknowns of one grid."""

from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from qnlsym.analysis.derivations.forcing import forcing
from qnlsym.analysis.derivations.smoothness import derivative, read_solution
from qnlsym.errors import InputError
from qnlsym.exact.multiprecision import mp_context, mp_function
from qnlsym.formula.continuous_terms import ContinuousOperator
from qnlsym.model.kernel import Kernel
from qnlsym.model.targets import NAMED_TARGETS, target_pieces
from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.banded import Array
from qnlsym.numerics.fields import Field, as_function, evaluate, formula_field, safe_products, sample_times
from qnlsym.numerics.quadrature import operator_by_quadrature
from qnlsym.numerics.time_interpolation import TimeInterpolant
from qnlsym.symbols import delta, t, x

_PLACE = "the forcing of the solution"
_DIGITS = 50

_Pieces = dict[str, tuple[ContinuousOperator, NDArray[np.bool_]]]


def local_forcing(u: sympy.Expr, grid: Assembly, t_end: float) -> Field:
    """u_t − u_xx."""
    return formula_field(derivative(u, t) - derivative(u, x, x), grid.x[grid.interior], t_end, _PLACE)


def _pieces(grid: Assembly) -> _Pieces:
    """Each piece of L that some row's region targets: its operator, and which of the unknowns take it."""
    rows = grid.nodes[grid.interior]
    regions = np.array([grid.scheme.region(i, grid.r).name for i in rows.tolist()])
    pieces: _Pieces = {}
    for region in (region for region in grid.scheme.regions if region.name in regions):
        if region.target is None:
            raise InputError(
                f"{grid.scheme.origin}, region '{region.name}': it has no target, so it has no model limit. "
                f"Give it a target ({', '.join(NAMED_TARGETS)}), or use --r for the local limit."
            )
        for piece in target_pieces(region.target):
            low, high = (float(end.subs(delta, grid.r)) for end in piece.where.args[:2])
            above = rows > low if piece.where.left_open else rows >= low
            taken = (regions == region.name) & above & (rows < high if piece.where.right_open else rows <= high)
            if taken.any():
                pieces[piece.name] = piece.operator, taken | pieces.get(piece.name, (None, False))[1]
    return pieces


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
    context = mp_context(_DIGITS)
    function = mp_function(form, (x, delta), context)

    def value(i: int, digits: int) -> complex:
        context.dps = digits
        try:
            return complex(function(context.mpf(i) / grid.n, context.mpf(grid.r) / grid.n))
        except (ArithmeticError, ValueError, TypeError, NameError):
            return np.nan

    coarse, fine = (np.array([value(i, digits) for i in nodes]) for digits in (_DIGITS, 2 * _DIGITS))
    agree = np.isfinite(fine) & np.isclose(coarse, fine.real, rtol=1e-14, atol=1e-30)
    return list(np.where(agree, fine.real, np.nan))


def _operator_on(shape: sympy.Expr, grid: Assembly, pieces: _Pieces) -> Array:
    """L g for a function of x: in closed form where there is one, and elsewhere by quadrature."""
    points, values, once = grid.x[grid.interior], np.full(grid.shape[0], np.nan), np.zeros((1, 1))
    for name, (operator, taken) in pieces.items():
        if (form := _closed_forms(shape, grid.kernel).get(name)) is not None:
            values[taken] = _precisely(form, grid, grid.nodes[grid.interior][taken].tolist())
        if (missing := taken & np.isnan(values)).any():
            rule, _ = operator_by_quadrature(shape, operator, grid.kernel, grid.r / grid.n, points[missing], once)
            values[missing] = evaluate(rule, points[missing], once)[0]
    return values


def _inseparable_forcing(u: sympy.Expr, grid: Assembly, pieces: _Pieces, t_end: float, steps: int) -> Field:
    """u_t − L u by quadrature, at enough times to interpolate it."""
    points, rate = grid.x[grid.interior], as_function(derivative(u, t))
    rules = [
        (taken, *operator_by_quadrature(u, operator, grid.kernel, grid.r / grid.n, points[taken], sample_times(t_end)))
        for operator, taken in pieces.values()
    ]

    def forcing(_: Array, times: Array) -> Array:
        values = evaluate(rate, points, times)
        for taken, rule, _cost in rules:
            values[:, taken] -= rule(points[taken], times)
        return values

    interpolant = TimeInterpolant(forcing, as_function(u), points, t_end, steps)
    formulas = sum(taken.mean() * cost for taken, _, cost in rules)
    return Field(_PLACE, points, interpolant, effort=round(1 + formulas * interpolant.sampled_share))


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


def model_forcing(u: sympy.Expr, grid: Assembly, t_end: float, steps: int = 0) -> Field:
    """u_t − L u, where each node takes the piece of L that its region targets."""
    points, pieces = grid.x[grid.interior], _pieces(grid)
    _check_layers(
        u, sympy.Rational(grid.r, grid.n), any(taken[-1] and name == "nonlocal" for name, (_, taken) in pieces.items())
    )
    products = safe_products(u, grid.x, t_end)
    if products is None:
        return _inseparable_forcing(u, grid, pieces, t_end, steps)
    shapes: dict[sympy.Expr, Array] = {}
    for factor, shape in products.items():
        constant, rate_factor = derivative(factor, t).as_independent(t, as_Add=False)
        shapes[factor] = shapes.get(factor, 0.0) - _operator_on(shape, grid, pieces)
        if constant != 0:
            shapes[rate_factor] = shapes.get(rate_factor, 0.0) + evaluate(as_function(constant * shape), points, 0.0)
    return Field(_PLACE, points, shapes)
