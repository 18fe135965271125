"""The statement that the prover sets out to decide: its r, and how fine the grids must be."""

from contextlib import suppress

import sympy

from qnlsym import symbols
from qnlsym.errors import InputError, UnsupportedError
from qnlsym.formula.functions import Text
from qnlsym.formula.terms import Horizon
from qnlsym.model.operator import shared_operator
from qnlsym.model.options import KERNEL_CLASSES, read_choice, read_r
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_text import at_horizon
from qnlsym.trusted.statement import Statement, has_squared_pair

_SAMPLED = (1, 2, 3, 4)


def _least_n(scheme: Scheme, r: Horizon | None) -> sympy.Expr:
    """A bound a·r + b on the grids on which walls and interfaces lie apart. Any would be sound: it is reported."""
    least = {}
    for horizon in _SAMPLED if r is None else [r]:
        with suppress(InputError, UnsupportedError):  # The proof itself will meet the fault, and name it.
            least[horizon] = shared_operator(scheme, None, horizon).layout.grids.least
    if r is not None:
        return sympy.S(least.get(r, 1))
    slope = max(-((least.get(2, 0) - least.get(4, 0)) // 2), 0)
    return slope * symbols.r + max((cells - slope * each for each, cells in least.items()), default=1)


def statement(scheme: Scheme, kernels: str, r: Text | None = None) -> Statement:
    """The statement about a class of kernels: at ``r``, else at the file's own, else for every whole r."""
    horizon = scheme.r if r is None else read_r(r)
    scheme = scheme if horizon is None else at_horizon(scheme, horizon)
    least_n = _least_n(scheme, horizon) if scheme.bounded else None
    return Statement(
        scheme, read_choice(kernels, "kernels", KERNEL_CLASSES), horizon, least_n, has_squared_pair(scheme)
    )
