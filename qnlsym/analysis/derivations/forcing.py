"""The forcing f = u_t − L u that makes a chosen function the solution, for each piece of L.

Both integral pieces are made of R(σ) = u(x + σ) − u(x) − σ·u′(x), which is of size σ²:

    nonlocal       L u = ∫₀^δ γ_δ(s) (R(s) + R(−s)) ds
    transitional   L u = ∫ₓ^δ γ_δ(s) R(−s) ds + ω(x) u″
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import sympy
from immutabledict import immutabledict

from qnlsym.analysis.derivations.exponential_polynomials import parts, wave_integral, waves
from qnlsym.analysis.derivations.moments import moment, multiplied_out, omega, with_value_at_interface
from qnlsym.analysis.derivations.smoothness import derivative, read_solution
from qnlsym.errors import UnsupportedError
from qnlsym.exact.multiprecision import mp_context, mp_function
from qnlsym.formula.functions import Text
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.results import Result
from qnlsym.symbols import delta, gamma_delta, s, t, x

_SAMPLE = (sympy.Rational(3, 41), sympy.Rational(5, 13), sympy.Rational(7, 23))
"""The (x, t, δ) at which a closed form must agree with quadrature."""


@dataclass(frozen=True)
class Forcing(Result):
    """``pieces`` holds f, and ``operator`` L u, in x, t and δ, under nonlocal, transitional and local."""

    solution: sympy.Expr
    kernel: Kernel | None
    pieces: Mapping[str, sympy.Expr]
    operator: Mapping[str, sympy.Expr]

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "u", self.solution
        yield from ((f"f, {name}", value) for name, value in self.pieces.items())


def _remainder(u: sympy.Expr, sides: tuple[int, ...], step: sympy.Expr) -> sympy.Expr:
    """The sum of R(side·step) over the sides."""
    return sympy.Add(*(u.xreplace({x: x + side * step}) - u for side in sides)) - sum(sides) * step * derivative(u, x)


def _standing(u: sympy.Expr, kernel: Kernel | None, sides: tuple[int, ...], start: sympy.Expr) -> sympy.Expr:
    """The integral of R from δ·start to δ, left standing."""
    if u == 0:
        return sympy.S.Zero
    if kernel is None:
        return sympy.Integral(gamma_delta(s) * _remainder(u, sides, s), (s, start * delta, delta))
    remainder = _remainder(u, sides, delta * s)
    pieces = (piece for piece in kernel.pieces if piece.shape != 0)
    integrals = (sympy.Integral(p.shape * remainder, (s, p.clamp(start), p.upper)) for p in pieces)
    return sympy.Add(*integrals) / (kernel.mass * delta**2)


def _closed(u: sympy.Expr, kernel: Kernel, sides: tuple[int, ...], start: sympy.Expr) -> sympy.Expr:
    """The same in closed form, from the waves of u."""
    terms = []
    for side in sides:
        for (k, z), size in waves(u.xreplace({x: x + side * delta * s})).items():
            (a, b), (c, d) = parts(size), parts(wave_integral(kernel, k, z, start))
            terms.append((a * c - b * d) / delta**2)
    return multiplied_out(sympy.Add(*terms))


def _agrees(closed: sympy.Expr, u: sympy.Expr, kernel: Kernel, sides: tuple[int, ...], start: sympy.Expr) -> bool:
    """Whether a closed form matches quadrature at one point, to 15 digits."""
    at = dict(zip((x, t, delta), _SAMPLE, strict=True))
    start, remainder = start.xreplace(at), _remainder(u, sides, delta * s).xreplace(at) / at[delta] ** 2
    # Below the cut R is its first Taylor term, and evaluating it would lose every digit.
    cut = start or sympy.Rational(1, 2**40)
    sliver = remainder.diff(s, 2).xreplace({s: sympy.S.Zero}) / 2 * kernel.integral(2, start, cut) * kernel.mass
    mp = mp_context(50)
    total = mp.mpf(sliver.evalf(30))
    for piece in (piece for piece in kernel.pieces if piece.clamp(cut) != piece.upper):
        integrand = mp_function(piece.shape * remainder * s, [s], mp)
        a, b = (mp.log(end.evalf(50)) for end in (piece.clamp(cut), piece.upper))
        for ends in pairwise([a, *(b - 2**n for n in (3, 1, -1) if b - 2**n > a), b]):
            rule = {"method": "gauss-legendre", "maxdegree": 4}
            total += mp.quad(lambda y, f=integrand: f(mp.exp(y)), ends, **rule)
    value = mp_function(closed * kernel.mass, [x, t, delta], mp)(*(mp.mpf(v.p) / v.q for v in _SAMPLE))
    return bool(mp.almosteq(value, total, 1e-15, 1e-20))


def _checked(u: sympy.Expr, kernel: Kernel, sides: tuple[int, ...], start: sympy.Expr) -> sympy.Expr | None:
    """The closed form, if there is one and it agrees with quadrature."""
    try:
        closed = _closed(u, kernel, sides, start)
    except UnsupportedError:
        return None
    return closed if _agrees(closed, u, kernel, sides, start) else None


def _integral(u: sympy.Expr, kernel: Kernel | None, sides: tuple[int, ...], start: sympy.Expr) -> sympy.Expr:
    """The integral of R from δ·start to δ: in closed form for the terms of u that have one."""
    terms = sympy.Add.make_args(u)
    polynomial = sympy.Add(*(term for term in terms if term.is_polynomial(x)))
    total, slope, n = sympy.S.Zero, polynomial.diff(x, 2), 2
    while (slope := multiplied_out(slope)) != 0:  # Taylor's formula ends, and needs only the kernel's moments.
        if weight := sum(side**n for side in sides):
            total += weight * slope / sympy.factorial(n) * moment(kernel, n, start * delta, delta)
        slope, n = slope.diff(x), n + 1
    left = []
    for term in (term for term in terms if not term.is_polynomial(x)):
        if kernel is None or (closed := _checked(term, kernel, sides, start)) is None:
            left.append(term)
        else:
            total += closed
    return total + _standing(sympy.Add(*left), kernel, sides, start)


def _derived(u: sympy.Expr, loaded: Kernel | None) -> Forcing:
    second, zero = derivative(u, x, x), sympy.S.Zero
    transitional = multiplied_out(_integral(u, loaded, (-1,), x / delta) + omega(loaded) * second)
    operator = {
        "nonlocal": multiplied_out(_integral(u, loaded, (1, -1), zero)),
        "transitional": transitional,
        "local": multiplied_out(second),
    }
    rate = multiplied_out(derivative(u, t))
    pieces = {name: rate - value for name, value in operator.items()}
    if loaded is not None and not loaded.converges(1):
        edge = _integral(u, loaded, (-1,), zero).xreplace({x: zero})
        operator["transitional"] = with_value_at_interface(transitional, loaded, edge)
        pieces["transitional"] = with_value_at_interface(rate - transitional, loaded, rate.xreplace({x: zero}) - edge)
    return Forcing(u, loaded, immutabledict(pieces), immutabledict(operator))


def forcing(solution: Text, *, kernel: KernelLike | None = "constant") -> Forcing:
    """f = u_t − L u for a formula in x and t. With ``kernel=None`` it is written in M and gamma_delta.

    >>> forcing("x^4").pieces["nonlocal"]
    -6*delta**2/5 - 12*x**2
    >>> forcing("x^2", kernel=None).pieces["transitional"]
    -2*x*M(1, x, delta) - 2*M(2, 0, x) - M(2, x, delta)
    """
    u, loaded = read_solution(solution), None if kernel is None else load_kernel(kernel)
    return _derived(u, loaded)
