"""Read a kernel from its name or formula, and refuse one that is not a kernel."""

from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import sympy

from qnlsym.errors import InputError
from qnlsym.exact import intervals
from qnlsym.exact.balls import approximate
from qnlsym.exact.budget import attempt, limited
from qnlsym.exact.signs import comparing, find_pole, nonnegative, sign
from qnlsym.formula import hints
from qnlsym.formula.functions import Extras, Text, parse_function, printed
from qnlsym.model.kernel import Kernel, Piece
from qnlsym.model.piecewise import BOX, split, unreal_point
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

_HINTS = hints.KERNEL | {
    name: f"Write it alone, or adapt its profile, {profile}." for name, profile in BUILT_IN.items() if "(" not in name
}
_LOG = sympy.Dummy("log")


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
        return BOX(s, a, b)

    extras = {}
    for signature, formula in BUILT_IN.items():
        name, *parameters = signature.rstrip(")").split("(")
        extras[name] = (parameters, lambda *values, f=formula, p=parameters: built_in(f, p, *values))
    return {**extras, "box": (["a", "b"], box)}


def _without_delta(shape: sympy.Expr, place: str) -> sympy.Expr:
    """The profile of a formula in which δ only sets the size, with s either a length or s/δ."""
    profile = shape.xreplace({delta: sympy.S.One})

    def unscaled(expr: sympy.Expr) -> sympy.Expr:
        boxes = {box: BOX(*(arg / box.args[0] * s for arg in box.args)) for box in expr.atoms(BOX)}
        return expr.xreplace(boxes)

    for form in (shape, unscaled(shape.xreplace({s: s * delta}))):
        if not form.has(delta) or attempt(lambda f=form: not sympy.simplify(f / profile).has(s)):  # type: ignore[misc]
            return profile
    raise InputError(f"{place}: its shape changes with delta. Write it in s/delta, or as a profile on 0 < s < 1.")


def _shown_nonnegative(piece: Piece, place: str) -> bool:
    """Whether the piece was shown to be ≥ 0. A pole or a negative value is refused."""
    if (pole := find_pole(piece.shape, piece.lower, piece.upper)) is not None:
        where = pole if pole.is_Rational and pole.q < 10**6 else f"{approximate(pole):.6g}"
        raise InputError(
            f"{place}: it has a pole, or is too large or not real, at s = {where}. Only s = 0 may be singular."
        )
    point = nonnegative(piece.shape, piece.lower, piece.upper)
    if point is not True and point is not None:
        raise InputError(f"{place}: negative at s = {point}. A kernel is nonnegative on 0 < s < 1.")
    return point is True


def _exponent(first: Piece, place: str) -> sympy.Expr:
    """The p for which the profile is of size sᵖ near 0, up to logarithms."""
    if first.shape == 0:
        return sympy.oo
    size = intervals.bound(first.shape, sympy.S.Zero, first.upper / 2**40)
    if intervals.is_finite(size) and size.a > 0:
        return sympy.S.Zero
    leading = attempt(lambda: first.shape.leadterm(s))
    if leading is not None and not (factor := leading[0].xreplace({sympy.log(s): _LOG})).has(s):
        if leading[1].is_integer and leading[1].is_negative and not factor.is_polynomial(_LOG):
            raise InputError(f"{place}: a logarithm decides which of its moments converge at s = 0. Use a power of s.")
        return leading[1]
    exponent = attempt(lambda: sympy.limit(sympy.log(first.shape) / sympy.log(s), s, 0, "+"))
    if exponent is not None and exponent.is_comparable:
        return exponent
    if intervals.is_finite(size):
        return sympy.S.Zero
    raise InputError(f"{place}: cannot tell how it grows at s = 0. Write it as s^p times a bounded function.")


def _checked(name: str, shape: sympy.Expr, place: str) -> Kernel:
    pieces = split(_without_delta(shape, place), place)
    for piece in pieces:
        if (point := unreal_point(piece)) is not None:
            raise InputError(f"{place}: not a finite real number at s = {point}. It must be one on 0 < s < 1.")
    kernel = Kernel(name, pieces, _exponent(pieces[0], place))
    if not kernel.converges(2):
        raise InputError(
            f"{place}: its second moment M(2, 0, delta) diverges at s = 0, so it cannot be normalised. "
            "It must grow more slowly than 1/s^3."
        )
    if False in [_shown_nonnegative(piece, place) for piece in pieces]:
        kernel = replace(kernel, nonnegative=None)
    if (mass := sign(kernel.mass)) is None:
        raise InputError(
            f"{place}: its second moment cannot be enclosed, so it cannot be normalised. "
            "Write it as s^p times a function that is smooth at s = 0."
        )
    if mass != 1:
        raise InputError(f"{place}: its second moment is not positive. It must be positive somewhere on 0 < s < 1.")
    return kernel


@lru_cache(maxsize=512)
def _read(text: str) -> Kernel:
    place = f"kernel '{text}'" if len(text) < 60 else "kernel"
    shape = parse_function(text, [s, delta], place, extras=_extras(place), hints=_HINTS)
    with comparing(place):
        return limited(lambda: _checked(" ".join(text.split()), shape, place), place)


def load_kernel(kernel: KernelLike) -> Kernel:
    """A built-in kernel by name, or the kernel with this profile on (0, 1), normalised.

    >>> load_kernel("1 - s").profile
    12 - 12*s
    """
    return kernel if isinstance(kernel, Kernel) else _read(printed(kernel, "kernel"))
