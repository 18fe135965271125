"""Carry out the sums of pieces exactly: term by term if they are short, or by Faulhaber's formula."""

from collections.abc import Callable, Iterable
from itertools import product

from flint import fmpq_poly

from qnlsym.exact.polyhedra import Constraint, is_empty, maximum, simplified
from qnlsym.trusted import ring
from qnlsym.trusted.densities import Piece
from qnlsym.trusted.ring import VARIABLES, ZERO, Poly, form

_LONGEST = 128
"""The most terms of a sum that are written out, where it has no closed form."""


def _bounds(piece: Piece, axis: int, side: int) -> list[Constraint]:
    return sorted(c for c in piece.guard if c[axis] * side > 0)


def _without(piece: Piece, axis: int) -> Piece:
    return piece._replace(sums=tuple(other for other in piece.sums if other != axis))


def _term_by_term(piece: Piece, axis: int, longest: int) -> list[Piece] | None:
    ends = [c for c in sorted(piece.guard) if abs(c[axis]) == 1]
    widths = [(width, c) for c in ends if (width := maximum(piece.guard, c)) is not None and width < longest]
    if not widths:
        return None
    width, end = min(widths)
    index = VARIABLES[axis]
    return [_without(piece, axis).changed({axis: index + end[axis] * (k - form(end))}) for k in range(width + 1)]


def _indefinite_sum(polynomial: Poly, axis: int) -> Poly:
    """A polynomial S with S(j + 1) − S(j) equal to this one, in the variable j of the axis."""
    index, found = VARIABLES[axis], ZERO
    for exponents, coefficient in polynomial.terms():
        power = int(exponents[axis]) + 1
        rest = ring.RING.term(coefficient, (*exponents[:axis], 0, *exponents[axis + 1 :]))
        found += rest * sum(c * index**k for k, c in enumerate(fmpq_poly.bernoulli_poly(power).coeffs())) / power
    return found


def _faulhaber(piece: Piece, axis: int) -> list[Piece] | None:
    lower, upper = _bounds(piece, axis, 1), _bounds(piece, axis, -1)
    if not (lower and upper) or any(abs(c[axis]) > 1 for c in piece.guard) or axis in ring.axes(piece.value.bottom):
        return None
    if piece.opaque and piece.opaque.expr.has(ring.SYMBOLS[axis]):
        return None
    index, primitive = VARIABLES[axis], _indefinite_sum(piece.value.top, axis)
    firsts, lasts = [index - form(c) for c in lower], [index + form(c) for c in upper]
    outer = _without(piece, axis)._replace(guard=piece.guard - {*lower, *upper})
    found = []
    for (a, first), (b, last) in product(enumerate(firsts), enumerate(lasts)):
        # These two are the bounds that bind. A tie goes to the one listed first.
        binding = [first - other - int(k < a) for k, other in enumerate(firsts)]
        binding += [other - last - int(k < b) for k, other in enumerate(lasts)]
        top = ring.changed(primitive, {axis: last + 1}) - ring.changed(primitive, {axis: first})
        found.append(outer._replace(value=ring.ratio(top, piece.value.bottom)).times(1, last - first, *binding))
    return found


def _pinned(piece: Piece, axis: int) -> list[Piece] | None:
    """The one term of a sum whose index an equation fixes."""
    for c in sorted(piece.guard):
        if c[axis] == 1 and tuple(-a for a in c) in piece.guard:
            return [_without(piece, axis).changed({axis: VARIABLES[axis] - form(c)})]
    return None


def _merged(pieces: Iterable[Piece], tidy: bool) -> list[Piece]:
    groups: dict[object, Piece] = {}
    for piece in pieces:
        if piece.value and not is_empty(piece.guard):
            guard = simplified(piece.guard) if tidy else piece.guard
            key = (guard, piece.sums, piece.point, piece.opaque)
            value = piece.value + groups[key].value if key in groups else piece.value
            groups[key] = piece._replace(guard=guard, value=value)
    return [piece for piece in groups.values() if piece.value]


_RULES: tuple[Callable[[Piece, int], list[Piece] | None], ...] = (
    _pinned,
    lambda piece, axis: _term_by_term(piece, axis, 2),
    _faulhaber,
    lambda piece, axis: _term_by_term(piece, axis, _LONGEST),
)


def summed(pieces: Iterable[Piece]) -> list[Piece]:
    """Pieces with the same total, in which only the sums without a closed form are left."""
    current, level = _merged(pieces, tidy=False), 0
    while level < len(_RULES):
        # Cheap rules go first and like pieces are merged after each, so that what cancels is never summed.
        results = [
            next((done for axis in piece.sums if (done := _RULES[level](piece, axis)) is not None), None)
            for piece in current
        ]
        progress = any(done is not None for done in results)
        parts = ([piece] if done is None else done for piece, done in zip(current, results, strict=True))
        if progress or level == 0:
            current = _merged((piece for part in parts for piece in part), tidy=not progress)
        level = 0 if progress else level + 1
    return current
