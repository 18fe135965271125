"""The exact rows of a scheme at one r. Every analysis and the solver's matrix start from here."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from itertools import pairwise

from flint import fmpq_poly

from qnlsym.errors import InputError, TooLargeError, UnsupportedError
from qnlsym.exact.far import Far, Onset
from qnlsym.exact.polyhedra import extent, fix, is_empty
from qnlsym.limits import MAX_ROWS, MAX_STENCIL_TERMS
from qnlsym.model.evaluation import BoundTerm, VariesError
from qnlsym.model.kernel import Kernel
from qnlsym.model.scheme import Region, Scheme
from qnlsym.model.weights import Measure, Weight, total
from qnlsym.symbols import i as row_index

Row = Mapping[int, Weight]
"""Weights (matrix entries times h²) by offset, in order. Those that are formally zero are left out."""

_FURTHEST = 2**14


class Operator:
    """A scheme on the unbounded grid, for one kernel (or a formal one, with None) and one r.

    If ``settled``, every row below ``first`` equals that row, and every row above ``last`` equals that one.
    """

    def __init__(self, scheme: Scheme, kernel: Kernel | None, r: int) -> None:
        self.scheme, self.kernel, self.r = scheme, kernel, r
        self.measure = Measure(kernel, r)
        self._terms = {each.name: [BoundTerm(term, self.measure) for term in each.terms] for each in scheme.regions}
        self._varying = {each.name for each in scheme.regions if any(term.has(row_index) for term in each.terms)}
        self._rows: dict[int, Row] = {}
        self._shared: dict[str, Row] = {}
        self._floats: dict[int, dict[int, float]] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Compiled terms cannot be pickled, so a copy works its rows out again."""
        return Operator, (self.scheme, self.kernel, self.r)

    def region(self, i: int) -> Region:
        """The region that holds row i."""
        return self.scheme.region(i, self.r)

    def row(self, i: int) -> Row:
        """The weights of row i. Rows that are the same by their formula are the same object."""
        if i not in self._rows:
            name = self.region(i).name
            if name in self._varying:
                self._rows[i] = self._evaluate(i)
            else:
                if name not in self._shared:
                    self._shared[name] = self._evaluate(i)
                self._rows[i] = self._shared[name]
        return self._rows[i]

    def floats(self, i: int) -> dict[int, float]:
        """The weights of row i as floats. Do not change the result: equal rows share it."""
        row = self.row(i)
        if id(row) not in self._floats:
            values = ((offset, self.measure.to_float(weight)) for offset, weight in row.items())
            self._floats[id(row)] = {offset: value for offset, value in values if value}
        return self._floats[id(row)]

    def _error(self, i: int, cause: str, kind: type[InputError] = InputError) -> InputError:
        place = f"{self.scheme.origin}, region '{self.region(i).name}'"
        return kind(f"{place}: row i = {i} at r = {self.r} {cause}.")

    def _size(self, i: int) -> int:
        return sum(term.size((self.r, i)) for term in self._terms[self.region(i).name])

    def _evaluate(self, i: int) -> Row:
        if self._size(i) > MAX_STENCIL_TERMS // 10:
            raise self._error(
                i, f"has more than the limit of {MAX_STENCIL_TERMS // 10:,} terms. Use a smaller r", TooLargeError
            )
        parts = defaultdict(list)
        try:
            for term in self._terms[self.region(i).name]:
                for offset, weight in term.entries((self.r, i)):
                    parts[offset].append(weight)
        except ZeroDivisionError:
            raise self._error(i, "divides by zero or is not real. Check its rows and the bounds of its sums") from None
        except UnsupportedError as error:
            raise self._error(i, f"cannot be evaluated: {error}") from None
        sums = ((offset, each[0] if len(each) == 1 else total(each)) for offset, each in sorted(parts.items()))
        row = {offset: weight for offset, weight in sums if weight}
        if row and max(-min(row), max(row)) > MAX_ROWS:
            raise self._error(i, f"reaches past the limit of {MAX_ROWS:,} nodes", TooLargeError)
        if self.measure.divergent:
            self._check_finite(i, row)
        return row

    def _check_finite(self, i: int, row: Row) -> None:
        for atom in (atom for weight in row.values() if isinstance(weight, dict) for atom in weight):
            if self.kernel and atom._replace(scale=None) in self.measure.divergent:
                name = f"gamma({atom.place}*h)" if atom.kind == "point" else f"the moment M({atom.kind}, 0, ...)"
                raise self._error(
                    i,
                    f"needs {name}, which diverges for the kernel '{self.kernel.name}'. Use a less singular kernel",
                )

    def _onset(self, edge: int, direction: int) -> int | None:
        """The row, at or beyond ``edge``, from which all rows in that direction are equal; None if none."""
        name = self.region(edge).name
        onset = Onset(direction * edge)
        far = Far(fmpq_poly([0, direction]), fmpq_poly([1]), onset)
        try:
            for term in self._terms[name] if name in self._varying else ():
                for _ in term.entries((self.r, far)):
                    pass
        except (VariesError, ZeroDivisionError, UnsupportedError):
            return None
        return direction * onset.n

    @cached_property
    def _window(self) -> tuple[int, int, bool]:
        slices = (fix(part, 0, self.r) for region in self.scheme.regions for part in region.polyhedra)
        bounds = [end for part in slices if not is_empty(part) for end in extent(part, 1) if end is not None]
        low, high = min([-1, *bounds]), max([self.r + 1, *bounds])
        left, right = self._onset(low, -1), self._onset(high, 1)
        # Where rows never settle, a few horizons of them are still worth checking.
        first, last = (
            low - 4 * self.r if left is None else left,
            high + 4 * self.r if right is None else right,
        )
        place = f"{self.scheme.origin}: at r = {self.r} its"
        if last - first > MAX_ROWS:
            raise TooLargeError(f"{place} rows differ from i = {first} to {last}, past the limit of {MAX_ROWS:,} rows.")
        work = sum(
            (b - a) * max(self._size(a + 1), self._size(b))
            for a, b in pairwise(sorted({first, *bounds, *(end - 1 for end in bounds), last}))
            if self.region(b).name in self._varying
        )
        if work > MAX_STENCIL_TERMS:
            raise TooLargeError(f"{place} stencils pass the limit of {MAX_STENCIL_TERMS:,} terms. Use a smaller r.")
        return first, last, None not in (left, right)

    @property
    def first(self) -> int:
        """The lowest row of the window, at most −1."""
        return self._window[0]

    @property
    def last(self) -> int:
        """The highest row of the window, at least r + 1."""
        return self._window[1]

    @property
    def settled(self) -> bool:
        """Whether the rows outside the window are known to repeat its end rows."""
        return self._window[2]

    def distinct_rows(self) -> Iterator[tuple[int, Row]]:
        """The rows of the window, with those that are the same by their formula given once."""
        seen = set()
        for i in range(self.first, self.last + 1):
            if id(row := self.row(i)) not in seen:
                seen.add(id(row))
                yield i, row

    def outlying_rows(self) -> Iterator[tuple[int, Row]]:
        """If the rows never settle, some of those beyond the window, ever further out."""
        for distance in () if self.settled else (2**k for k in range(_FURTHEST.bit_length())):
            for i in (self.last + distance, self.first - distance):
                if self._size(i) <= _FURTHEST:
                    yield i, self.row(i)

    def span(self, i: int) -> int:
        """The largest offset, in size, that the formula of row i names, whether its weight is zero or not."""
        terms = self._terms[self.region(i).name]
        return max((abs(offset) for term in terms for offset, _ in term.entries((self.r, i))), default=0)

    @cached_property
    def reach(self) -> int:
        """The largest offset, in size, in the window."""
        return max((max(-min(row), max(row)) for _, row in self.distinct_rows() if row), default=0)


@lru_cache(maxsize=16)
def _shared(scheme: Scheme, origin: str, kernel: Kernel | None, r: int) -> Operator:
    """``origin`` keeps equal schemes from two files apart, because errors name the file."""
    return Operator(scheme, kernel, r)


def shared_operator(scheme: Scheme, kernel: Kernel | None, r: int) -> Operator:
    """The operator, with the rows and findings that earlier callers have worked out."""
    return _shared(scheme, scheme.origin, kernel, r)
