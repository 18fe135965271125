"""The Taylor coefficients of a region's rows and of the piece of L that it targets, symbolic in r and i.

In grid units the coefficient of u⁽ⁿ⁾ is Σ weight·offsetⁿ/n!. It is a formula on each of a few cells of (r, i).
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial

import sympy

from qnlsym.analysis.truncation.lattice import Pins, constraint, lifted, overlay, slices
from qnlsym.analysis.truncation.summands import Summand, summands
from qnlsym.exact.polyhedra import Polyhedron, is_empty, meet
from qnlsym.exact.rational import WRITTEN_OUT, factored, reduced, standing, summed
from qnlsym.formula.terms import INDICES, Factor, Term
from qnlsym.model.kernel import Kernel
from qnlsym.model.scheme import Region
from qnlsym.symbols import M, gamma_delta, i, s

Cases = list[tuple[Polyhedron, sympy.Expr]]
"""Formulas in r and i, each with the rows on which it holds."""

_ZERO, _ONE = sympy.S.Zero, sympy.S.One


@lru_cache(maxsize=4096)
def _value(kernel: Kernel | None, horizon: sympy.Expr, factor: Factor | None) -> sympy.Expr:
    """A factor in grid units. With no kernel it is M or gamma_delta, of places in grid units."""
    if factor is None:
        return _ONE
    if kernel is None:
        return gamma_delta(*factor.places) if factor.order is None else M(factor.order, *factor.places)
    at = [place / horizon for place in factor.places]
    if factor.order is not None:
        return kernel.integral(factor.order, *at) * horizon ** (factor.order - 2)
    if at[0].is_number:
        return kernel.value(at[0]) / horizon**3
    cases = []
    for piece in kernel.pieces[:-1]:
        cases += [(piece.shape / kernel.mass, s < piece.upper), (kernel.value(piece.upper), s <= piece.upper)]
    return sympy.Piecewise(*cases, (kernel.pieces[-1].shape / kernel.mass, True)).xreplace({s: at[0]}) / horizon**3


def _added(summand: Summand, value: Callable[[Factor | None], sympy.Expr]) -> Iterator[tuple[Polyhedron, sympy.Expr]]:
    """The sum of coefficient · factor, case by case."""
    for part in summand.contracted():
        if not part.indices:
            yield part.region, part.coefficient * value(part.factor)
            continue
        index, factor = part.indices[-1], part.factor
        a, b = (factor.places[0], factor.places[-1]) if factor else (_ZERO, _ONE)
        tiles = factor and factor.order is not None and a.xreplace({index: index + 1}) == b
        for run, first, last in part.runs(index):
            if factor and tiles and not run.coefficient.has(index):
                run = replace(run, factor=Factor(factor.order, (a.xreplace({index: first}), b.xreplace({index: last}))))
            else:
                run = replace(run, coefficient=summed(run.coefficient * value(factor), index, first, last), factor=None)
            yield from _added(run, value)


def _folded(terms: Iterable[Summand], n: int) -> Iterator[Summand]:
    """The summands applied to offsetⁿ/n!, with those over the same range and factor added up."""
    groups = defaultdict(list)
    for term in terms:
        groups[term.region, term.indices, term.factor].append(term.coefficient * term.offset**n)
    for (region, indices, factor), parts in groups.items():
        if (coefficient := reduced(sympy.Add(*parts) / sympy.factorial(n))) != 0:
            yield Summand(region, indices, _ONE, coefficient, factor)


def _by_parts(terms: Iterable[Summand], horizon: sympy.Expr) -> Iterator[Summand]:
    """The same total, with one coefficient for each tail M(k, p, r) or point value, whatever sum it came from."""
    groups = defaultdict(list)
    j = INDICES[0]
    for term in (part for each in terms for part in each.contracted()):
        if term.factor is None or len(term.indices) != 1:
            yield term
            continue
        for sign, place in zip((1, -1), term.factor.places, strict=False):
            places = (place,) if term.factor.order is None else (place, horizon)
            tail = replace(term, coefficient=sign * term.coefficient, factor=Factor(term.factor.order, places))
            if (slope := place.coeff(j)).is_Rational and slope != 0:
                rest = sympy.expand(place / abs(slope) - sympy.sign(slope) * j).as_coefficients_dict()
                whole = sum(size // 1 * key for key, size in rest.items() if key == 1 or key.is_Symbol)
                tail = tail.changed({j: sympy.sign(slope) * (j - whole)})
            groups[tail.factor].append((tail.region, tail.coefficient))
    for factor, layers in groups.items():
        for cell, parts in overlay([frozenset()], layers):
            if (coefficient := reduced(sympy.Add(*parts))) != 0:
                yield Summand(cell, (j,), _ONE, coefficient, factor)


class Taylor:
    """The Taylor coefficients of one region, against u″ or, with ``piece``, against that piece of L."""

    def __init__(self, region: Region, kernel: Kernel | None, horizon: sympy.Expr, piece: str = "local") -> None:
        self.kernel, self.horizon = kernel, horizon
        self.rows = [part for rows in region.polyhedra if not is_empty(part := lifted(rows, horizon))]
        self.summands = summands(self.rows, region.terms, horizon, kernel)
        self.pieces = [(rows, piece) for rows in self.rows]
        if piece == "transitional":  # It exists only on [0, δ]. A wider region meets the pieces on either side.
            sides = {"nonlocal": [-1 - i], "transitional": [i, horizon - i], "local": [i - horizon - 1]}
            cut = ((meet(rows, *map(constraint, gaps)), name) for rows in self.rows for name, gaps in sides.items())
            self.pieces = [(rows, name) for rows, name in cut if not is_empty(rows)]
        self._known: dict[int, tuple[Cases, Cases, Cases]] = {}

    def _target(self, n: int) -> list[Summand]:
        """Summands that add up to the coefficient of u⁽ⁿ⁾ in the target."""
        size, end = 1 / sympy.factorial(n), self.horizon
        omega: list[tuple[sympy.Expr, Factor | None]] = [(_ONE, Factor(2, (_ZERO, i))), (i, Factor(1, (i, end)))]
        parts: dict[str, list[tuple[sympy.Expr, Factor | None]]] = {
            "local": [(_ONE, None)] * (n == 2),
            "nonlocal": [(2 * size, Factor(n, (_ZERO, end)))] * (n >= 2 and n % 2 == 0),
            "transitional": [((-1) ** n * size, Factor(n, (i, end)))] * (n >= 2) + omega * (n == 2),
        }
        terms = {name: [Term((), _ONE, *part) for part in each] for name, each in parts.items()}
        return [each for rows, name in self.pieces for each in summands([rows], terms[name], end, self.kernel)]

    def pinned(self, formula: sympy.Expr, pins: Pins) -> sympy.Expr:
        """A formula at given r or i, in lowest terms, with each abstract moment outside a sum written in tails."""
        end = self.horizon.xreplace(pins)
        if pins:
            formula = formula.xreplace(pins).replace(sympy.Sum, _rebuilt)

        def tail(k: sympy.Expr, place: sympy.Expr) -> sympy.Expr:
            return _ZERO if place == end else _ONE if (k, place) == (2, 0) else M(k, place, end)

        loose = (moment for moment in formula.atoms(M) if not moment.has(*INDICES))
        formula = formula.xreplace({m: tail(m.args[0], m.args[1]) - tail(m.args[0], m.args[2]) for m in loose})
        return factored(formula)

    def _total(self, layers: Cases) -> Cases:
        cells = overlay(self.rows, layers)
        return [(cell, self.pinned(sympy.Add(*parts), next(slices(cell, 0), {}))) for cell, parts in cells]

    def _layers(self, terms: Iterable[Summand], kernel: Kernel | None) -> Cases:
        return [case for term in terms for case in _added(term, partial(_value, kernel, self.horizon))]

    def coefficients(self, n: int) -> tuple[Cases, Cases, Cases]:
        """The coefficient of u⁽ⁿ⁾ in the scheme, in the target, and in their difference."""
        if n not in self._known:
            scheme = self._total(self._layers(_folded(self.summands, n), self.kernel))
            target = self._total(self._layers(self._target(n), self.kernel))
            error = scheme
            if any(value != 0 for _, value in target):
                error = self._total(scheme + [(cell, -value) for cell, value in target])
            self._known[n] = scheme, target, error
        return self._known[n]

    def _is_zero(self, cases: Cases) -> bool:
        doubtful = ((cell, value) for cell, value in cases if value != 0)
        return all(self.pinned(value, pins) == 0 for cell, value in doubtful for pins in slices(cell, WRITTEN_OUT))

    def cancels(self, n: int) -> bool:
        """True only if the coefficients of u⁽ⁿ⁾ agree in every row: for this kernel, or else for every kernel."""
        if self._is_zero(self.coefficients(n)[2]):
            return True
        target = (replace(term, coefficient=-term.coefficient) for term in self._target(n))
        terms = _by_parts([*_folded(self.summands, n), *target], self.horizon)
        return self._is_zero(self._total(self._layers(terms, None)))

    def merged(self, cases: Cases) -> list[tuple[sympy.Expr, list[Polyhedron]]]:
        """Each distinct formula with its cells. A single row or r joins a formula that is right there too."""
        found: dict[sympy.Expr, list[Polyhedron]] = {}
        pinned = [(next(slices(cell, 0), {}), cell, value) for cell, value in cases]
        for pins, cell, value in sorted(pinned, key=lambda case: len(case[0])):
            same = (other for other in found if self.pinned(other - value, pins) == 0)
            found.setdefault(next(same, value), []).append(cell)
        return list(found.items())


def _rebuilt(term: sympy.Expr, *limits: sympy.Tuple) -> sympy.Expr:
    for index, first, last in limits:
        # A sum that runs backwards is not empty to SymPy, so it must not pass for 0.
        backwards = (last - first + 1).is_negative
        term = sympy.Sum(term, (index, first, last)) if backwards else standing(term, index, first, last)
    return term
