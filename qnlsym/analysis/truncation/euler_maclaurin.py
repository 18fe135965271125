"""The error at a fixed x in whole powers of h, for any smooth u, cell by cell.

Each summand is expanded about its own point s, and each sum by the Euler–Maclaurin formula,

    Σ f(y) = ∫ₐᵇ f/k + Σ_q k^(q−1)/q!·[B_q(θ)·f^(q−1)]ₐᵇ,   over a + θₐk ≤ y < b + θ_b·k in steps of k.

Integrating by parts then takes every derivative off the kernel. That leaves ∫ γ(s)·A(s) ds and values at a
few points, in which whatever cancels for every kernel cancels term by term. Ends at which the kernel or a
coefficient may be singular are left out, and ``singular_cells`` bounds them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import sympy

from qnlsym.analysis.truncation.riemann_sums import Band, Run, Tap, coarse, fine, scaled
from qnlsym.exact.asymptotics import valuation
from qnlsym.exact.rational import linear_coefficient, reduced
from qnlsym.symbols import Dgamma, Du, h, s, x

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_TAIL = sympy.Function("tail")
"""tail(k, p) is ∫ₚ¹ sᵏ γ(s) ds."""

Density = tuple[sympy.Expr, sympy.Expr, sympy.Expr]
"""(a, b, f) for ∫ₐᵇ f ds."""


@dataclass(frozen=True)
class Functional:
    """values + Σ ∫ densities, linear in Du(d, y), which here is u⁽ᵈ⁾(x + y)."""

    values: sympy.Expr
    densities: tuple[Density, ...]

    def stretches(self, low: sympy.Expr, high: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """The parts of low < x < high on which the ends of the integrals keep their order."""
        ends = {_ZERO, _ONE, *(end for a, b, _ in self.densities for end in (a, b))}
        crossings = {-(a - b).coeff(x, 0) / (a - b).coeff(x) for a in ends for b in ends if (a - b).has(x)}
        return list(pairwise([low, *sorted(point for point in crossings if low < point < high), high]))

    def overlaid(self, point: sympy.Expr) -> "Functional":
        """The same near x = point, with one density between each two neighbouring ends."""

        def position(end: sympy.Expr) -> sympy.Expr:
            return end.xreplace({x: point})

        ends = sorted({_ZERO, _ONE, *(end for a, b, _ in self.densities for end in (a, b))}, key=position)
        found = []
        for a, b in pairwise(ends):
            middle = position(a + b) / 2
            signed = (f * (bool(position(c) < middle) - bool(position(d) < middle)) for c, d, f in self.densities)
            found.append((a, b, reduced(sympy.Add(*signed))))
        return Functional(self.values, tuple(found))

    def replace(self, change: dict[sympy.Expr, sympy.Expr]) -> "Functional":
        """With some of its functions or symbols replaced."""
        densities = tuple((a.xreplace(change), b.xreplace(change), f.xreplace(change)) for a, b, f in self.densities)
        return Functional(self.values.xreplace(change), densities)

    def atoms(self, kind: type) -> set[sympy.Expr]:
        """Its functions of one kind."""
        return set(sympy.Tuple(self.values, *(f for _, _, f in self.densities)).atoms(kind))


def _power(run: Run) -> int:
    """The power of h that takes a run from grid units to L."""
    return -2 - (run.factor.h_power if run.factor else 0)


@lru_cache(maxsize=4096)
def _lowest(tap: Tap) -> int | None:
    power = valuation(scaled(tap.coefficient), h)
    return int(power) + tap.derivative if power.is_finite else None


@lru_cache(maxsize=4096)
def _slope(tap: Tap, n: int) -> sympy.Expr:
    """The n-th derivative in h of the coefficient, once its lowest power of h is taken out."""
    if n == 0:
        return reduced(scaled(tap.coefficient) * h ** (tap.derivative - (_lowest(tap) or 0)))
    return reduced(_slope(tap, n - 1).diff(h))


def lowest_power(run: Run) -> int:
    """A power of h below which the run's summand, without its factor, has no term."""
    return _power(run) + min((p for tap in run.taps if (p := _lowest(tap)) is not None), default=0)


