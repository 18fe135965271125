"""A scheme's weights as densities against the kernel, piece by piece, with r, i and the offset d left free.

Cell m is (m − 1)/q < s < m/q, with q chosen so that every moment starts and ends between cells. The weight
of u[i+d] is the sum over m of ∫ φ(s) γ(s) ds on the cell, plus p·γ((m − 1)/q) for a point value. By the
normalisation, a constant c has the density c·s².
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import lcm
from typing import NamedTuple

import sympy

from qnlsym.errors import UnsupportedError
from qnlsym.exact.branches import KINKS, branches
from qnlsym.exact.polyhedra import Polyhedron, is_empty, meet, polyhedron
from qnlsym.formula.terms import Term
from qnlsym.model.scheme import Scheme
from qnlsym.trusted import ring
from qnlsym.trusted.irrational_factors import Opaque, rational, split
from qnlsym.trusted.ring import CELL, ONE, SUMMED, WHOLE, Change, Poly, Ratio, d, m, r, s, where

_MAX_PERIOD = 24
"""Each residue of the offset and of the cell is a goal of its own."""


class Piece(NamedTuple):
    """``value`` where ``guard`` holds and 0 elsewhere, summed over the axes ``sums``: φ, or p if ``point``.

    The value is still to be multiplied by the ``opaque`` factor, if there is one.
    """

    guard: Polyhedron
    value: Ratio
    sums: tuple[int, ...] = ()
    point: bool = False
    opaque: Opaque | None = None

    def changed(self, change: Change) -> "Piece":
        """After an affine change of variables. The value is zero if no point is left."""
        guard = ring.moved(self.guard, change)
        if is_empty(guard):
            return Piece(guard, Ratio(ring.ZERO), self.sums, self.point)
        opaque = self.opaque and self.opaque.changed(change)
        return Piece(guard, self.value.changed(change), self.sums, self.point, opaque)

    def times(self, factor: Poly | int, *guard: Poly) -> "Piece":
        """Times a polynomial, and cut down to where ``guard`` is nonnegative."""
        return self._replace(guard=meet(self.guard, *where(*guard)), value=self.value * Ratio(ONE * factor))


@dataclass(frozen=True)
class Cells:
    """``q`` cells to each h. Sums step through the cells by divisors of ``period``, and offsets by ``stride``."""

    q: int
    period: int
    stride: int

    def domain(self, point: bool) -> Polyhedron:
        """The cells within the horizon. The point at its end starts one cell more."""
        return where(r - 1, m - 1, self.q * r + int(point) - m)

    def constant(self, value: Poly | int) -> Piece:
        """A weight that is the same for every kernel."""
        return Piece(self.domain(False), Ratio(value * s**2))


@dataclass(frozen=True)
class _Branch:
    """A term on a part of its index ranges on which it has no min, max or abs."""

    domain: Polyhedron
    sums: tuple[int, ...]
    offset: Poly
    coefficient: list[tuple[Ratio, Opaque | None]]
    order: int | None
    places: tuple[Poly, ...]


Rows = tuple[Polyhedron, Term]
"""A term with a polyhedron in (r, i) of the rows in which it stands."""


def terms(scheme: Scheme) -> list[Rows]:
    """Every term of the scheme, with its rows."""
    return [(rows, term) for region in scheme.regions for rows in region.polyhedra for term in region.terms]


def _ranges(rows: Polyhedron, term: Term, exprs: Sequence[sympy.Expr]) -> Iterator[tuple[Polyhedron, list[sympy.Expr]]]:
    """Disjoint parts of the points that the term's sums visit, each with the expressions as they read there."""
    padding = (0,) * (len(WHOLE) - 2)
    for part, bounds in branches(term.bounds, polyhedron((*c[:2], *padding, c[2]) for c in rows), WHOLE):
        for axis, first, last in zip(SUMMED, bounds[::2], bounds[1::2], strict=False):
            index = ring.VARIABLES[axis]
            part = meet(part, *where(index - ring.read_affine(first), ring.read_affine(last) - index))
        if not is_empty(part):
            yield from ((domain, list(values)) for domain, values in branches(exprs, part, WHOLE))


def denominators(rows: Polyhedron, term: Term) -> Iterator[tuple[Polyhedron, Ratio]]:
    """The rational functions that the term divides by, and where.

    Every other divisor, root and function must have a known range, which shows that it is a real number. Each is
    looked at apart, because it may cancel out of the coefficient once a min or max is resolved.
    """
    nodes = {node for part in term.parts for node in part.atoms(sympy.Pow, sympy.Function, sympy.Sum)}
    for node in sorted(nodes, key=str):
        if not (isinstance(node, KINKS) or (node.is_Pow and node.exp.is_Integer)):
            for domain, args in _ranges(rows, term, node.args):
                split(node.func(*args), domain)
    for base in sorted({node.base for node in nodes if node.is_Pow and not node.exp.is_positive}, key=str):
        for domain, (expr,) in _ranges(rows, term, [base]):
            if (value := rational(expr)) is not None:
                yield domain, value
            else:
                yield from ((domain, Ratio(part.bottom)) for part, _ in split(1 / expr, domain) if part.bottom != 1)


