"""Read a manufactured solution, and refuse one that L cannot be applied to."""

from itertools import pairwise

import sympy

from qnlsym.errors import InputError
from qnlsym.exact.asymptotics import limit
from qnlsym.exact.balls import approximate
from qnlsym.exact.branches import KINKS
from qnlsym.exact.function_signs import find_pole
from qnlsym.exact.signs import comparing, sign
from qnlsym.exact.size import check_size
from qnlsym.formula.functions import Text, parse_function
from qnlsym.model.piecewise import split, unreal_point
from qnlsym.symbols import s, t, x

# After the start, times that miss the blow-up of 1/(1 − t), which a shorter run never meets.
_TIMES = (sympy.S.Zero, sympy.Rational(37, 101), sympy.Rational(97, 101))


def derivative(u: sympy.Expr, *variables: sympy.Symbol) -> sympy.Expr:
    """A derivative that the solution is known to have, so that any impulse in it has no weight."""
    return u.diff(*variables).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)


def _fault(function: sympy.Expr, derivatives: int) -> tuple[int, str, sympy.Expr] | None:
    """(n, what is wrong, where) for the first derivative of a function of s that is not continuous on [0, 1]."""
    if function.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
        return 0, "is not finite and real", sympy.S.Half
    pieces = split(function, "solution")
    for piece in pieces:
        if (point := unreal_point(piece)) is not None:
            return 0, "is not finite and real", point
    for n in range(derivatives + 1):
        shapes = [piece.shape.diff(s, n) for piece in pieces]
        for piece, shape in zip(pieces, shapes, strict=True):
            if n and piece.shape.has(*KINKS):
                return n, "may jump, at an abs, min or max that could not be resolved,", piece.lower
            # The search leaves out s = 0, so it is moved away from there.
            pole = find_pole(shape.xreplace({s: s - 1}), piece.lower + 1, piece.upper + 1)
            if pole is not None:
                return n, "is not finite and real", pole - 1
        for piece, (left, right) in zip(pieces, pairwise(shapes), strict=False):
            before, after = limit(left, piece.upper, "-"), limit(right, piece.upper, "+")
            if before is None or after is None or sign(before - after) != 0:
                return n, "jumps", piece.upper
    return None


def _check(u: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> None:
    checks = [(u, ("u", "u_x", "u_xx"))] + ([] if u.has(*KINKS) else [(u.diff(t), ("u_t",))])
    for time in _TIMES if u.has(t) else _TIMES[:1]:
        for function, names in checks:
            if fault := _fault(function.xreplace({t: time, x: low + (high - low) * s}), len(names) - 1):
                n, wrong, point = fault
                place = f"x = {round(approximate(low + (high - low) * point), 6) + 0:g}" + f", t = {time}" * u.has(t)
                raise InputError(
                    f"solution: it is not smooth enough: {names[n]} {wrong} at {place}. The local piece and "
                    f"Taylor's theorem need u_xx and u_t to be continuous on {low} <= x <= {high}. "
                    "Use a smoother solution."
                )


def check_solution(u: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> None:
    """Refuse a formula in x and t unless u, u_x, u_xx and u_t are continuous on low ≤ x ≤ high."""
    check_size(u, "solution")
    with comparing("solution"):
        _check(u, low, high)


def read_solution(solution: Text) -> sympy.Expr:
    """A formula in x and t that is smooth enough on −1 ≤ x ≤ 1."""
    u = parse_function(solution, [x, t], "solution")
    check_solution(u, -sympy.S.One, sympy.S.One)
    return u