@lru_cache(maxsize=4096)
def taps_term(run: Run, p: int) -> sympy.Expr:
    """The coefficient of hᵖ in the run's summand, without its factor."""
    parts = []
    for tap in (tap for tap in run.taps if _lowest(tap) is not None):
        left = p - _power(run) - (_lowest(tap) or 0)
        for n in range(left + 1):
            if (shift := fine(tap.offset) ** (left - n) / sympy.factorial(left - n)) != 0:
                size = _slope(tap, n).xreplace({h: _ZERO}) / sympy.factorial(n)
                parts.append(size * shift * Du(tap.derivative + left - n, coarse(tap.offset)))
    return reduced(sympy.Add(*parts))


@lru_cache(maxsize=4096)
def _factor_term(run: Run, q: int) -> sympy.Expr:
    """The coefficient of h^q in the factor, less what comes from the cells next to 0."""
    if run.factor is None:
        return _ONE if q == 0 else _ZERO
    k, total = run.factor.order, _ZERO
    for sign, place in zip((1, -1), run.places, strict=False):
        point, shift = coarse(place), fine(place) ** q / sympy.factorial(q)
        if k is not None and q == 0:
            total += sign * _TAIL(k, point) if point != 1 else 0
        elif point != 0 and shift != 0:
            slope = Dgamma(q, s) if k is None else -(s**k * Dgamma(0, s)).diff(s, q - 1)
            total += sign * shift * slope.xreplace({s: point})
    return total


@lru_cache(maxsize=4096)
def _summand(run: Run, p: int, derivatives: int = 0) -> sympy.Expr:
    """The coefficient of hᵖ in the run's summand, differentiated in s."""
    if derivatives:
        return reduced(_summand(run, p, derivatives - 1).diff(s))
    powers = range(lowest_power(run), p + 1)
    return reduced(sympy.Add(*(taps_term(run, a) * b for a in powers if (b := _factor_term(run, p - a)) != 0)))


def _regular_ends(run: Run) -> Iterator[tuple[int, sympy.Expr]]:
    for sign, end in zip((-1, 1), run.ends, strict=True):
        lines = [*run.poles, *map(coarse, run.places)]
        if all(sympy.expand(line.xreplace({s: coarse(end)})) != 0 for line in lines):
            yield sign, end


def _sum_term(run: Run, m: int) -> tuple[sympy.Expr, Density]:
    """The coefficient of hᵐ in a sum or an integral: the values at its ends, and its density."""
    step, values = run.step or _ONE, _ZERO
    density = _summand(run, m + 1) / step
    primitive = _ZERO
    for d in range(max((int(each.args[0]) for each in density.atoms(Dgamma)), default=0), 0, -1):
        part = linear_coefficient(density, Dgamma(d, s)) * Dgamma(d - 1, s)
        primitive, density = primitive + part, reduced(density - part.diff(s))
    for sign, end in _regular_ends(run):
        theta, total = fine(end) / step, primitive
        for q in range(1, m + 2 - lowest_power(run)):
            if (weight := sympy.bernoulli(q, theta) if run.step else theta**q) != 0:
                total += step ** (q - 1) / sympy.factorial(q) * weight * _summand(run, m + 1 - q, q - 1)
        values += sign * total.xreplace({s: coarse(end)})
    return values, (coarse(run.ends[0]), coarse(run.ends[1]), density)


def expansion(band: Band, m: int) -> Functional:
    """The coefficient of hᵐ in the error."""
    values, densities = sympy.Add(*(_summand(run, m) for run in band.runs if not run.ends)), []
    for run in (run for run in band.runs if run.ends):
        at_ends, density = _sum_term(run, m)
        values += at_ends
        densities.append(density)
    tails = sorted(values.atoms(_TAIL), key=sympy.default_sort_key)
    densities += [
        (tail.args[1], _ONE, linear_coefficient(values, tail) * s ** tail.args[0] * Dgamma(0, s)) for tail in tails
    ]
    return Functional(reduced(values.xreplace(dict.fromkeys(tails, _ZERO))), tuple(densities))
