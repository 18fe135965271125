"""The corrector of a zone: the φ with Σ w_d·φ(i + d) = g(i) on the grid with no ends, in ball arithmetic.

In uniform rows φ is a combination of 1, i and the powers zⁱ of the roots of Σ w_d·zᵈ. Those that grow are left out, and
matching the rest to the zone's rows is one square linear system. The slope of φ jumps by κ = Σ π(i)·g(i), where
π·L_h = 0 and π → 1 far away: that is Green's identity.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, arb

from qnlsym.convergence.zones import Zone
from qnlsym.errors import UnsupportedError
from qnlsym.exact.balls import enclose
from qnlsym.exact.precision import working_precision
from qnlsym.model.rows import Row
from qnlsym.model.weights import Weight, times

MAX_REACH = 128
_ACCURACY = 1e-14


class Tail(NamedTuple):
    """On one side, φ is within ``size``·``rate``^(|c| − ``start``) of a straight line."""

    size: arb
    rate: arb
    start: int


class Corrector(NamedTuple):
    """φ is a line with a kink of size ``slope_jump`` at c = ``kink``, plus a part that varies by ``oscillation``."""

    slope_jump: arb
    kink: int
    oscillation: arb
    tails: tuple[Tail | None, Tail | None]


def _decaying_roots(weights: Mapping[int, arb], outwards: int, bits: int) -> list[acb]:
    """The z with |z| < 1 for which z^distance solves the rows. The double root 1 is divided out."""
    low, high = (end(outwards * d for d in weights) for end in (min, max))
    if low == -1:
        return []
    coefficients = [weights.get(outwards * d, arb(0)) for d in range(low, high + 1)]
    for _ in range(2):
        coefficients = list(accumulate(coefficients[:-1]))
    roots = acb_poly(coefficients).roots(tol=arb(2) ** (-bits // 2))
    inside = [z for z in roots if abs(z) < 1]
    if len(inside) != -low - 1 or not all(abs(z) < 1 or abs(z) > 1 for z in roots):
        raise UnsupportedError("the uniform rows have a wave that neither grows nor decays")
    return inside


class _System:
    """The matching conditions. φ takes its far form below ``low`` and from ``high`` on, and is free between."""

    def __init__(self, zone: Zone, bits: int) -> None:
        self.zone, self.bits, self._known = zone, bits, dict[int, dict[int, arb]]()
        left, right = (self._balls(row or {}) for row in (zone.left, zone.right))
        ahead, behind = max(left, default=0), -min(right, default=0)
        first, stop = zone.span.start, zone.span.stop
        missing = max(ahead + behind - len(zone.span), 0)
        self.rows = range(first, stop + missing) if right else range(first - missing, stop)
        self.nodes = range(self.rows.start - zone.reach * bool(left), self.rows.stop + zone.reach * bool(right))
        self.low, self.high = self.rows.start + ahead, self.rows.stop - behind
        self.kink = min(max(0, self.low - 1), self.high)
        self.roots = [_decaying_roots(row, side, bits) if row else [] for row, side in ((left, -1), (right, 1))]
        self.lines = 2 if left and right else 1

    def _ball(self, weight: Weight) -> arb:
        return enclose(self.zone.measure.expr(weight), self.bits) if isinstance(weight, dict) else arb(weight)

    def _balls(self, row: Row) -> dict[int, arb]:
        if row and id(row) not in self._known:
            self._known[id(row)] = {d: self._ball(w) for d, w in row.items() if self.zone.measure.sign(w) != 0}
        return self._known[id(row)] if row else {}

    def _ramp(self, c: int) -> int:
        """The distance past the kink, towards the side that has no wall."""
        return max((c - self.kink) * (1 if self.zone.right else -1), 0)

    def _basis(self, c: int) -> list[acb | int]:
        """The values at c of the ramp, the step if there are two sides, the waves on each side, and the free nodes."""
        left = (z ** (self.low - 1 - c) if c < self.low else 0 for z in self.roots[0])
        right = (z ** (c - self.high) if c >= self.high else 0 for z in self.roots[1])
        free = (int(c == k) for k in range(self.low, self.high))
        return [*(self._ramp(c), int(c >= self.high))[: self.lines], *left, *right, *free]

    def _corrector(self, unknowns: Sequence[acb], values: Sequence[acb]) -> Corrector:
        jump = unknowns[0].real
        rest = [value.real - jump * self._ramp(c) for c, value in zip(self.nodes, values, strict=True)]
        # By the maximum principle, the far values lie between these.
        oscillation = max(each.upper() for each in rest) - min(each.lower() for each in rest)
        amplitudes = iter(unknowns[self.lines :])
        left, right = (
            Tail(sum(abs(next(amplitudes)) for _ in roots) + oscillation, max(abs(z).upper() for z in roots), start)
            if roots
            else None
            for roots, start in zip(self.roots, (1 - self.low, self.high), strict=True)
        )
        return Corrector(jump, self.kink, oscillation, (left, right))

    def solve(self, sources: Sequence[Mapping[int, Weight]]) -> list[Corrector]:
        """The corrector for each source."""
        basis = acb_mat([self._basis(c) for c in self.nodes])
        stencils = acb_mat([[self._balls(self.zone.row(c)).get(k - c, 0) for k in self.nodes] for c in self.rows])
        loads = acb_mat([[self._ball(each[c]) if c in each else 0 for each in sources] for c in self.rows])
        unknowns = (stencils * basis).solve(loads)
        return list(map(self._corrector, unknowns.transpose().tolist(), (basis * unknowns).transpose().tolist()))


def correctors(zone: Zone, sources: Sequence[Mapping[int, Weight]]) -> list[Corrector]:
    """The corrector for each g, which is given by row. The uniform rows must be monotone and tend to u″."""
    if zone.reach > MAX_REACH:
        raise UnsupportedError(f"the interface constant is found for rows that reach up to {MAX_REACH} nodes")
    for bits in (160 + 4 * zone.reach, 600 + 16 * zone.reach):
        try:
            with working_precision(bits):
                found = _System(zone, bits).solve(sources)
        except (ValueError, ZeroDivisionError):  # Roots could not be told apart, or the system from a singular one.
            continue
        if all(each.slope_jump.rad() < _ACCURACY for each in found):
            return found
    raise UnsupportedError("the linear system for the interface constant could not be solved to ten digits")


def sizes(zone: Zone, source: Mapping[int, Weight]) -> dict[int, Weight]:
    """|g|, row by row."""
    signs = {c: zone.measure.sign(value) for c, value in source.items()}
    if None in signs.values():
        raise UnsupportedError("no enclosure settles the sign of a row's truncation error")
    return {c: times(value, signs[c] or 0) for c, value in source.items()}
