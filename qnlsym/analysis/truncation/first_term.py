"""The order of a region in the local limit: r fixed, h → 0, every row against u″.

A Taylor term that is present is shown by an exact row in which it is not zero. One that is absent is shown
by every row at a given r, and by algebra when r is symbolic.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count, islice

import sympy
from flint import fmpq

from qnlsym.analysis.truncation.taylor import Taylor
from qnlsym.errors import InputError, UnsupportedError
from qnlsym.exact.indices import HORIZON, at_least_zero
from qnlsym.exact.indices import n as grid
from qnlsym.exact.indices import r as horizon
from qnlsym.exact.polyhedra import Polyhedron, extent, fix, is_empty, meet
from qnlsym.model.kernel import Kernel
from qnlsym.model.operator import Row, shared_operator
from qnlsym.model.rows import power_sum
from qnlsym.model.scheme import Region, Scheme
from qnlsym.model.weights import ONE, Atom, total

_FINE = at_least_zero(grid - 10**6 * horizon)
_TRIED = 6
"""Values of r at which each cell is searched for a row that shows a term."""


def _horizons(cell: Polyhedron) -> list[int]:
    """The first few r at which the cell has rows."""
    low, high = extent(cell, HORIZON)
    values = range(low or 1, (low or 1) + 100 if high is None else high + 1)
    return list(islice((r for r in values if not is_empty(fix(cell, HORIZON, r))), _TRIED))


class ExactRows:
    """The exact rows of a scheme, at whichever r they are asked for."""

    def __init__(self, scheme: Scheme, kernel: Kernel | None) -> None:
        self.at = partial(shared_operator, scheme, kernel)

    def rows(self, region: Region, r: int) -> list[Row]:
        """The distinct rows of a region. Raises InputError if one of the scheme's divides by zero or diverges."""
        operator = self.at(r)
        return [row for i, row in operator.distinct_rows() if operator.region(i).name == region.name]

    def horizons(self, region: Region) -> list[int]:
        """For each polyhedron of the region, the last of the first few r at which it has rows on fine grids."""
        return sorted({values[-1] for part in region.polyhedra if (values := _horizons(meet(part, _FINE)))})

    def typical_horizons(self, region: Region) -> list[int]:
        """For each polyhedron of the region, an r at which it has rows. InputError if they cannot be evaluated."""
        typical = self.horizons(region)
        for r in typical:
            self.rows(region, r)
        return typical

    def has_term(self, region: Region, r: int, n: int) -> bool | None:
        """Whether u⁽ⁿ⁾ has a coefficient in L_h u − u″ in some row; None if that could not be settled."""
        operator, answer = self.at(r), set()
        for row in self.rows(region, r):
            gap = total((power_sum(row, n), fmpq(-2 * (n == 2))))
            if operator.kernel is None and isinstance(gap, dict):  # Only the normalisation relates formal moments.
                mass = Atom(2)
                gap = total({ONE._replace(scale=a.scale) if a[:3] == mass[:3] else a: c} for a, c in gap.items())
            sign = int(bool(gap)) if operator.kernel is None else operator.measure.sign(gap)
            if sign:
                return True
            answer.add(sign)
        return None if None in answer else False


def _sampled(exact: ExactRows, region: Region, cells: Iterable[Polyhedron], n: int) -> Iterator[bool | None]:
    """Whether exact rows have the term in u⁽ⁿ⁾, at each of the first few r at which the cells have rows."""
    for r in sorted({r for cell in cells for r in _horizons(cell)}):
        try:
            yield exact.has_term(region, r, n)
        except InputError:  # A scheme may need r ≥ 2, say.
            continue


def first_term(exact: ExactRows, region: Region, taylor: Taylor) -> int:
    """The lowest n for which u⁽ⁿ⁾ is in the error. Raises UnsupportedError if that cannot be settled."""
    fixed = isinstance(taylor.horizon, sympy.Integer)
    for r in [int(taylor.horizon)] if fixed else exact.typical_horizons(region):
        operator = exact.at(r)
        if not operator.settled and region in (operator.region(operator.first), operator.region(operator.last)):
            raise UnsupportedError("the rows far from the interface still depend on i")
    for n in count():  # This ends: no finite stencil is exact for every polynomial.
        if fixed:
            present = exact.has_term(region, int(taylor.horizon), n)
        elif any(_sampled(exact, region, (cell for cell, value in taylor.coefficients(n)[2] if value != 0), n)):
            present = True
        else:
            present = False if taylor.cancels(n) else None
        if present is None:
            remedy = "" if fixed else " for every r. Give r"
            raise UnsupportedError(f"the term in derivative {n} of u seems to vanish, but that was not shown{remedy}")
        if present:
            break
    return n
