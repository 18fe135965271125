"""What has to be shown about the densities for each part of each property. Search and checker both start here."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Literal

import sympy
from flint import fmpq

from qnlsym.errors import UnsupportedError
from qnlsym.exact import indices
from qnlsym.exact.balls import to_fmpq
from qnlsym.exact.indices import CELL, OFFSET, ONE, ROW, ZERO, d, i, m, r, where
from qnlsym.exact.polyhedra import Polyhedron, is_empty, meet
from qnlsym.exact.rational import Change, Poly, Ratio, axes
from qnlsym.trusted.densities import Cells, Piece, Rows, denominators, running_integral, weights
from qnlsym.trusted.sums import summed
from qnlsym.trusted.vertices import corners

Relation = Literal["zero", "nonnegative", "positive"]
"""Positive means at every integer point, and for all s in the cell but finitely many."""

Window = int | Literal["pointwise", "all"]
"""What a case bounds: the density itself, or its running integral from so many cells back, or from 0.

Nonincreasing kernels are mixtures of indicators of (0, s), so the integral from 0 must be nonnegative.
By induction over the cells, any of these being nonnegative shows that.
"""

DEFINED = "defined"
"""The part that every property needs: no row divides by zero."""

ROUTES = {"escape": ("left", "right", "outward", "left-moments"), "diagonal": ("direct", "moments")}
"""Parts that can be shown in more than one way. The others have the route "direct"."""

_FAR = 10**6
"""Rows count as far from |i| = this·r on. Any bound would be sound."""

_NEAR = 3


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

    def bounded(self, window: Window) -> Sequence[Piece]:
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


def _over_offsets(pieces: Iterable[Piece], factor: Poly | int = 1, *guard: Poly) -> list[Piece]:
    """Σ over d of factor·weight."""
    return [piece.times(factor, *guard)._replace(sums=(OFFSET, *piece.sums)) for piece in pieces]


def _is_finite_column(piece: Piece) -> bool:
    """Whether d is bounded once r and i are fixed."""
    directions = where(r, -r, i, -i) | {(*c[:-1], 0) for c in piece.guard}
    return not piece.value or all(is_empty(meet(directions, *where(side - 1))) for side in (d, -d))


class Goals:
    """The goals for some terms, a class of kernels and ``step`` = (1 − θ)·λ."""

    def __init__(self, terms: Sequence[Rows], kernels: str, step: sympy.Expr) -> None:
        self.terms, self.kernels, self.step = terms, kernels, step
        self._known: dict[tuple[str, str], list[Goal]] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """FLINT's polynomials cannot be pickled, so a copy derives them again."""
        return Goals, (self.terms, self.kernels, self.step)

    @cached_property
    def weights(self) -> tuple[list[Piece], Cells]:
        """The density of the weight of u[i+d], and its cells."""
        return weights(self.terms)

    @property
    def may_diverge(self) -> bool:
        """Whether there is a moment that, taken from 0, diverges for every kernel of the class."""
        orders = (term.factor.order or 0 for _, term in self.terms if term.factor)
        return self.kernels == "nonincreasing" and min(orders, default=0) < 0

    def of(self, part: str, route: str = "direct") -> list[Goal]:
        """The goals that together give one part. UnsupportedError if the terms are beyond the method."""
        if route not in ROUTES.get(part, ("direct",)):
            raise ValueError(f"there is no route '{route}'")
        if (part, route) not in self._known:
            self._known[part, route] = list(self._defined() if part == DEFINED else self._build(part, route))
        return self._known[part, route]

    def _defined(self) -> Iterator[Goal]:
        """The square of each denominator is positive, and no moment is left that diverges for the whole class."""
        found = {(domain, str(value.top)): value.top for each in self.terms for domain, value in denominators(*each)}
        for (domain, text), top in found.items():
            rows = ", ".join(indices.written(c) for c in sorted(domain))
            square = [Piece(domain, Ratio(top**2))]
            yield Goal(f"denominator {text} where {rows}", "positive", domain, square, ZERO, fmpq(1), ZERO)
        if self.may_diverge:
            singular = [p for p in self.weights[0] if indices.LENGTH in axes(p.value.bottom)]
            yield from self._family("moments of negative order from 0", "zero", singular, 1 - m, by_offset=True)

    def _build(self, part: str, route: str) -> Iterator[Goal]:
        w, cells = self.weights
        if part in ("row sum", "first moment"):
            yield from self._family(part, "zero", _over_offsets(w, d if part == "first moment" else 1))
        elif part == "quadratic":
            yield from self._family(part, "zero", [*_over_offsets(w, (i + d) ** 2), cells.constant(-2)])
        elif part == "column sum":
            column = [p.changed({ROW: i - d}) for p in w]
            if not all(map(_is_finite_column, column)):
                raise UnsupportedError("a column has no last entry")
            yield from self._family(part, "zero", _over_offsets(column))
        elif part == "symmetry":
            mirror = [p.changed({ROW: i + d, OFFSET: -d}).times(-1) for p in w]
            yield from self._family(part, "zero", w + mirror, d - 1, by_offset=True)
        elif part in ("off-diagonal", "no off-diagonal"):
            relation: Relation = "nonnegative" if part == "off-diagonal" else "zero"
            for name, side in (("left weights", -d), ("right weights", d)):
                yield from self._family(name, relation, w, side - 1, by_offset=True)
        elif part == "far rows":
            yield from self._far_rows()
        elif part == "diagonal":
            step = ONE * to_fmpq(self.step) if self.step.is_Rational else indices.z
            pieces = [cells.constant(1), *(p.times(step) for p in self.diagonal(route))]
            yield from self._family(part, "nonnegative", pieces)
        elif part == "escape":
            yield from self._escape(route)
        else:
            raise ValueError(f"there is no part '{part}'")

    def diagonal(self, route: str) -> list[Piece]:
        """The weight of u[i] or, by "moments", a bound below it for zero row sums and other weights ≥ 0."""
        w, _ = self.weights
        if route == "direct":
            return [p.changed({OFFSET: ZERO}) for p in w]
        # The factor d² cancels the 1/j² that keeps many sums from having a closed form.
        near = [p.changed({OFFSET: ONE * k}).times(-1) for k in range(-_NEAR, _NEAR + 1) if k for p in w]
        return near + [p for e in (d, -d) for p in _over_offsets(w, -(d**2) / (_NEAR + 1) ** 2, e - _NEAR - 1)]

    def _far_rows(self) -> Iterator[Goal]:
        """Far rows repeat, and have the first three moments of u″."""
        w, cells = self.weights
        for name, side in (("far left", -i), ("far right", i)):
            far = side - _FAR * r
            steady = w + [p.changed({ROW: i + 1}).times(-1) for p in w]
            yield from self._family(f"{name}, change from row to row", "zero", steady, far, by_offset=True)
            for power in range(3):
                moment = [*_over_offsets(w, d**power), cells.constant(-2 * (power == 2))]
                yield from self._family(f"{name}, moment {power}", "zero", moment, far)

    def _escape(self, route: str) -> Iterator[Goal]:
        """The weights on one side have a positive sum, so no finite set of rows is closed."""
        w, _ = self.weights
        sides = {"right": [(d, ZERO)], "outward": [(-d, -i), (d, i - 1)]}.get(route, [(-d, ZERO)])
        factor = d**2 if route == "left-moments" else ONE
        pieces = [p for side, rows in sides for p in _over_offsets(w, factor, side - 1, rows)]
        if self.kernels == "nonnegative":
            yield from self._family("steps", "positive", pieces)
        else:  # A nonincreasing kernel is positive on some (0, t).
            yield from self._family("steps in the first cell", "positive", pieces, 1 - m)
            yield from self._family("steps in later cells", "nonnegative", pieces, m - 2, pointwise=True)

    def _family(
        self,
        name: str,
        relation: Relation,
        pieces: Sequence[Piece],
        *limits: Poly,
        by_offset: bool = False,
        pointwise: bool = False,
    ) -> Iterator[Goal]:
        """The goals for one sum of pieces, where the ``limits`` are nonnegative.

        ``by_offset`` says that the sum depends on d, and ``pointwise`` bars running integrals.
        """
        if relation != "nonnegative" or self.kernels != "nonincreasing" or pointwise:
            yield from self._residues(name, relation, pieces, where(*limits), by_offset, integrals=False)
            return
        # A factor that is the same along a row can be taken out of a running integral.
        steady = [p.opaque for p in pieces if p.opaque and p.opaque.expr.free_symbols <= set(indices.WHOLE[:OFFSET])]
        for corner in corners(pieces, steady, equation=False):
            for goal in self._residues(name, relation, corner.pieces, where(*limits), by_offset, True):
                label, factors = goal.name + corner.words, goal.factors + corner.factors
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
        cells = self.weights[1]
        stride = cells.stride if by_offset else 1
        weaker: Relation = "nonnegative" if relation == "positive" else relation
        kinds = sorted({False, *(p.point for p in pieces)})
        for shift, phase, point in product(range(stride), range(cells.period), kinds):
            change = {CELL: cells.period * (m - 1) + phase + 1} | ({OFFSET: stride * d + shift} if by_offset else {})
            domain = indices.moved(meet(cells.domain(point), *limits), change)
            start, offset = (change[CELL] - 1) / cells.q, change.get(OFFSET, ZERO)
            title = name + f", offset {offset}" * (stride > 1) + f", cell from {start}" * (cells.period > 1)
            title += ", point values" * point
            changed = (p.changed(change) for p in pieces if p.point == point)
            done = summed(p for p in changed if not is_empty(meet(domain, *p.guard)))
            relaxed = any(p.sums or p.opaque for p in done)
            source = (pieces, cells, change) if integrals and not relaxed else None
            shared = (start, fmpq(1, cells.q), offset, self.step, point, relaxed, source)
            for sums in sorted({(), *(p.sums for p in done)}):  # A sum without a closed form is bounded term by term.
                each = f", each term in {' '.join(str(indices.VARIABLES[axis]) for axis in sums)}" * bool(sums)
                terms = [p._replace(sums=()) for p in done if p.sums == sums]
                for corner in corners(terms, (p.opaque for p in terms if p.opaque), equation=relation == "zero"):
                    kind = weaker if corner.is_slope or point or sums else relation
                    label = title + each + corner.words
                    yield Goal(label, kind, domain, summed(corner.pieces), *shared, name, sums, corner.factors)
