"""The error L_h u − L u on a cell of rows, as single sums whose index is the kernel's argument.

The model limit is worked out with δ = 1, so that r = 1/h, i = x/h and j = s/h. An affine function of the
indices is then coarse/h + fine: a length that stays, and a number of cells.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import sympy

from qnlsym.analysis.truncation.lattice import Pins, overlay, slices
from qnlsym.analysis.truncation.taylor import Taylor
from qnlsym.errors import UnsupportedError
from qnlsym.exact.branches import affine
from qnlsym.exact.polyhedra import Polyhedron
from qnlsym.exact.rational import denominators, in_cosines, reduced, variables
from qnlsym.formula.continuous_terms import ContinuousOperator
from qnlsym.formula.terms import INDICES, Factor
from qnlsym.symbols import M, delta, gamma_delta, h, i, r, s, x

j = INDICES[0]
_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_ENTIRE = (sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.tanh, sympy.atan)
_WIDEST = 64
"""Rows in a band of fixed width, and terms in a sum of fixed length, that are taken one by one."""


def scaled(expr: sympy.Expr) -> sympy.Expr:
    """A function of the indices, as one of h, x and s."""
    if expr.has(sympy.Sum):
        raise UnsupportedError("a coefficient holds a sum that has no closed form")
    return expr.xreplace({r: 1 / h, i: x / h, j: s / h})


def coarse(place: sympy.Expr) -> sympy.Expr:
    """The length that an affine place tends to."""
    a, b, c, _ = affine(place, (r, i, j))
    return a + b * x + c * s


def fine(place: sympy.Expr) -> sympy.Expr:
    """The cells by which an affine place lies beyond that length."""
    return affine(place, (r, i, j))[-1]


class Tap(NamedTuple):
    """coefficient · hᵈ·u⁽ᵈ⁾ at a node's offset, where d is ``derivative``. Only L itself has d > 0."""

    offset: sympy.Expr
    coefficient: sympy.Expr
    derivative: int = 0

    def on_power(self, n: int) -> sympy.Expr:
        """Its value for u = offsetⁿ."""
        d = self.derivative
        return self.coefficient * sympy.ff(n, d) * self.offset ** (n - d) if n >= d else _ZERO


@dataclass(frozen=True)
class Run:
    """factor · Σ taps, summed over ends[0] ≤ j < ends[1] in steps of ``step``.

    With no ends it is a single term, and with step 0 it is an integral over j.
    """

    factor: Factor | None
    taps: tuple[Tap, ...]
    ends: tuple[sympy.Expr, ...] = ()
    step: sympy.Expr = _ONE

    def at(self, pins: Pins) -> "Run":
        """The run with symbols replaced."""
        factor = self.factor and Factor(self.factor.order, tuple(p.xreplace(pins) for p in self.factor.places))
        taps = tuple(Tap(offset.xreplace(pins), size.xreplace(pins), d) for offset, size, d in self.taps)
        return Run(factor, taps, tuple(end.xreplace(pins) for end in self.ends), self.step)

    @property
    def places(self) -> tuple[sympy.Expr, ...]:
        """Where it meets the kernel."""
        return self.factor.places if self.factor else ()

    @cached_property
    def poles(self) -> set[sympy.Expr]:
        """Polynomials in x and s at whose zeros a coefficient cannot be expanded in powers of h."""
        found = set()
        for size in (scaled(tap.coefficient) for tap in self.taps):
            for node in variables(size):
                smooth = isinstance(node, _ENTIRE) and reduced(node.args[0]).is_polynomial(h, x, s)
                if node.free_symbols and not node.is_Symbol and not smooth:
                    raise UnsupportedError("a coefficient is not a smooth function of x/delta and of j/r")
            found |= {each.xreplace({h: _ZERO}) for each in denominators(size) if each != h}
        return {base for each in found if each.free_symbols for base in denominators(1 / each)}


def _in_cells(length: sympy.Expr) -> sympy.Expr:
    """A length that is affine in x, s and δ, in cells."""
    a, b, c, fixed = affine(length, (x, s, delta))
    if fixed != 0:
        raise UnsupportedError("the target reaches a fixed length away")
    return a * i + b * j + c * r


