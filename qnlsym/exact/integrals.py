"""Closed forms of integrals in s, trusted only after two checks.

SymPy's ``integrate`` can hang, and can be wrong across a kink or a branch cut. So it runs on a budget,
its answer must differentiate back to the integrand, and it must agree with rigorous quadrature.
"""

from functools import lru_cache

import sympy
from mpmath.libmp import from_man_exp, prec_to_dps

from qnlsym.exact.balls import enclose
from qnlsym.exact.branches import KINKS
from qnlsym.exact.budget import attempt
from qnlsym.symbols import s


class EnclosedIntegral(sympy.Integral):  # type: ignore[misc]
    """An integral with no closed form, whose digits come from its cached enclosure.

    SymPy takes the digits of every constant in a sum just to print it in order, by slow quadrature.
    """

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if not self.is_number:
            return None
        ball = enclose(self, max(prec + 32, 128))
        if ball.is_finite() and ball.rel_accuracy_bits() >= prec:
            return sympy.Float(from_man_exp(*map(int, ball.mid().man_exp())), precision=prec)
        return sympy.Integral(*self.args).evalf(prec_to_dps(prec) + 1)


def limit(function: sympy.Expr, point: sympy.Expr, side: str) -> sympy.Expr | None:
    """The value of a function of s at a point or else its limit from one side ('+' or '-'), if finite."""
    value = function.xreplace({s: point})
    if not enclose(value).is_finite():
        value = attempt(lambda: sympy.limit(function, s, point, side))
    return value if value is not None and enclose(value).is_finite() else None


def _of_powers(integrand: sympy.Expr) -> sympy.Expr | None:
    """The power rule, which needs no check."""
    terms = [term.as_coeff_exponent(s) for term in sympy.Add.make_args(sympy.expand(integrand))]
    if any(factor.has(s) or not power.is_number for factor, power in terms):
        return None
    return sympy.Add(*(c * (sympy.log(s) if p == -1 else s ** (p + 1) / (p + 1)) for c, p in terms))


def _is_hopeless(factor: sympy.Expr) -> bool:
    """Whether it is like exp(−s³) or sˢ, on which SymPy spends its whole budget and finds nothing."""
    base, power = factor.as_base_exp()
    return bool(power.has(s) and (base.has(s) or (power.is_polynomial(s) and sympy.degree(power, s) > 2)))


@lru_cache(maxsize=1024)
def _integrated(integrand: sympy.Expr) -> sympy.Expr:
    if any(map(_is_hopeless, sympy.Mul.make_args(integrand))):
        return sympy.Integral(integrand, s)
    return sympy.integrate(integrand, s, meijerg=False)


def _by_parts(term: sympy.Expr) -> sympy.Expr:
    """∫ P·exp(q) for polynomials P and q, whose degree SymPy is slow to lower. Other terms go to it whole."""
    waves = sympy.Mul(*(factor for factor in sympy.Mul.make_args(term) if isinstance(factor, sympy.exp)))
    rest, slope = term / waves, sympy.expand(waves.diff(s) / waves)
    if slope == 0 or not (rest.is_polynomial(s) and slope.is_polynomial(s)):
        return _integrated(term)
    found = sympy.S.Zero
    while (quotient := sympy.quo(rest, slope, s)) != 0:  # (A·exp(q))′ = (A′ + A·q′)·exp(q)
        found, rest = found + quotient, sympy.expand(rest - quotient * slope - quotient.diff(s))
    left = (part.as_independent(s, as_Add=False) for part in sympy.Add.make_args(rest) if part != 0)
    return sympy.expand_mul(found * waves) + sympy.Add(*(size * _integrated(power * waves) for size, power in left))


def _by_sympy(integrand: sympy.Expr) -> sympy.Expr | None:
    found = sympy.Add(*map(_by_parts, sympy.Add.make_args(sympy.expand_mul(integrand))))
    if found.has(sympy.Integral, sympy.Piecewise, sympy.I):
        return None
    residual = found.diff(s) - integrand
    return found if sympy.expand(residual) == 0 or sympy.simplify(residual) == 0 else None


@lru_cache(maxsize=1024)
def antiderivative(integrand: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr | None:
    """An antiderivative that is continuous between the ends, or None if none was found and confirmed."""
    if integrand.has(*KINKS):
        return None
    found = attempt(lambda: _of_powers(integrand))
    if found is not None:
        return found
    found = attempt(lambda: _by_sympy(integrand))
    if found is None:
        return None
    start = lower + (upper - lower) / 2**12
    for end in ((lower + upper) / 2, upper):
        value = limit(found, end, "-")
        reference = enclose(sympy.Integral(integrand, (s, start, end)), 64)
        if value is None or not reference.is_finite():
            return None
        ball = enclose(value - found.xreplace({s: start}), 256)
        if not (ball.is_finite() and ball.overlaps(reference)):
            return None
    return found
