"""Rigorous enclosures of SymPy constants, by Arb's ball arithmetic."""

from collections.abc import Mapping
from functools import lru_cache
from math import prod

import sympy
from flint import acb, arb, ctx, fmpq, fmpz_poly

from qnlsym.exact.precision import working_precision

_SAME_NAME = ("exp", "sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "sech", "erf", "erfc", "erfi", "gamma")
_MEROMORPHIC = {getattr(sympy, name): name for name in _SAME_NAME} | {
    sympy.Si: "si",
    sympy.Shi: "shi",
    sympy.fresnelc: "fresnel_c",
    sympy.fresnels: "fresnel_s",
}
_REPORTING_CUTS = {
    sympy.log: "log",
    sympy.Abs: "real_abs",
    sympy.sign: "real_sgn",
    sympy.Heaviside: "real_heaviside",
    sympy.floor: "real_floor",
    sympy.ceiling: "real_ceil",
}
# These have branch cuts that their methods do not report, so under an integral they are kept clear of them.
_HIDING_CUTS = {
    getattr(sympy, name): name.lower() for name in ("atan", "asin", "acos", "asinh", "atanh", "Ei", "Ci", "Chi")
}
_CONSTANTS = {sympy.pi: arb.pi, sympy.E: arb.const_e, sympy.EulerGamma: arb.const_euler, sympy.I: lambda: 1j}


def to_fmpq(number: sympy.Rational) -> fmpq:
    """A SymPy rational as FLINT's."""
    return fmpq(int(number.p), int(number.q))


def from_fmpq(number: fmpq) -> sympy.Rational:
    """FLINT's rational as SymPy's."""
    return sympy.Rational(int(number.p), int(number.q))


def complex_ball(expr: sympy.Expr, at: Mapping[sympy.Symbol, acb], analytic: bool) -> acb:
    """The value at the working precision. With ``analytic`` a branch cut gives NaN, as rigorous quadrature needs."""
    if expr.is_Rational:
        return acb(to_fmpq(expr))
    return _computed(expr, at, analytic) if at else _constant(expr, analytic, ctx.prec)


@lru_cache(maxsize=4096)
def _constant(expr: sympy.Expr, analytic: bool, bits: int) -> acb:
    """The same parts recur in a row's weights, and can be long: SymPy writes sin(π/120) in nested roots."""
    with working_precision(bits):
        return _computed(expr, {}, analytic)


def _computed(expr: sympy.Expr, at: Mapping[sympy.Symbol, acb], analytic: bool) -> acb:
    if expr in at:
        return at[expr]
    if expr.is_Atom and not isinstance(expr, sympy.CRootOf):
        return acb(_CONSTANTS.get(expr, arb.nan)())
    if isinstance(expr, sympy.CRootOf) and expr.is_real:
        return acb(_real_root(expr, ctx.prec))
    if hasattr(expr, "enclosure"):  # A quadrature.EnclosedIntegral.
        return acb(expr.enclosure(ctx.prec))
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function or expr.func in (sympy.Min, sympy.Max)):
        return acb(arb.nan())
    if expr.is_Pow and expr.exp.is_Integer:
        base, power = complex_ball(expr.base, at, analytic), int(expr.exp)
        return base**power if power >= 0 else 1 / base**-power
    return apply(expr.func, [complex_ball(arg, at, analytic) for arg in expr.args], analytic)


def _misses_cuts(function: type, z: acb) -> bool:
    """Whether a function of _HIDING_CUTS is shown to be analytic on the ball."""
    if function in (sympy.atan, sympy.asinh):
        return bool(z.real != 0 or abs(z.imag) < 1)
    if function in (sympy.asin, sympy.acos, sympy.atanh):
        return bool(z.imag != 0 or abs(z.real) < 1)
    return bool(z.real > 0)


def apply(function: type, args: list[acb], analytic: bool = False) -> acb:
    """A SymPy operation or function on balls, at the working precision; NaN if Arb does not have it."""
    first = args[0]
    if function in (sympy.Add, sympy.Mul):
        return sum(args) if function is sympy.Add else prod(args)
    if function is sympy.Pow:
        return first.pow(args[1], analytic=analytic)
    if function in (sympy.Max, sympy.Min):
        for other in args[1:]:
            first = (first.real_max if function is sympy.Max else first.real_min)(other, analytic=analytic)
        return first
    if function in (sympy.lowergamma, sympy.uppergamma) and not analytic:
        return (args[1].gamma_lower if function is sympy.lowergamma else args[1].gamma_upper)(first)
    if function in _REPORTING_CUTS:
        return getattr(first, _REPORTING_CUTS[function])(analytic=analytic)
    if function in _HIDING_CUTS and (not analytic or _misses_cuts(function, first)):
        return getattr(first, _HIDING_CUTS[function])()
    return getattr(first, _MEROMORPHIC[function])() if function in _MEROMORPHIC else acb(arb.nan())


@lru_cache(maxsize=256)
def _real_root(root: sympy.CRootOf, bits: int) -> arb:
    with working_precision(bits):
        found = fmpz_poly([int(c) for c in reversed(root.poly.all_coeffs())]).complex_roots()
    return sorted((z.real for z, _ in found if z.imag.is_zero()), key=lambda v: v.mid())[root.index]


def enclose(expr: sympy.Expr, bits: int = 96, at: Mapping[sympy.Symbol, fmpq | sympy.Expr] | None = None) -> arb:
    """A ball that holds a real constant. It is not finite if the value is not real or cannot be bounded.

    >>> enclose(sympy.sqrt(2)) > arb("1.41421356")
    True
    """
    with working_precision(bits):
        balls = {k: acb(v) if isinstance(v, fmpq | int) else complex_ball(v, {}, False) for k, v in (at or {}).items()}
        value = complex_ball(expr, balls, False)
    return value.real if value.imag.contains(0) and value.is_finite() else arb.nan()