def _target(operator: ContinuousOperator, cells: sympy.Expr) -> Iterator[Run]:
    """−L u for n = ``cells``, with a run for each moment or value of the kernel in each of its terms."""
    for term in operator.terms:
        rest, ends = in_cosines(term.coefficient), tuple(map(_in_cells, term.limits))
        parts: list[tuple[Factor | None, sympy.Expr]] = []
        for value in sorted(rest.atoms(M, gamma_delta), key=str):
            order, places = (None, value.args) if value.func == gamma_delta else (value.args[0], value.args[1:])
            factor = Factor(order if order is None or order.q > 1 else int(order), tuple(map(_in_cells, places)))
            parts.append((factor, rest.diff(value)))
            rest = rest.xreplace({value: _ZERO})
        for kernel_factor, size in [*parts, (None, rest)]:
            if size.has(M, gamma_delta, sympy.Integral, sympy.nan, sympy.zoo):
                raise UnsupportedError("the target is not linear in the kernel")
            # In grid units h²·L is left with this power of h, once lengths are counted in cells.
            power = 2 + bool(ends) - term.derivative + (kernel_factor.h_power if kernel_factor else 0)
            size = reduced(size.xreplace({x: i / cells, s: j / cells, delta: r / cells}) / cells**power)
            if size != 0:
                tap = Tap(_in_cells(term.shift), -size, term.derivative)
                yield Run(kernel_factor, (tap,), ends, _ZERO if ends else _ONE)


def aligned(run: Run) -> Iterator[Run]:
    """A short sum term by term, and a long one with j as the coarse part of its place."""
    if any(end.has(sympy.floor, sympy.ceiling) for end in run.ends):
        raise UnsupportedError("a sum ends at a fraction of r or i")
    if not run.ends or (run.step == 0 and run.ends[0] != run.ends[1]):
        yield run
    elif (count := run.ends[1] - run.ends[0]).is_Integer and count <= _WIDEST:
        yield from (replace(run, ends=()).at({j: run.ends[0] + n}) for n in range(count))
    elif count.is_Integer or len({coarse(place) for place in run.places}) > 1:
        raise UnsupportedError("a sum holds moments over more than a few cells, or has many terms but a fixed length")
    else:
        place = run.places[0] if run.places else j
        if (slope := coarse(place).coeff(s)) == 0:
            raise UnsupportedError("a sum over the stencil is multiplied by a moment that does not move with it")
        new = place - fine(place)
        first, end = (new.xreplace({j: each}) for each in run.ends)
        ends = (first, end) if slope > 0 else (end - slope, first - slope)
        yield replace(run.at({j: sympy.expand(j + (j - new) / slope)}), ends=ends, step=abs(slope))


def _grouped(runs: Iterable[Run]) -> tuple[Run, ...]:
    groups: dict[Run, list[Tap]] = defaultdict(list)
    for run in runs:
        groups[replace(run, taps=())] += run.taps
    return tuple(replace(run, taps=tuple(taps)) for run, taps in groups.items())


@dataclass(frozen=True)
class Band:
    """Rows with one list of runs, which fill low ≤ x ≤ high as h → 0. If those are equal, ``pins`` gives i."""

    cell: Polyhedron
    low: sympy.Expr
    high: sympy.Expr
    pins: Pins
    runs: tuple[Run, ...]

    @property
    def edges(self) -> list[sympy.Expr]:
        """The finite ends of a band that has width."""
        return [] if self.pins else [end for end in (self.low, self.high) if end.is_finite]


def bands(taylor: Taylor) -> Iterator[Band]:
    """The rows of a region at large r. Raises UnsupportedError if its terms are not single sums."""
    sums = taylor.single_sums(_WIDEST)
    layers = [(rows, Run(each.factor, (Tap(each.offset, each.coefficient),), ends)) for rows, each, ends in sums]
    layers += [(rows, run) for rows, operator in taylor.targets for run in _target(operator, taylor.scale)]
    for cell, runs in overlay(taylor.rows, layers):
        low = max((-sympy.Rational(a, b) for a, b, *_ in cell if b > 0), default=-sympy.oo)
        high = min((-sympy.Rational(a, b) for a, b, *_ in cell if b < 0), default=sympy.oo)
        if low > high or any(a < 0 and b == 0 for a, b, *_ in cell):
            continue
        for pins in slices(cell, _WIDEST) if low == high else [{}]:
            if low == high and not pins:
                raise UnsupportedError(f"a band of rows has a fixed width of more than {_WIDEST}")
            yield Band(cell, low, high, pins, _grouped(each for run in runs for each in aligned(run.at(pins))))
