"""Evaluate a term at whole numbers: quickly in rationals, and through SymPy where it is not rational."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from math import prod
from typing import Any

import sympy
from flint import fmpq

from qnlsym.errors import UnsupportedError
from qnlsym.exact.balls import enclose, to_fmpq
from qnlsym.exact.far import Far
from qnlsym.formula.terms import INDICES, Term
from qnlsym.limits import MAX_ROWS
from qnlsym.model.weights import Measure, Weight, times
from qnlsym.symbols import i, r

VARIABLES = (r, i, *INDICES)
Point = tuple[Any, ...]
"""Values of the first few VARIABLES: whole numbers, or a Far in place of i."""

Function = Callable[[Point], Any]


class VariesError(Exception):
    """A row still depends on i however far from the interface it lies."""


def _rational(expr: sympy.Expr) -> Function | None:
    if expr.is_Rational:
        value = int(expr) if expr.is_Integer else to_fmpq(expr)
        return lambda point: value
    if expr in VARIABLES:
        axis = VARIABLES.index(expr)
        return lambda point: point[axis]
    if expr.is_Pow and expr.exp.is_Integer and (base := _rational(expr.base)):
        power, one = int(expr.exp), fmpq(1)
        return lambda point: (base(point) * one) ** power
    folds: dict[type, Callable[[list[Any]], Any]] = {
        sympy.Add: sum,
        sympy.Mul: prod,
        sympy.Min: min,
        sympy.Max: max,
    }
    fold = (lambda values: abs(values[0])) if expr.func is sympy.Abs else folds.get(expr.func)
    parts = [part for arg in expr.args if (part := _rational(arg))] if fold else []
    if fold is None or len(parts) < len(expr.args):
        return None
    return lambda point: fold([part(point) for part in parts])


def _substituted(expr: sympy.Expr, values: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """The expression at the values, with its sums added up term by term."""
    if isinstance(expr, sympy.Sum):
        index, *ends = expr.limits[-1]
        body = sympy.Sum(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function
        first, last = (int(_substituted(end, values)) for end in ends)
        if last - first > MAX_ROWS:
            raise UnsupportedError(f"a sum has more than the limit of {MAX_ROWS:,} terms")
        return sympy.Add(*(_substituted(body, values | {index: sympy.S(n)}) for n in range(first, last + 1)))
    if not expr.args:
        return values.get(expr, expr)
    value = expr.func(*(_substituted(arg, values) for arg in expr.args))
    if not value.is_Rational and not enclose(value).is_finite():
        raise ZeroDivisionError
    return value


@lru_cache(maxsize=10_000)
def compiled(expr: sympy.Expr) -> Function:
    """The expression as a function of a point. It gives an int, an fmpq, a Far or an irrational Expr."""
    if (rational := _rational(expr)) is not None:
        return rational
    axes = [axis for axis, symbol in enumerate(VARIABLES) if expr.has(symbol)]
    inner = {arg: compiled(arg) for arg in expr.atoms(sympy.Min, sympy.Max) if arg.has(i) and _rational(arg)}

    @lru_cache(maxsize=20_000)
    def at(form: sympy.Expr, *values: int | None) -> Any:
        value = _substituted(
            form, {VARIABLES[a]: sympy.S(v) for a, v in zip(axes, values, strict=True) if v is not None}
        )
        return to_fmpq(value) if value.is_Rational else value

    def general(point: Point) -> Any:
        if not (isinstance(point[1], Far) and 1 in axes):
            return at(expr, *(point[axis] for axis in axes))
        # Far away, a min or max such as min(1, x/delta) may have taken i out of the expression.
        values = {kink: function(point) for kink, function in inner.items()}
        form = expr.xreplace({kink: sympy.S(v) for kink, v in values.items() if not isinstance(v, Far)})
        if form.has(i):
            raise VariesError
        return at(form, *(None if axis == 1 else point[axis] for axis in axes))

    return general


class BoundTerm:
    """A term with its kernel and r fixed."""

    def __init__(self, term: Term, measure: Measure) -> None:
        self.term, self.measure = term, measure
        self._ranges = [(compiled(each.first), compiled(each.last)) for each in term.sums]
        self._offset, self._coefficient, *self._places = map(compiled, term.parts)
        # Apart, the irrational factors often depend on one index alone, and so meet SymPy r times and not r².
        plain, others = sympy.sift(sympy.Mul.make_args(term.coefficient), lambda f: bool(_rational(f)), binary=True)
        self._apart = (compiled(sympy.Mul(*plain)), compiled(sympy.Mul(*others))) if others else None
        self._same_in_every_row = not any(part.has(i) for part in term.parts)
        self._entries: dict[Point, tuple[int, Weight]] = {}
        self._factors: dict[tuple[int, ...], Weight] = {}

    def size(self, point: Point) -> int:
        """About how many entries the term has in a row."""
        if len(point) - 2 == len(self._ranges):
            return 1
        first, last = (int(end(point)) for end in self._ranges[len(point) - 2])
        return (last - first + 1) * max(self.size((*point, n)) for n in (first, last)) if first <= last else 0

    def entries(self, point: Point) -> Iterator[tuple[int, Weight]]:
        """The (offset, contribution) pairs in the row (r, i)."""
        depth = len(point) - 2
        if depth == len(self._ranges):
            yield self._entry(point)
            return
        first, last = (end(point) for end in self._ranges[depth])
        if last < first:
            return
        if isinstance(first, Far) or isinstance(last, Far):
            raise VariesError
        if last - first > 2 * MAX_ROWS:
            raise UnsupportedError(f"a sum has more than the limit of {2 * MAX_ROWS:,} terms")
        points = [(*point, n) for n in range(int(first), int(last) + 1)]
        if depth + 1 == len(self._ranges):
            yield from map(self._entry, points)
        else:
            for each in points:
                yield from self.entries(each)

    def _entry(self, point: Point) -> tuple[int, Weight]:
        if (known := self._entries.get(point[2:])) is not None:
            return known
        offset = self._offset(point)
        if self._apart is None or isinstance(point[1], Far):
            size, coefficient = 1, self._coefficient(point)
        else:
            size, coefficient = (part(point) for part in self._apart)
        factor = fmpq(0) if size == 0 or coefficient == 0 else self._factor([place(point) for place in self._places])
        factor = factor if size == 1 else times(factor, size)
        if isinstance(offset, Far) or (isinstance(coefficient, Far) and factor):
            raise VariesError
        entry = int(offset), times(factor, coefficient) if factor else factor
        if self._same_in_every_row:
            self._entries[point[2:]] = entry
        return entry

    def _factor(self, places: Sequence[Any]) -> Weight:
        if self.term.factor is None:
            return fmpq(1)
        beyond = self.measure.r + 1
        places = [min(max(place, -beyond), beyond) if isinstance(place, Far) else place for place in places]
        if any(isinstance(place, Far) for place in places):
            raise VariesError
        if not all(isinstance(place, int | fmpq) for place in places):
            raise UnsupportedError("the arguments of M and gamma must be rational multiples of h")
        key = tuple(int(n) for place in places for n in (place.numerator, place.denominator))
        if key not in self._factors:
            order = self.term.factor.order
            self._factors[key] = self.measure.point(*places) if order is None else self.measure.moment(order, *places)
        return self._factors[key]
