"""Rigorous enclosures of SymPy constants, standing integrals included, by ball arithmetic."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from math import prod

import sympy
from flint import acb, arb, ctx, fmpq, fmpz_poly

from qnlsym.exact import intervals
from qnlsym.exact.precision import working_precision

_METHODS = {
    **{
        getattr(sympy, name): name
        for name in ("exp", "sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "erf", "erfc", "erfi")
    },
    sympy.gamma: "gamma",
    sympy.Si: "si",
    sympy.Shi: "shi",
    sympy.fresnelc: "fresnel_c",
    sympy.fresnels: "fresnel_s",
}
# These have branch cuts that their methods do not report, so they may not stand under an integral.
_CUT_METHODS = {
    sympy.asin: "asin",
    sympy.acos: "acos",
    sympy.asinh: "asinh",
    sympy.atanh: "atanh",
    sympy.Ei: "ei",
    sympy.Ci: "ci",
    sympy.Chi: "chi",
}
_MAX_QUADRATURE_BITS = 256


def to_fmpq(number: sympy.Rational) -> fmpq:
    """A SymPy rational as FLINT's."""
    return fmpq(int(number.p), int(number.q))


def from_fmpq(number: fmpq) -> sympy.Rational:
    """FLINT's rational as SymPy's."""
    return sympy.Rational(int(number.p), int(number.q))


def _value(expr: sympy.Expr, at: Mapping[sympy.Symbol, acb], analytic: bool) -> acb:
    """With ``analytic``, a ball that meets a branch cut gives NaN, as rigorous quadrature requires."""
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
    if expr.is_NumberSymbol or expr is sympy.I:
        known = {
            sympy.pi: arb.pi,
            sympy.E: arb.const_e,
            sympy.EulerGamma: arb.const_euler,
            sympy.I: lambda: 1j,
        }
        return acb(known.get(expr, arb.nan)())
    if isinstance(expr, sympy.CRootOf) and expr.is_real:
        return acb(_real_root(expr, ctx.prec))
    if isinstance(expr, sympy.Integral) and expr.is_number and len(expr.limits) == 1:
        return acb(_integral(expr, min(ctx.prec, _MAX_QUADRATURE_BITS)))
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function or expr.func in (sympy.Min, sympy.Max)):
        return acb(arb.nan())
    if expr.is_Pow and expr.exp.is_Integer:
        base, power = _value(expr.base, at, analytic), int(expr.exp)
        return base**power if power >= 0 else 1 / base**-power
    return _apply(expr.func, [_value(arg, at, analytic) for arg in expr.args], analytic)


def _apply(function: type, args: list[acb], analytic: bool) -> acb:
    first = args[0]
    if function is sympy.Add:
        return sum(args)
    if function is sympy.Mul:
        return prod(args)
    if function is sympy.Pow:
        return first.pow(args[1], analytic=analytic)
    if function is sympy.log:
        return first.log(analytic=analytic)
    if function is sympy.atan:
        value = ((1 - 1j * first).log(analytic=analytic) - (1 + 1j * first).log(analytic=analytic)) * 0.5j
        return acb(value.real) if first.imag.is_zero() else value
    if function is sympy.Abs:
        return first.real_abs(analytic=analytic)
    if function in (sympy.Max, sympy.Min):
        for other in args[1:]:
            first = (first.real_max if function is sympy.Max else first.real_min)(other, analytic=analytic)
        return first
    if function in (sympy.lowergamma, sympy.uppergamma) and not analytic:
        return (args[1].gamma_lower if function is sympy.lowergamma else args[1].gamma_upper)(first)
    method = _METHODS.get(function) or (None if analytic else _CUT_METHODS.get(function))
    return getattr(first, method)() if method else acb(arb.nan())


@lru_cache(maxsize=256)
def _real_root(root: sympy.CRootOf, bits: int) -> arb:
    with working_precision(bits):
        found = fmpz_poly([int(c) for c in reversed(root.poly.all_coeffs())]).complex_roots()
    return sorted((z.real for z, _ in found if z.imag.is_zero()), key=lambda v: v.mid())[root.index]


def _ball(interval: intervals.Interval) -> arb:
    if not intervals.is_finite(interval):
        return arb.nan()
    low, high = (arb((int(-m if negative else m), e)) for negative, m, e, _ in interval._mpi_)
    return low.union(high)


