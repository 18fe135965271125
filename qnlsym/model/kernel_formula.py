"""Read a kernel from its name or formula, and refuse one that is not a kernel."""

from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

import sympy

from qnlsym.errors import InputError
from qnlsym.exact import intervals
from qnlsym.exact.balls import approximate, enclose
from qnlsym.exact.branches import KINKS, alternatives, innermost
from qnlsym.exact.budget import attempt
from qnlsym.exact.signs import between, find_pole, nonnegative, roots, sign
from qnlsym.formula.functions import Extras, Text, parse_function, printed
from qnlsym.limits import MAX_BRANCHES
from qnlsym.model.kernel import Kernel, Piece
from qnlsym.symbols import delta, s

KernelLike: TypeAlias = Kernel | Text
"""A kernel, the name of a built-in one, or a formula for the profile in s."""

BUILT_IN = {
    "constant": "1",
    "triangular": "1 - s",
    "parabolic": "1 - s^2",
    "peridynamic": "1/s",
    "fractional(p)": "s^(-1 - 2*p)",
    "gaussian": "exp(-9*s^2)",
    "exponential(a)": "exp(-a*s)",
}
"""The built-in profiles, before normalisation."""

_BOX = sympy.Function("box", real=True)


def _extras(place: str) -> Extras:
    """The built-in names and box, as functions of the formula language."""

    def built_in(formula: str, parameters: list[str], *values: sympy.Expr) -> sympy.Expr:
        symbols = [sympy.Symbol(name, real=True) for name in parameters]
        for name, value in zip(parameters, values, strict=True):
            if not value.is_number:
                raise InputError(f"{place}: the parameter {name} must be a number.")
            if name == "p" and (sign(value) != 1 or sign(1 - value) != 1):
                raise InputError(f"{place}: fractional(p) needs 0 < p < 1.")
        return parse_function(formula, [s, *symbols], place).xreplace(dict(zip(symbols, values, strict=True)))

    def box(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        if a.has(s) or b.has(s) or sign((b - a).xreplace({delta: sympy.S.One})) != 1:
            raise InputError(f"{place}: box(a, b) needs two numbers with a < b.")
        return _BOX(s, a, b)

    extras = {}
    for signature, formula in BUILT_IN.items():
        name, *parameters = signature.rstrip(")").split("(")
        extras[name] = (parameters, lambda *values, f=formula, p=parameters: built_in(f, p, *values))
    return {**extras, "box": (["a", "b"], box)}


def _without_delta(shape: sympy.Expr, place: str) -> sympy.Expr:
    """The profile of a formula in which δ only sets the size, with s either a length or s/δ."""
    profile = shape.xreplace({delta: sympy.S.One})

    def unscaled(expr: sympy.Expr) -> sympy.Expr:
        boxes = {box: _BOX(*(arg / box.args[0] * s for arg in box.args)) for box in expr.atoms(_BOX)}
        return expr.xreplace(boxes)

    for form in (shape, unscaled(shape.xreplace({s: s * delta}))):
        if not form.has(delta) or attempt(lambda f=form: not sympy.simplify(f / profile).has(s)):  # type: ignore[misc]
            return profile
    raise InputError(f"{place}: its shape changes with delta. Write it in s/delta, or as a profile on 0 < s < 1.")


def _zeros(switch: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> list[sympy.Expr]:
    """The zeros that can be named. Some may be missed: the caller proves the sign between them."""
    found = roots(sympy.numer(sympy.together(switch)), lower, upper)
    if found is not None:
        return found
    solved = attempt(lambda: sympy.solveset(switch, s, sympy.Interval.open(lower, upper)))
    named = solved if isinstance(solved, sympy.FiniteSet) else ()
    return sorted((z for z in named if sign(z - lower) == 1 and sign(upper - z) == 1), key=approximate)


def _split_once(piece: Piece) -> list[Piece] | None:
    """The piece with one box or kink resolved; None if it has none that can be."""
    lower, upper, shape = piece.lower, piece.upper, piece.shape
    if (box := innermost(shape, (_BOX,))) is not None:
        start, end = piece.clamp(box.args[1]), piece.clamp(box.args[2])
        parts = ((lower, start, sympy.S.Zero), (start, end, sympy.S.One), (end, upper, sympy.S.Zero))
        return [Piece(a, b, shape.xreplace({box: value})) for a, b, value in parts if a != b]
    if (kink := innermost(shape, KINKS)) is None:
        return None
    switch, above, below = alternatives(kink)
    pieces = []
    for a, b in pairwise([lower, *_zeros(switch, lower, upper), upper]):
        side = 1 if enclose(switch.xreplace({s: between(a, b)})) > 0 else -1
        if nonnegative(side * switch, a, b) is not True:
            return None
        pieces.append(Piece(a, b, shape.xreplace({kink: above if side > 0 else below})))
    return pieces


def _pieces(shape: sympy.Expr, place: str) -> tuple[Piece, ...]:
    done: list[Piece] = []
    pending = [Piece(sympy.S.Zero, sympy.S.One, shape)]
    for _ in range(10 * MAX_BRANCHES):
        if not pending:
            return tuple(done)
        piece = pending.pop()
        if (parts := _split_once(piece)) is not None:
            pending += reversed(parts)
        elif done and done[-1].shape == piece.shape:
            done[-1] = Piece(done[-1].lower, piece.upper, piece.shape)
        else:
            done.append(piece)
    raise InputError(f"{place}: splitting it at box, min, max and abs passes the limit of {10 * MAX_BRANCHES:,} steps.")


def _check(piece: Piece, place: str) -> None:
    width = piece.upper - piece.lower
    for point in (piece.lower + width * n / 33 for n in range(1, 33)):
        if not enclose(piece.shape.xreplace({s: point})).is_finite():
            raise InputError(f"{place}: not a finite real number at s = {point}. It must be one on 0 < s < 1.")
    if (pole := find_pole(piece.shape, piece.lower, piece.upper)) is not None:
        where = pole if pole.is_Rational and pole.q < 10**6 else f"{approximate(pole):.6g}"
        raise InputError(f"{place}: it has a pole, or is not real, at s = {where}. Only s = 0 may be singular.")
    point = nonnegative(piece.shape, piece.lower, piece.upper)
    if point is not True and point is not None:
        raise InputError(f"{place}: negative at s = {point}. A kernel is nonnegative on 0 < s < 1.")


def _exponent(first: Piece, place: str) -> sympy.Expr:
    """The p for which the profile is of size sᵖ near 0, up to logarithms."""
    if first.shape == 0:
        return sympy.oo
    size = intervals.bound(first.shape, sympy.S.Zero, first.upper / 2**40)
    if intervals.is_finite(size) and size.a > 0:
        return sympy.S.Zero
    leading = attempt(lambda: first.shape.leadterm(s))
    if leading is not None and not leading[0].xreplace({sympy.log(s): sympy.Dummy()}).has(s):
        return leading[1]
    exponent = attempt(lambda: sympy.limit(sympy.log(first.shape) / sympy.log(s), s, 0, "+"))
    if exponent is not None and exponent.is_comparable:
        return exponent
    if intervals.is_finite(size):
        return sympy.S.Zero
    raise InputError(f"{place}: cannot tell how it grows at s = 0. Write it as s^p times a bounded function.")


@lru_cache(maxsize=512)
def _read(text: str) -> Kernel:
    place = f"kernel '{text}'" if len(text) < 60 else "kernel"
    shape = parse_function(text, [s, delta], place, extras=_extras(place))
    pieces = _pieces(_without_delta(shape, place), place)
    for piece in pieces:
        _check(piece, place)
    kernel = Kernel(" ".join(text.split()), pieces, _exponent(pieces[0], place))
    if not kernel.converges(2):
        raise InputError(
            f"{place}: its second moment M(2, 0, delta) diverges at s = 0, so it cannot be normalised. "
            "It must grow more slowly than 1/s^3."
        )
    if sign(kernel.mass) != 1:
        raise InputError(f"{place}: its second moment is zero, or cannot be bounded, so it cannot be normalised.")
    return kernel


def load_kernel(kernel: KernelLike) -> Kernel:
    """A built-in kernel by name, or the kernel with this profile on (0, 1), normalised.

    >>> load_kernel("1 - s").profile
    12 - 12*s
    """
    return kernel if isinstance(kernel, Kernel) else _read(printed(kernel))
