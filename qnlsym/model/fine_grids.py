"""How fine a grid must be for a bounded scheme's walls and interfaces to lie apart, as a formula in r."""

from contextlib import suppress

import sympy

from qnlsym import symbols
from qnlsym.errors import InputError, UnsupportedError
from qnlsym.exact.indices import where
from qnlsym.formula.terms import Horizon
from qnlsym.model.cover import covers
from qnlsym.model.operator import shared_operator
from qnlsym.model.scheme import Scheme

_SAMPLED = (1, 2, 3, 4)
_STEEPEST = 2**20


def least_n(scheme: Scheme, r: Horizon | None) -> sympy.Expr:
    """A bound a·r + b on the grids on which walls and interfaces lie apart. Any would be sound: it is reported."""
    least = {}
    for horizon in _SAMPLED if r is None else [r]:
        with suppress(InputError, UnsupportedError):  # The proof itself will meet the fault, and name it.
            least[horizon] = shared_operator(scheme, None, horizon).layout.grids.least
    if r is not None:
        return sympy.S(least.get(r, 1))
    slope = max(-((least.get(2, 0) - least.get(4, 0)) // 2), 0)
    bound, more = slope * symbols.r + max((cells - slope * each for each, cells in least.items()), default=1), 0
    with suppress(UnsupportedError):  # Regions that are empty at the sampled r may need finer grids at others.
        while more < _STEEPEST and not covers(scheme, None, where(symbols.n - bound - more * symbols.r)):
            more = max(1, 2 * more)
    return bound + more * symbols.r
