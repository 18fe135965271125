"""The two manufactured solutions of section 7, and the runs made with them."""

import warnings
from functools import cache

import qnlsym

FIRST = "1 - x^2 - exp(-t)*(x^6 - 1)"
SECOND = "exp(-t)*(1 - x)^2*(1 + x)^2*x^2"


@cache
def derived(solution: str) -> qnlsym.Forcing:
    """The solution as a SymPy expression, and its forcings for any kernel."""
    return qnlsym.forcing(solution, kernel=None)


@cache
def errors(
    scheme: str | qnlsym.Scheme,
    solution: str,
    grids: tuple[int, ...],
    *,
    layer: str = "zero",
    norm: str = "interior",
    dt: str = "h^2/5",
) -> tuple[float, ...]:
    """The maximum error on each grid with r = 3, the constant kernel and T = 1."""
    with warnings.catch_warnings():
        # Some of these runs are meant to have no convex update.
        warnings.filterwarnings("ignore", ".*convex update")
        study = qnlsym.converge(scheme, solution=solution, n=grids, layer=layer, norm=norm, dt=dt)
    return tuple(row.error for row in study.rows)