def _sliver_at_zero(integrand: sympy.Expr, s: sympy.Symbol, bits: int) -> tuple[sympy.Expr, arb]:
    """(ε, the integral over (0, ε)), from bounds on g in each term sᵖ·g(s)."""
    terms = [_split_power(term, s) for term in sympy.Add.make_args(sympy.expand_mul(integrand, deep=False))]
    rate = min(1, *(power + 1 for _, power in terms))
    if rate <= 0:
        return sympy.Rational(1, 2**bits), arb.nan()
    end = sympy.Rational(1, 2 ** int(min(2 * bits / rate, 50 * bits)))
    total = arb(0)
    for rest, power in terms:
        size = _ball(intervals.bound(rest, sympy.S.Zero, end))
        if not size.is_finite():  # A logarithm, perhaps: |log s| ≤ n·s^(−1/n) costs a little of the power.
            logs = int(max(_split_power(rest, sympy.log(s))[1], 0))
            n = sympy.ceiling(2 * logs / rate)
            size = _ball(intervals.bound(rest / sympy.log(s) ** logs, sympy.S.Zero, end)) * arb(0, int(n**logs))
            power -= logs / n if logs else 0
        total += size * arb(to_fmpq(end)) ** arb(to_fmpq(power + 1)) / arb(to_fmpq(power + 1))
    return end, total


def _split_power(term: sympy.Expr, s: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    power = term.as_powers_dict().get(s, sympy.S.Zero)
    return (term / s**power, sympy.S(power)) if sympy.S(power).is_Rational else (term, sympy.S.Zero)


@lru_cache(maxsize=50_000)
def _integral(integral: sympy.Integral, bits: int) -> arb:
    """Gauss-Legendre with proved error bounds. A singular end is cut off and bounded apart."""
    integrand, (s, lower, upper) = integral.function, integral.limits[0]

    def quadrature(function: Callable[[acb, bool], acb], a: acb, b: acb) -> arb:
        with working_precision(bits + 16):
            value = acb.integral(function, a, b, rel_tol=2.0**-bits, eval_limit=100 * bits, depth_limit=8 * bits)
        return value.real if value.imag.contains(0) else arb.nan()

    def plain(z: acb, analytic: bool) -> acb:
        return _value(integrand, {s: z}, analytic)

    def is_singular(end: sympy.Expr) -> bool:
        return not plain(_value(end, {}, False) + arb(0, 2.0**-bits), True).is_finite()

    with working_precision(bits + 16):
        total, width = arb(0), sympy.Rational(1, 2**bits)
        if is_singular(upper):
            total += _ball(intervals.bound(integrand, upper - width, upper)) * arb(to_fmpq(width))
            upper -= width
        if is_singular(lower) and lower == 0:
            lower, sliver = _sliver_at_zero(integrand, s, bits)
            middle = _value(upper / 2, {}, False)
            total += sliver + quadrature(
                lambda y, analytic: plain(y.exp(), analytic) * y.exp(),
                _value(lower, {}, False).log(),
                middle.log(),
            )
            lower = upper / 2
        elif is_singular(lower):
            total += _ball(intervals.bound(integrand, lower, lower + width)) * arb(to_fmpq(width))
            lower += width
        return total + quadrature(plain, _value(lower, {}, False), _value(upper, {}, False))


def enclose(expr: sympy.Expr, bits: int = 96, at: Mapping[sympy.Symbol, fmpq] | None = None) -> arb:
    """A ball that holds a real constant. It is not finite if the value is not real or cannot be bounded.

    >>> enclose(sympy.sqrt(2)) > arb("1.41421356")
    True
    """
    with working_precision(bits):
        value = _value(expr, {symbol: acb(number) for symbol, number in (at or {}).items()}, False)
    return value.real if value.imag.contains(0) and value.is_finite() else arb.nan()


def approximate(expr: sympy.Expr) -> float:
    """A real constant as a float, with precision raised until cancellation no longer shows."""
    for bits in (96, 256, 2048):
        ball = enclose(expr, bits)
        if ball.is_finite() and ball.rel_accuracy_bits() > 55:
            break
    return 0.0 if ball.is_finite() and ball.contains(0) else float(ball.mid())
