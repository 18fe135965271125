"""The ready properties. Each runs a system on some data and returns what breaks it, if anything does."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qnlsym.model.options import read_choice
from qnlsym.numerics.runs import Array
from qnlsym.testing.case import Case, Setting, system_of
from qnlsym.testing.counterexample import Counterexample, PropertyError
from qnlsym.testing.system import Data, System, size_of


class _Breach(NamedTuple):
    """``sentence`` has places for the node, the value and the bound."""

    sentence: str
    position: int
    value: float
    bound: float
    allowance: float
    data: Data


def _above(system: System, data: Data, values: Array, bound: float, allowance: float, sentence: str) -> _Breach | None:
    """The unknown whose value is furthest above the bound, unless rounding explains it."""
    if not np.isfinite(values).all():
        position = system.unknowns[np.isfinite(values).argmin()]
        return _Breach("{u} is not a number: the step is singular or overflows.", position, np.nan, bound, 0.0, data)
    worst = values.argmax()
    breach = _Breach(sentence, system.unknowns[worst], values[worst], bound, allowance, data)
    return breach if values[worst] > bound + allowance else None


def _until(data: Data, steps: int) -> Data:
    return replace(data, boundary=data.boundary[:steps])


def _nonpositive(data: Data) -> Data:
    return replace(data, forcing=np.minimum(data.forcing, 0))


def _size(system: System, data: Data) -> float:
    """T·‖f‖ + max |data|."""
    return max(size_of(data.initial), size_of(data.boundary)) + len(data.boundary) * system.dt * size_of(data.forcing)


def _bounded(system: System, data: Data) -> _Breach | None:
    """With f ≤ 0, u stays at or below the largest of its initial and boundary data."""
    data = _nonpositive(data)
    for steps, u in enumerate(system.levels(data), 1):
        run = _until(data, steps)
        bound, allowance = (
            system.ceiling(np.append(run.initial, run.boundary)),
            system.allowance(_size(system, run), steps),
        )
        sentence = f"step {steps} gives {{u}} = {{value}}, though no datum exceeds {{bound}} and f <= 0."
        if breach := _above(system, run, u[system.unknowns], bound, allowance, sentence):
            return breach
    return None


def _forced(system: System, data: Data) -> _Breach | None:
    """For any f, |u| ≤ T·‖f‖ + max |data|."""
    for steps, u in enumerate(system.levels(data), 1):
        run = _until(data, steps)
        bound = _size(system, run)
        sentence = f"step {steps} gives |{{u}}| = {{value}}, above T*max|f| + max|data| = {{bound}}."
        if breach := _above(system, run, abs(u[system.unknowns]), bound, system.allowance(bound, steps), sentence):
            return breach
    return None


def _comparison(system: System, data: Data) -> _Breach | None:
    """Ordered data give ordered solutions. The upper data are the positive parts of the lower."""
    upper = Data(*(np.maximum(values, 0) for values in vars(data).values()))
    for steps, (u, v) in enumerate(zip(system.levels(data), system.levels(upper), strict=True), 1):
        run = _until(data, steps)
        allowance = 2 * system.allowance(_size(system, run), steps)
        sentence = f"step {steps} puts {{u}} above the solution for the larger data max(data, 0), by {{value}}."
        if breach := _above(system, run, (u - v)[system.unknowns], 0.0, allowance, sentence):
            return breach
    return None


def _coefficients(system: System, _: Data) -> _Breach | None:
    """No coefficient of the step is negative. They are read off by stepping a unit spike at every node."""
    (value, row, column), _diagonal = system.least_coefficients
    if value >= -system.allowance(1) and np.isfinite(value):
        return None
    sentence = f"the step gives u[{system.nodes[column]}] the coefficient {{value}} < 0 in the new {{u}}."
    return _Breach(sentence, row, value, 0.0, system.allowance(1), system.spike(column, 1))


def _constants(system: System, _: Data) -> _Breach | None:
    """The coefficients sum to 1, or to at most 1 if some belong to data that are left out."""
    ones = system.spike(0, 1, 1.0)
    sums = next(system.levels(ones))[system.unknowns]
    errors = sums - 1 if system.grounded else abs(sums - 1)
    sentence = "the coefficients of the new {u} sum to {value}, not 1."
    breach = _above(system, ones, errors, 0.0, system.allowance(1), sentence)
    return breach and breach._replace(value=sums[errors.argmax()], bound=1.0)


def _static(system: System, data: Data) -> _Breach | None:
    """L u ≤ 0 wherever u is largest, and the solution of −L u = f ≤ 0 is at most its boundary data."""
    assert system.steady is not None
    u, unforced = data.initial, replace(system.spike(0, 0), initial=data.initial, boundary=data.boundary[:0])
    at_peaks = np.where(u[system.unknowns] == system.ceiling(u), system.matrix @ u, 0)
    sentence = "u is largest at {u}, yet L u = {value} > 0 there."
    if breach := _above(system, unforced, at_peaks, 0.0, system.unit * system.norm * size_of(u), sentence):
        return breach
    if len(system.trapped):
        plateau = replace(unforced, initial=np.isin(np.arange(len(u)), system.trapped).astype(float))
        sentence = "no chain of nonzero weights leads from {u} to the boundary, so the data do not bound it."
        return _Breach(sentence, system.trapped[0], 1.0, 0.0, 0.0, plateau)
    data = _until(_nonpositive(data), 0)
    solution = system.steady(data.forcing, u[system.known])
    allowance = system.unit * system.inverse_norm * (system.norm * size_of(solution) + size_of(data.forcing))
    if not np.isfinite(allowance):
        return None  # Every row reaches the boundary, so the matrix may be singular only to rounding.
    sentence = "the solution of -L u = f <= 0 has {u} = {value}, though no boundary datum exceeds {bound}."
    return _above(system, data, solution[system.unknowns], system.ceiling(u[system.known]), allowance, sentence)


class Property(NamedTuple):
    """A scheme promises the property if it makes any of the ``claims``."""

    run: Callable[[System, Data], _Breach | None]
    statement: str
    claims: tuple[str, ...]


_CONVEX = ("convex-update",)
TABLE = {
    "bounded": Property(_bounded, "u <= its initial and boundary data if f <= 0", _CONVEX),
    "forced": Property(_forced, "|u| <= T*max|f| + max|data| for any f", _CONVEX),
    "comparison": Property(_comparison, "ordered data give ordered solutions", _CONVEX),
    "coefficients": Property(_coefficients, "the step's coefficients are >= 0", _CONVEX),
    "constants": Property(
        _constants, "the step's coefficients sum to 1", ("constants", "linear-patch", "maximum-principle", *_CONVEX)
    ),
    "static": Property(_static, "-L u <= 0 puts the maximum on the boundary", ("maximum-principle",)),
}
PROPERTIES = tuple(TABLE)
"""The names of the ready properties."""


def _numbers(value: float, bound: float) -> dict[str, str]:
    """Both numbers, with enough digits to tell them apart."""
    digits = next((n for n in range(6, 17) if f"{value:.{n - 2}g}" != f"{bound:.{n - 2}g}"), 17)
    return {"value": f"{value:.{digits}g}", "bound": f"{bound:.{digits}g}"}


def violations(
    system: System, data: Data, names: Sequence[str], setting: Setting | None = None
) -> dict[str, Counterexample]:
    """A counterexample for each of the named properties that the run breaks."""
    with np.errstate(over="ignore", invalid="ignore"):
        breaches = {name: breach for name in names if (breach := TABLE[name].run(system, data))}
    found = {}
    for name, (sentence, position, value, bound, allowance, run) in breaches.items():
        nodes, unknowns = tuple(system.nodes.tolist()), tuple(system.nodes[system.unknowns].tolist())
        explanation = sentence.format(u=f"u[{nodes[position]}]", **_numbers(value, bound))
        numbers = float(value), float(bound), float(allowance)
        found[name] = Counterexample(name, explanation, nodes[position], *numbers, nodes, unknowns, run, setting)
    return found


def aimed_violations(system: System, names: Sequence[str], setting: Setting | None = None) -> dict[str, Counterexample]:
    """The same for all the data aimed at the system, of which the simplest is kept."""
    found: dict[str, Counterexample] = {}
    for data in system.aimed:
        found |= violations(system, data, [name for name in names if name not in found], setting)
    return found


def check(case: Case, *properties: str) -> None:
    """Raise PropertyError if a case from ``qnlsym.strategies.cases`` breaks a property (by default, any)."""
    __tracebackhide__ = True
    names = [read_choice(name, "property", PROPERTIES) for name in properties] or PROPERTIES
    for counterexample in violations(system_of(case.setting), case.data, names, case.setting).values():
        raise PropertyError(counterexample)
