"""What has to be shown about the densities for each part of each property. Search and checker both start here."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from math import comb

import sympy
from flint import fmpq

from qnlsym import symbols
from qnlsym.errors import UnsupportedError
from qnlsym.exact import indices
from qnlsym.exact.balls import to_fmpq
from qnlsym.exact.indices import OFFSET, ONE, ROW, VARIABLES, ZERO, d, i, m, n, r, read_affine, where
from qnlsym.exact.polyhedra import Constraint, Polyhedron, is_empty, meet, negate, subtract
from qnlsym.exact.rational import Poly, Ratio, axes
from qnlsym.formula.summands import summands
from qnlsym.formula.terms import Term
from qnlsym.model.properties import PATCH_TESTS
from qnlsym.model.scheme import DEFAULT_EQUATION
from qnlsym.trusted.densities import Cells, GuardedTerm, Piece, common_cells, divisions, weights
from qnlsym.trusted.divisors import as_terms, cleared, row_divisors
from qnlsym.trusted.goal import Goal, Relation, Splitter
from qnlsym.trusted.irrational_factors import leaf_sign
from qnlsym.trusted.series import singularities, truncated
from qnlsym.trusted.slices import solved
from qnlsym.trusted.statement import Statement
from qnlsym.trusted.sums import summed
from qnlsym.trusted.term_signs import POSITIVE, term_sign

DEFINED = "defined"
"""The part that every property needs: no row divides by zero, or reaches a node that does not exist."""

ESCAPE_ROUTES = (
    *("left", "right", "outward", "left-moments"),
    *("left-share", "right-share", "left-neighbour", "right-neighbour", "neighbours", "neighbours-share"),
)
"""The ways to show that chains of nonzero weights lead to the data."""

_NUMBER = r"-?\d{1,9}(?:/[1-9]\d{0,8})?"
ROW_BOUND = re.compile(rf"(diffusivity >=|diffusivity <=|reach <=|exact beyond) ({_NUMBER})((?: from {_NUMBER})*)")
"""The parts that an error bound needs. Lengths are in horizons, and "from a" names the place x = a."""

_FAR = 10**6
"""Rows count as far from this many horizons on. Any bound would be sound."""

_NEAR = 3


def _over_offsets(pieces: Iterable[Piece], factor: Poly | int = 1, *guard: Poly) -> list[Piece]:
    """Σ over d of factor·weight."""
    return [replace(piece.times(factor, *guard), sums=(OFFSET, *piece.sums)) for piece in pieces]


def _is_bounded(piece: Piece, axis: int, *fixed: Poly) -> bool:
    """Whether a variable is bounded once others are fixed: no direction in which the guard has no end moves it."""
    directions, v = where(*fixed, *(-each for each in fixed)) | {(*c[:-1], 0) for c in piece.guard}, VARIABLES[axis]
    return not piece.value or all(is_empty(meet(directions, *where(side - 1))) for side in (v, -v))


def _has(piece: Piece, *variables: sympy.Symbol) -> bool:
    """Whether its value depends on any of the variables."""
    used = {indices.SYMBOLS[axis] for axis in axes(piece.value.top * piece.value.bottom)}
    return not used.isdisjoint(variables) or bool(piece.opaque and piece.opaque.expr.has(*variables))


def _mirrored_offset(piece: Piece) -> Poly:
    """d, or its value if the piece, on a bounded grid, has one offset −d. Opaque factors then stay free of d."""
    offset = solved(piece.guard).change.get(OFFSET, d)
    return -offset if offset.is_constant() and _has(piece, symbols.n) else d


def _present(pieces: Iterable[Piece], rows: Iterable[Constraint]) -> list[Piece]:
    """The pieces in some rows."""
    return [p for each in pieces if not is_empty((p := replace(each, guard=meet(each.guard, *rows))).guard)]


def _plain_goal(name: str, relation: Relation, domain: Polyhedron, value: Poly) -> Goal:
    """A goal that holds no kernel."""
    return Goal(name, relation, domain, [Piece(domain, Ratio(value))], ZERO, fmpq(1), ZERO)


def _denominator_goals(found: Iterable[GuardedTerm], label: str) -> Iterator[Goal]:
    """No divisor of these terms vanishes."""
    tops = {(domain, str(value.top)): value.top for each in found for domain, value in divisions(*each)}
    for (domain, text), top in tops.items():
        rows = ", ".join(indices.written(c) for c in sorted(domain))
        yield _plain_goal(f"{label} {text} where {rows}", "positive", domain, top**2)


class Goals:
    """The goals of a statement, for ``step`` = (1 − θ)·λ."""

    def __init__(self, statement: Statement, step: sympy.Expr) -> None:
        self.statement, self.kernels, self.step = statement, statement.kernels, step
        self.terms, self.flux_terms = statement.terms, statement.flux_terms
        self._known: dict[tuple[str, str], list[Goal]] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """FLINT's polynomials cannot be pickled, so a copy derives them again."""
        return Goals, (self.statement, self.step)

    @cached_property
    def divisors(self) -> dict[Polyhedron, sympy.Expr]:
        """The rows that are divided through, and by what. Statements about one row are multiplied by that."""
        return dict(row_divisors([*self.terms, *self.flux_terms], self.statement.horizon))

    def _cleared(self, found: Iterable[GuardedTerm]) -> list[GuardedTerm]:
        pairs = ((rows, term, self.divisors.get(rows)) for rows, term in found)
        products = ((rows, each) for rows, term, by in pairs for each in ([term] if by is None else cleared(term, by)))
        return self.statement.restricted(products)

    @cached_property
    def _unit(self) -> list[GuardedTerm]:
        """Terms for the weight 1, after that multiplication."""
        plain = subtract(meet(self.statement.rows, *where(r - 1)), self.divisors)
        found = [(rows, term) for rows, divisor in self.divisors.items() for term in as_terms(divisor)]
        return self.statement.restricted(found) + [(rows, Term((), sympy.S.Zero, sympy.S.One, None)) for rows in plain]

    @cached_property
    def cells(self) -> Cells:
        """The cells of the kernel."""
        return common_cells([*self.terms, *self.flux_terms, *self._unit])

    @cached_property
    def weights(self) -> list[Piece]:
        """The density of the weight of u[i+d], times the row's divisor."""
        return weights(self._cleared(self.terms), self.cells)

    def _scalar(self, found: Iterable[GuardedTerm]) -> list[Piece]:
        return [piece.changed({OFFSET: ZERO}) for piece in weights(found, self.cells)]

    @cached_property
    def _flux(self) -> list[Piece]:
        return self._scalar(self._cleared(self.flux_terms))

    def _constant(self, value: sympy.Expr | int) -> list[Piece]:
        """The density of a number that may depend on the row, times the row's divisor."""
        if (size := sympy.S(value)) == 0:
            return []
        if not self.divisors and size.is_Rational:
            return [self.cells.constant(ONE * to_fmpq(size))]
        return self._scalar((rows, replace(term, coefficient=term.coefficient * size)) for rows, term in self._unit)

    @cached_property
    def _split(self) -> Splitter:
        return Splitter(self.cells, self.kernels, self.statement.rows, self.step)

    @property
    def may_diverge(self) -> bool:
        """Whether there is a moment that, taken from 0, diverges for every kernel of the class."""
        orders = (term.factor.order or 0 for _, term in self.terms if term.factor)
        return self.kernels == "nonincreasing" and min(orders, default=0) < 0

    def routes(self, part: str) -> tuple[str, ...]:
        """The ways in which a part may be shown."""
        if part == "diagonal" and not self.statement.scheme.absorbs:
            return "direct", "moments"
        if part != "escape":
            return {"far rows": ("direct", "series"), "column sum": ("direct", "symmetry")}.get(part, ("direct",))
        left, right = (wall.has_data for wall in self.statement.scheme.domain.walls)
        allowed = {"left": left, "right": right, "outward": left and right, "neighbours": not (left or right)}
        return tuple(route for route in ESCAPE_ROUTES if allowed[route.partition("-")[0]])

    def of(self, part: str, route: str = "direct") -> list[Goal]:
        """The goals that together give one part. UnsupportedError if the terms are beyond the method."""
        if route not in self.routes(part):
            raise ValueError(f"there is no route '{route}'")
        if (part, route) not in self._known:
            goals = list(self._defined() if part == DEFINED else self._build(part, route))
            if len({goal.name for goal in goals}) < len(goals):
                raise UnsupportedError("two goals have one name")
            self._known[part, route] = goals
        return self._known[part, route]

    def _defined(self) -> Iterator[Goal]:
        """No denominator vanishes, no row passes a wall, and no moment is left that diverges for the whole class."""
        moments = (Term((), sympy.S.Zero, each, None) for each in self.statement.scheme.equation_moments)
        asked = [(self.statement.rows, term) for term in moments if not term.coefficient.is_Rational]
        yield from _denominator_goals([*self.terms, *self.flux_terms, *asked], "denominator")
        for wall, outwards, half in self.statement.sides():
            if wall.has_data and self.statement.uses_flux(half):
                raise UnsupportedError(f"a row that is nearer to the {wall} may use the flux")
            entries = (part for each in self.terms for part in summands(*each)) if wall.condition != "layer" else ()
            for part in entries:
                depth = outwards * (self.statement.place(wall) - symbols.i - part.value.offset)
                # On these grids the depth's term in n is whole. If the rest is too, then depth > −1 means depth ≥ 0.
                is_whole = sympy.expand(depth).xreplace({symbols.n: sympy.S.Zero}).is_integer
                if not is_empty(meet(part.guard, *where(-depth - 1) if is_whole else map(negate, where(depth)))):
                    raise UnsupportedError(f"a row may reach past the {wall}")
        if self.may_diverge:
            singular = [p for p in self.weights if indices.LENGTH in axes(p.value.bottom)]
            yield from self._split.family("moments of negative order from 0", "zero", singular, 1 - m, by_offset=True)

    def _build(self, part: str, route: str) -> Iterator[Goal]:
        w, family = self.weights, self._split.family
        if part in PATCH_TESTS:
            yield from self._patch_test(part)
        elif part == "absorption":
            yield from family(part, "nonnegative", _over_offsets(w, -1))
        elif "symmetry" in (part, route):  # A symmetric matrix has the column sums that its rows have.
            yield from self._across_rows("symmetry")
            yield from family("row sum", "zero", _over_offsets(w)) if part == "column sum" else ()
        elif part == "column sum":
            yield from self._across_rows(part)
        elif part == "off-diagonal":
            for name, side in (("left weights", -d), ("right weights", d)):
                yield from family(name, "nonnegative", w, side - 1, by_offset=True)
            for wall, outwards, half in self.statement.sides() if self.flux_terms else ():
                yield from family(f"flux at {wall.at}", "nonnegative", [p.times(outwards) for p in self._flux], *half)
        elif part == "far rows":
            yield from self._far_rows(route)
        elif part == "diagonal":
            step = ONE * to_fmpq(self.step) if self.step.is_Rational else indices.z
            yield from family(part, "nonnegative", [*self._constant(1), *(p.times(step) for p in self.diagonal(route))])
        elif part == "escape":
            yield from self._escape(route)
        elif bound := ROW_BOUND.fullmatch(part):
            yield from self._row_bound(bound[1], sympy.Rational(bound[2]), bound[3].split(" from ")[1:])
        else:
            raise ValueError(f"there is no part '{part}'")

    def _defect(self, k: int, centre: Poly) -> list[Piece]:
        """Σ w_d·(centre + d)ᵏ, less the value that the equation asks for."""
        asked = (self._constant(-self.statement.scheme.equation_moment(j)) for j in range(k + 1))
        targets = [p.times(comb(k, j) * centre ** (k - j)) for j, pieces in enumerate(asked) for p in pieces]
        return [*_over_offsets(self.weights, (centre + d) ** k), *targets]

    def _patch_test(self, part: str) -> Iterator[Goal]:
        """L_h is exact on a power of x. Beside an insulated wall it is the power of x − wall, and never the first."""
        (k, centred, _), statement = PATCH_TESTS[part], self.statement
        centre = ZERO if centred else i
        if not k or statement.scheme.domain.data_walls == 2:
            yield from self._split.family(part, "zero", self._defect(k, centre))
            return
        for wall, outwards, half in statement.sides():
            place, name = read_affine(statement.place(wall)), f"{part} on the side of x = {wall.at}"
            flux = [p.times(k * (place - i + centre) ** (k - 1)) for p in self._flux]
            if not wall.has_data and not statement.uses_flux(half):
                (near,) = where(2 * read_affine(statement.horizon) + outwards * (i - place))
                if k > 1:
                    yield from self._split.family(f"{name}, near", "zero", self._defect(k, i - place), *half, near)
                half = meet(half, negate(near))
            yield from self._split.family(name, "zero", [*self._defect(k, centre), *flux], *half)

    def _across_rows(self, part: str) -> Iterator[Goal]:
        """Symmetry and column sums compare rows, so the weights keep their divisors."""
        w, statement = weights(self.terms, self.cells) if self.divisors else self.weights, self.statement
        if part == "symmetry":
            mirror = [p.changed({ROW: i + _mirrored_offset(p), OFFSET: -d}).times(-1) for p in w]
            unknown = indices.moved(statement.rows, {ROW: i + d})
            yield from self._split.family(part, "zero", w + mirror, d - 1, *unknown, by_offset=True)
            return
        column = [p.changed({ROW: i - d}) for p in w]
        if not all(_is_bounded(p, OFFSET, r, i, n) for p in column):
            raise UnsupportedError("a column has no last entry")
        # Only columns out of reach of the data count. For them w(i, d) = 0 if row i − d is data, so it may stand in.
        walls = ((out, read_affine(statement.place(wall))) for wall, out, _ in statement.sides() if wall.has_data)
        depths = [(out, out * (i - place)) for out, place in walls]
        column += [p.times(1, depth - out * d) for out, depth in depths for p in w]
        inner = (negate(indices.at_least_zero(depth + 1)) for _, depth in depths)
        yield from self._split.family(part, "zero", _over_offsets(column), *inner)

    def diagonal(self, route: str) -> list[Piece]:
        """The weight of u[i] or, by "moments", a bound below it for zero row sums and other weights ≥ 0."""
        w = self.weights
        if route == "direct":
            return [p.changed({OFFSET: ZERO}) for p in w]
        # The factor d² cancels the 1/j² that keeps many sums from having a closed form.
        near = [p.changed({OFFSET: ONE * k}).times(-1) for k in range(-_NEAR, _NEAR + 1) if k for p in w]
        return near + [p for e in (d, -d) for p in _over_offsets(w, -(d**2) / (_NEAR + 1) ** 2, e - _NEAR - 1)]

    def _between(
        self, places: Sequence[sympy.Expr | None], margin: sympy.Expr
    ) -> Iterator[tuple[str, list[Constraint]]]:
        """The rows between each two places that keep so many horizons from both. None is no end."""
        gap = margin * self.statement.horizon
        for a, b in pairwise(places):
            ends = [side * (symbols.i - end * symbols.n) - gap for end, side in ((a, 1), (b, -1)) if end is not None]
            name = "far left" if a is None else "far right" if b is None else f"rows well between x = {a} and {b}"
            yield name, sorted(where(*ends))

    def _far_rows(self, route: str) -> Iterator[Goal]:
        """Far rows keep their reach as h → 0, use no flux, and have the equation's moments Σ w_d·dᵏ for k ≤ 2.

        Either they repeat and are free of h or, by "series", they are smooth in h and each moment is right to h²⁻ᵏ.
        """
        w, anchors, family = self.weights, self.statement.anchors, self._split.family
        self.statement.scheme.require_second_order()
        for name, far in self._between(anchors if anchors[1:] else [None, *anchors, None], sympy.S(_FAR)):
            there, divisor, flux = (_present(each, far) for each in (w, self._constant(1), self._flux))
            if not all(_is_bounded(p, OFFSET, r) for p in there):
                raise UnsupportedError("the far rows may reach ever more nodes as h -> 0")
            if not all(_is_bounded(p, axis, r) for p in (*there, *divisor) for axis in p.sums):
                raise UnsupportedError("a sum in the far rows may have ever more terms as h -> 0")
            if any(_has(p, symbols.n, *[symbols.i] * (route == "series")) for p in divisor):
                raise UnsupportedError("the divisor of the far rows may tend to 0 with h")
            if flux:
                yield from family(f"{name}, flux", "zero", flux, *far)
            defects = [self._defect(power, ZERO) for power in range(3)]
            if route == "series":
                defects = [_present(each, far) for each in defects]
                rough = (term for each in defects for p in each for term in singularities(p))
                yield from _denominator_goals(rough, f"{name}, at h = 0, denominator")
                defects = [[q for p in each for q in truncated(p, 2 - k)] for k, each in enumerate(defects)]
            elif any(_has(p, symbols.n) for p in there):
                raise UnsupportedError("the far rows depend on h")
            else:
                for pieces, label in ((w, ""), *[(self._constant(1), " of the divisor")] * bool(self.divisors)):
                    steady = pieces + [p.changed({ROW: i + 1}).times(-1) for p in pieces]
                    yield from family(f"{name}, change from row to row{label}", "zero", steady, *far, by_offset=True)
            for power, defect in enumerate(defects):
                yield from family(f"{name}, moment {power}", "zero", defect, *far)

    def _escape(self, route: str) -> Iterator[Goal]:
        """Every row has a step towards a wall with data, so no set of rows is closed. With none, it has both steps."""
        w, family = self.weights, self._split.family
        side = d if route.startswith("right") else -d
        if route in ("neighbours", "neighbours-share"):
            for step, inner in ((k, indices.moved(self.statement.rows, {ROW: i + k})) for k in (-1, 1)):
                if route == "neighbours":
                    yield from self._neighbour(step, *inner)
                else:  # Each of the two weights is at least 1/(2r)³.
                    scaled = [p.changed({OFFSET: ONE * step}).times(8 * r**3) for p in w]
                    yield from family(f"step {step:+}", "nonnegative", [*scaled, *self._constant(-1)], *inner)
        elif route.endswith("share"):  # Then the weights on that side add up to at least 1/(2r)².
            yield from family("steps", "nonnegative", [*_over_offsets(w, 4 * r**2, side - 1), *self._constant(-1)])
        elif route.endswith("neighbour"):
            yield from self._neighbour(1 if side == d else -1)
        else:
            sides = [(-d, -i), (d, i - 1)] if route == "outward" else [(side, ZERO)]
            factor = d**2 if route == "left-moments" else ONE
            yield from self._positive("steps", [p for e, rows in sides for p in _over_offsets(w, factor, e - 1, rows)])

    def _positive(self, name: str, pieces: Sequence[Piece], *rows: Constraint) -> Iterator[Goal]:
        family = self._split.family
        if self.kernels == "nonnegative":
            yield from family(name, "positive", pieces, *rows)
        else:  # A nonincreasing kernel is positive on some (0, t).
            yield from family(f"{name} in the first cell", "positive", pieces, 1 - m, *rows)
            yield from family(f"{name} in later cells", "nonnegative", pieces, m - 2, *rows, pointwise=True)

    def _neighbour(self, step: int, *rows: Constraint) -> Iterator[Goal]:
        """The weight of one neighbour is Σ c·t with c ≥ 0 and t > 0, and Σ c > 0. The t are its opaque factors."""
        pieces = summed(p.changed({OFFSET: ONE * step}) for p in self.weights)
        up_to, name = sympy.S.Zero if self.kernels == "nonincreasing" else None, f"step {step:+}"
        for p in pieces:
            if p.opaque and term_sign(p.opaque.expr, p.guard, leaf_sign, up_to) != POSITIVE:
                raise UnsupportedError(f"{p.opaque.expr} is not known to be positive")
        for count, opaque in enumerate(sorted({p.opaque for p in pieces}, key=str), 1):
            own = [replace(p, opaque=None) for p in pieces if p.opaque == opaque]
            yield from self._split.family(f"{name}, term {count}", "nonnegative", own, *rows, pointwise=True)
        yield from self._positive(name, [replace(p, opaque=None) for p in pieces], *rows)

    def _row_bound(self, kind: str, size: sympy.Rational, places: Sequence[str]) -> Iterator[Goal]:
        """A bound on c₂ = ½·Σ d²·w_d or on |d|/r in every row; or c₂ = 1 and Σ d³·w_d = 0 far from some places."""
        w, family = self.weights, self._split.family
        if self.statement.scheme.equation != DEFAULT_EQUATION:
            raise UnsupportedError("its equation is not u_xx")
        if kind == "reach <=":
            for name, side in (("left reach", -d), ("right reach", d)):
                (within,) = where(read_affine(size * self.statement.horizon) - side)
                yield from family(name, "zero", w, negate(within), by_offset=True)
        elif kind == "exact beyond":
            for name, far in self._between([None, *sorted(map(sympy.Rational, places)), None], size):
                yield from family(f"{name}, moment 2", "zero", self._defect(2, ZERO), *far)
                yield from family(f"{name}, moment 3", "zero", _over_offsets(w, d**3), *far)
        else:
            side = 1 if kind.endswith(">=") else -1
            yield from family(
                "diffusivity", "nonnegative", [*_over_offsets(w, side * d**2), *self._constant(-2 * side * size)]
            )
