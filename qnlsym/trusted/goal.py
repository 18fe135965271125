"""A goal: one identity or inequality in densities, on one polyhedron; and how a sum of pieces splits into goals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Literal

import sympy
from flint import fmpq

from qnlsym.exact import indices
from qnlsym.exact.indices import CELL, GRID, OFFSET, ONE, ZERO, d, m
from qnlsym.exact.polyhedra import Constraint, Polyhedron, is_empty, meet, polyhedron
from qnlsym.exact.rational import Change, Poly, Ratio
from qnlsym.trusted.densities import Cells, Piece, running_integral
from qnlsym.trusted.irrational_factors import monomials
from qnlsym.trusted.sums import summed
from qnlsym.trusted.vertices import range_vertices

Relation = Literal["zero", "nonnegative", "positive"]
"""Positive means at every integer point, and for all s in the cell but finitely many."""

Window = int | Literal["pointwise", "all"]
"""What a case bounds: the density itself, or its running integral from so many cells back, or from 0.

Nonincreasing kernels are mixtures of indicators of (0, s), so the integral from 0 must be nonnegative.
By induction over the cells, any of these being nonnegative shows that.
"""


@dataclass(frozen=True)
class Goal:
    """On ``domain``, the sum of ``pieces`` stands in ``relation`` to zero.

    s runs from ``start`` to ``start + width``, and z is ``step``. ``offset`` is the true offset in terms of d.
    The pieces are coefficients of point values if ``at_points``. A ``relaxed`` goal asks for more than is needed.
    ``source`` holds what running integrals are made from, if the class of kernels allows them.

    Certificates refer to a goal by its ``name``, which spells out its ``subject``, its residues, the ``indices`` of
    a sum that is bounded term by term, and the values at which irrational ``factors`` are put.
    """

    name: str
    relation: Relation
    domain: Polyhedron
    pieces: Sequence[Piece]
    start: Poly
    width: fmpq
    offset: Poly
    step: sympy.Expr = sympy.S.Zero
    at_points: bool = False
    relaxed: bool = False
    source: tuple[Sequence[Piece], Cells, Change] | None = None
    subject: str = ""
    indices: tuple[int, ...] = ()
    factors: tuple[tuple[sympy.Expr, sympy.Expr], ...] = ()
    _windows: dict[Window, Sequence[Piece]] = field(default_factory=dict)

    def pieces_for(self, window: Window) -> Sequence[Piece]:
        """The pieces of the density or of a running integral."""
        if window == "pointwise":
            return self.pieces
        if self.source is None or (window != "all" and window < 0):
            raise ValueError("only the density itself may be used here")
        if window not in self._windows:
            pieces, cells, change = self.source
            integral = running_integral(pieces, cells, None if window == "all" else window, self.at_points)
            self._windows[window] = summed(piece.changed(change) for piece in integral)
        return self._windows[window]


def _multiplied_out(pieces: Sequence[Piece]) -> Iterator[Piece]:
    """The pieces with their opaque factors as ``monomials``, so that a(x + h) in one row cancels a(x) in the next."""
    for p in pieces:
        parts = monomials(p.opaque.expr) if p.opaque else [(Ratio(ONE), None)]
        yield from (replace(p, value=p.value * value, opaque=opaque) for value, opaque in parts)


@dataclass(frozen=True)
class Splitter:
    """Splits a claim about a sum of pieces into goals: for a class of ``kernels``, on ``rows``, with z = ``step``."""

    cells: Cells
    kernels: str
    rows: Polyhedron
    step: sympy.Expr

    def family(
        self,
        name: str,
        relation: Relation,
        pieces: Sequence[Piece],
        *limits: Poly | Constraint,
        by_offset: bool = False,
        pointwise: bool = False,
    ) -> Iterator[Goal]:
        """The goals for one sum of pieces, where the ``limits`` are nonnegative.

        ``by_offset`` says that the sum depends on d, and ``pointwise`` bars running integrals.
        """
        within = polyhedron(c if isinstance(c, tuple) else indices.at_least_zero(c) for c in limits)
        if relation != "nonnegative" or self.kernels != "nonincreasing" or pointwise:
            yield from self._residues(name, relation, pieces, within, by_offset, integrals=False)
            return
        # A factor that is the same along a row can be taken out of a running integral.
        steady = [p.opaque for p in pieces if p.opaque and p.opaque.expr.free_symbols <= set(indices.WHOLE[:OFFSET])]
        for vertex in range_vertices(pieces, steady, equation=False):
            for goal in self._residues(name, relation, vertex.pieces, within, by_offset, True):
                label, factors = goal.name + vertex.words, goal.factors + vertex.factors
                yield replace(goal, name=label, factors=factors, relaxed=True) if steady else goal

    def _residues(
        self,
        name: str,
        relation: Relation,
        pieces: Sequence[Piece],
        limits: Polyhedron,
        by_offset: bool,
        integrals: bool,
    ) -> Iterator[Goal]:
        """A goal for each residue of the offset and the cell, for densities and for point values."""
        cells = self.cells
        stride = cells.stride if by_offset else 1
        weaker: Relation = "nonnegative" if relation == "positive" else relation
        kinds = sorted({False, *(p.point for p in pieces)})
        for shift, phase, point in product(range(stride), range(cells.period), kinds):
            change = {CELL: cells.period * (m - 1) + phase + 1} | ({OFFSET: stride * d + shift} if by_offset else {})
            domain = indices.moved(meet(cells.domain(point), *limits, *self.rows), change)
            start, offset = (change[CELL] - 1) / cells.q, change.get(OFFSET, ZERO)
            title = name + f", offset {offset}" * (stride > 1) + f", cell from {start}" * (cells.period > 1)
            title += ", point values" * point
            changed = (p.changed(change) for p in pieces if p.point == point)
            done = summed(p for p in changed if not is_empty(meet(domain, *p.guard)))
            done = summed(_multiplied_out(done)) if relation == "zero" and any(c[GRID] for c in domain) else done
            relaxed = any(p.sums or p.opaque for p in done)
            source = (pieces, cells, change) if integrals and not relaxed else None
            shared = (start, fmpq(1, cells.q), offset, self.step, point, relaxed, source)
            for sums in sorted({(), *(p.sums for p in done)}):  # A sum without a closed form is bounded term by term.
                each = f", each term in {' '.join(str(indices.VARIABLES[axis]) for axis in sums)}" * bool(sums)
                terms = [replace(p, sums=()) for p in done if p.sums == sums]
                for vertex in range_vertices(terms, (p.opaque for p in terms if p.opaque), equation=relation == "zero"):
                    kind = weaker if vertex.is_slope or point or sums else relation
                    label = title + each + vertex.words
                    yield Goal(label, kind, domain, summed(vertex.pieces), *shared, name, sums, vertex.factors)
