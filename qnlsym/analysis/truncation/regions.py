"""The truncation error of each region, in the local limit or in the model limit."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy
from immutabledict import immutabledict

from qnlsym.analysis.derivations.moments import multiplied_out
from qnlsym.analysis.truncation.lattice import condition
from qnlsym.analysis.truncation.local_order import ExactRows, first_term
from qnlsym.analysis.truncation.model_order import model_order
from qnlsym.analysis.truncation.taylor import Cases, Taylor
from qnlsym.errors import UnsupportedError
from qnlsym.exact.signs import comparing
from qnlsym.formula.functions import Text
from qnlsym.formula.terms import Factor
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.options import read_choice, read_r
from qnlsym.model.scheme import TARGETS, Region, Scheme
from qnlsym.model.scheme_file import SchemeLike, load_scheme
from qnlsym.model.time_method import ThetaMethod
from qnlsym.results import Result
from qnlsym.symbols import Du, M, delta, gamma_delta, h, i, x
from qnlsym.symbols import r as any_r

LIMITS = ("local", "model")

_SHOWN = 4
"""Terms are given up to this derivative, and further if the leading one comes later."""

_SEARCHED = 12
"""In the model limit, the last derivative that is tried for a term that does not cancel."""

ByDerivative = Mapping[int, sympy.Expr]


@dataclass(frozen=True)
class RegionError:
    """The error of one region: L_h u − u″ in the local limit, and L_h u − L u in the model limit.

    ``scheme_terms``, ``target_terms`` and their difference ``terms`` hold the exact coefficient of u⁽ⁿ⁾(x) by n,
    from 0 and with zeros kept. The largest error over the region's rows is of size h^``order``, which is a float
    if it is not whole. ``leading`` is the part of that size, with Du(n, y) for u⁽ⁿ⁾(y); in the model limit it
    holds where ``where`` does, and is None if it has no single formula. ``reason`` says why an order is None,
    or what qualifies it.
    """

    region: Region
    order: int | float | None
    reason: str | None
    terms: ByDerivative
    scheme_terms: ByDerivative
    target_terms: ByDerivative
    leading: sympy.Expr | None
    where: sympy.Basic = sympy.true


@dataclass(frozen=True)
class Truncation(Result):
    """What ``truncation`` found. ``r`` is None where it is symbolic.

    ``time_term`` is the leading term, of order ``time_order`` in the step dt, that the θ-method adds to u_t.
    """

    scheme: Scheme
    kernel: Kernel | None
    r: int | None
    limit: str
    theta: sympy.Expr
    regions: Mapping[str, RegionError]
    time_order: int
    time_term: sympy.Expr

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield f"{self.limit} limit", self.scheme.name
        for name, error in self.regions.items():
            label = f"{name}, order {'undecided' if error.order is None else error.order}"
            yield label, error.reason if error.leading is None else error.leading
        yield f"time, order {self.time_order}", self.time_term


def _in_lengths(taylor: Taylor, cases: Cases, n: int, limit: str) -> sympy.Expr:
    """A coefficient in grid units as one formula in true lengths."""
    lengths = {any_r: delta / h, i: x / h} if limit == "model" else {}

    def scaled(value: sympy.Expr) -> sympy.Expr:
        if value.is_Rational:
            return value * h ** (n - 2)
        value = value.replace(M, lambda k, *places: Factor(int(k), places).expr)
        value = value.replace(gamma_delta, lambda place: Factor(None, (place,)).expr) * h ** (n - 2)
        return multiplied_out(value.xreplace(lengths)) if lengths else value

    (general, _), *others = taylor.merged(cases)
    special = [
        (scaled(value), sympy.Or(*(condition(cell, taylor.rows) for cell in cells)).xreplace(lengths))
        for value, cells in others
    ]
    return sympy.Piecewise(*special, (scaled(general), True)) if special else scaled(general)


def _tables(taylor: Taylor, last: int, cancelled: set[int], limit: str) -> list[ByDerivative]:
    """The error's, the scheme's and the target's coefficients, up to the derivative ``last``."""
    rows = []
    for n in range(last + 1):
        scheme, target, error = taylor.coefficients(n)
        goal = _in_lengths(taylor, target, n, limit)
        own = goal if n in cancelled else _in_lengths(taylor, scheme, n, limit)
        gap = sympy.S.Zero if n in cancelled else own if error is scheme else _in_lengths(taylor, error, n, limit)
        rows.append((gap, own, goal))
    return [immutabledict(dict(enumerate(column))) for column in zip(*rows, strict=True)]