def _branches(rows: Polyhedron, term: Term) -> Iterator[_Branch]:
    for domain, (offset, coefficient, *places) in _ranges(rows, term, term.parts):
        yield _Branch(
            domain=domain,
            sums=tuple(SUMMED[: len(term.sums)]),
            offset=ring.read_affine(offset),
            coefficient=split(coefficient, domain),
            order=term.factor.order if term.factor else None,
            places=tuple(map(ring.read_affine, places)),
        )


def _cells(found: Sequence[_Branch]) -> Cells:
    def steps(polynomials: Iterable[Poly]) -> list[int]:
        return [int(slope.p) for p in polynomials for axis in SUMMED for slope in p.derivative(axis).coeffs()]

    places = [place for branch in found for place in branch.places]
    q = lcm(*(int(coefficient.q) for place in places for coefficient in place.coeffs()))
    cells = Cells(q, lcm(q, *steps(q * place for place in places)), lcm(*steps(branch.offset for branch in found)))
    if cells.period * cells.stride > _MAX_PERIOD:
        raise UnsupportedError(f"its moments and offsets repeat with a period above the limit of {_MAX_PERIOD}")
    return cells


def _against_kernel(branch: _Branch, cells: Cells) -> Iterator[Piece]:
    """The branch's moment or point value. The kernel is even, so places below 0 are mirrored."""
    ends = [cells.q * place for place in branch.places]
    if not ends:
        yield cells.constant(1)
    elif branch.order is None:
        point = Piece(cells.domain(True), Ratio(ONE), point=True)
        yield point.times(1, m - 1 - ends[0], ends[0] - m + 1)
        yield point.times(1, m - 1 + ends[0], -ends[0] - m + 1, m - 2)
    else:
        power = s ** abs(branch.order)
        cell = Piece(cells.domain(False), Ratio(power) if branch.order >= 0 else Ratio(ONE, power))
        for (a, b), sign in ((ends, 1), (ends[::-1], -1)):
            yield cell.times(sign, m - 1 - a, b - m)
            yield cell.times(-sign if branch.order % 2 else sign, -m - a, b + m - 1)


def weights(found: Iterable[Rows]) -> tuple[list[Piece], Cells]:
    """Pieces that add up to the weight of u[i+d] in row i, with their sums not yet carried out."""
    parts = [branch for rows, term in found for branch in _branches(rows, term)]
    cells = _cells(parts)
    pieces = []
    for branch in parts:
        for piece in _against_kernel(branch, cells):
            guard = meet(piece.guard, *branch.domain, *where(d - branch.offset, branch.offset - d))
            if not is_empty(guard):
                pieces += [Piece(guard, piece.value * c, branch.sums, piece.point, o) for c, o in branch.coefficient]
    return pieces, cells


def negated(found: Iterable[Rows]) -> list[Rows]:
    """The terms with the opposite sign."""
    return [(rows, replace(term, coefficient=-term.coefficient)) for rows, term in found]


def running_integral(pieces: Sequence[Piece], cells: Cells, window: int | None, point: bool) -> list[Piece]:
    """The weight that the kernel 1 gives from ``window`` cells before cell m (from 0, if None) up to s.

    With ``point``, it ends just after the point at which cell m starts.
    """
    found = []
    for piece in pieces:
        if piece.opaque:
            raise UnsupportedError("a coefficient is not rational")
        partial = whole = piece
        if not piece.point:
            if ring.LENGTH in ring.axes(piece.value.bottom):
                raise UnsupportedError("a moment of negative order has no rational primitive")
            primitive = piece.value.top.integral(ring.LENGTH)
            start, end = (ring.changed(primitive, {ring.LENGTH: place / cells.q}) for place in (m - 1, m))
            partial, whole = (piece._replace(value=ring.ratio(p - start, piece.value.bottom)) for p in (primitive, end))
        if piece.point == point or (piece.point and window != 0):
            found.append(partial)
        if window is None:
            earlier = whole.changed({CELL: ring.n}).times(1, m - 1 - ring.n)
            found.append(earlier._replace(sums=(*piece.sums, ring.EARLIER)))
        else:
            found += [whole.changed({CELL: m - back}) for back in range(1, window + 1)]
    return [piece._replace(point=point) for piece in found]