def _local_limit(region: Region, exact_rows: ExactRows, kernel: Kernel | None, r: int | None) -> RegionError:
    """The error of a region against u″, as h → 0 at fixed r."""
    if not (exact_rows.typical_horizons(region) if r is None else exact_rows.rows(region, r)):
        raise UnsupportedError("the region has no rows" + ("" if r is None else f" at r = {r}"))
    taylor = Taylor(region, kernel, any_r if r is None else sympy.S(r))
    try:
        n = first_term(exact_rows, region, taylor)
    except UnsupportedError as error:
        terms, own, goal = _tables(taylor, _SHOWN, set(), "local")
        return RegionError(region, None, str(error), terms, own, goal, None)
    terms, own, goal = _tables(taylor, max(n, _SHOWN), set(range(n)), "local")
    return RegionError(region, n - 2, None, terms, own, goal, terms[n] * Du(n, x))


def _model_limit(region: Region, exact_rows: ExactRows, kernel: Kernel | None) -> RegionError:
    """The error of a region against its target, as h → 0 at fixed δ."""
    if region.target is None:
        raise UnsupportedError(f"the region has no target, so it has no model limit. Give one: {', '.join(TARGETS)}")
    if not exact_rows.typical_horizons(region):
        raise UnsupportedError("the region has no rows")
    taylor = Taylor(region, kernel, any_r, region.target)
    found = model_order(taylor)
    cancelled = set()
    for n in range(_SEARCHED + 1):
        if taylor.cancels(n):
            cancelled.add(n)
        elif n >= max(_SHOWN, found.term or 0):
            break
    terms, own, goal = _tables(taylor, n, cancelled, "model")
    leading = found.leading if found.term is None else terms[found.term] * Du(found.term, x)
    order = found.order if found.order is None else int(found.order) if found.order.is_Integer else float(found.order)
    return RegionError(region, order, found.reason, terms, own, goal, leading, found.where)


def truncation(
    scheme: SchemeLike,
    *,
    kernel: KernelLike | None = "constant",
    r: int | None = None,
    limit: str = "local",
    theta: Text = 0,
) -> Truncation:
    """The truncation error of each region, with its order.

    The local limit holds r fixed and compares with u″; its terms are in h, i and, unless it is given, r. The
    model limit holds δ fixed and compares with L; its terms are in h, x and δ. With ``kernel=None`` they are
    written in the moments M(k, a, b).

    >>> truncation("gute-li", r=3).regions["nonlocal"].terms[4]
    50*h**2/81
    >>> {name: error.order for name, error in truncation("gute-li", limit="model").regions.items()}
    {'nonlocal': 1, 'transitional': 1, 'local': 2}
    """
    r, limit, method = None if r is None else read_r(r), read_choice(limit, "limit", LIMITS), ThetaMethod.read(theta)
    scheme, loaded = load_scheme(scheme), None if kernel is None else load_kernel(kernel)
    if limit == "model" and r is not None:
        warnings.warn(f"r = {r} is not used: in the model limit r = delta/h grows as h shrinks.", stacklevel=2)
        r = None
    exact_rows, regions = ExactRows(scheme, loaded), {}
    for region in scheme.regions:
        try:
            with comparing(f"{scheme.origin}, region '{region.name}'"):
                error = (
                    _local_limit(region, exact_rows, loaded, r)
                    if limit == "local"
                    else _model_limit(region, exact_rows, loaded)
                )
        except UnsupportedError as cause:
            none: ByDerivative = immutabledict({})
            error = RegionError(region, None, str(cause), none, none, none, None)
        regions[region.name] = error
    return Truncation(
        scheme, loaded, r, limit, method.theta, immutabledict(regions), method.order, method.truncation_term
    )
