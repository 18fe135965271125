"""Every ready property of a scheme, over kernels, horizons, grids, step ratios and data."""

# ruff: noqa: PT028 (``test`` is the command's function, not a pytest test)

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
from hypothesis import target
from immutabledict import immutabledict

from qnlsym.formula.functions import Text
from qnlsym.model.kernel_formula import KernelLike
from qnlsym.model.scheme_file import SchemeLike
from qnlsym.results import Result
from qnlsym.testing.case import Case, Setting, system_of
from qnlsym.testing.counterexample import Counterexample
from qnlsym.testing.properties import PROPERTIES, TABLE, aimed_violations, violations
from qnlsym.testing.scope import Scope, read_scope
from qnlsym.testing.search import EXAMPLES, Found, read_effort, search


@dataclass(frozen=True)
class PropertyRun(Scope, Result):
    """What ``test`` found. ``properties`` holds a shrunk counterexample for each property, or None.

    ``kernel`` and ``r`` are None if the search ranged over them.
    """

    examples: int
    seed: int
    properties: Mapping[str, Counterexample | None]

    @property
    def claimed(self) -> tuple[str, ...]:
        """The properties that the scheme's claims promise. They alone decide ``passed``."""
        return tuple(name for name in self.properties if set(TABLE[name].claims) & set(self.scheme.claims))

    @property
    def counterexample(self) -> Counterexample | None:
        """The first counterexample to a claimed property."""
        return next((found for name in self.claimed if (found := self.properties[name])), None)

    @property
    def passed(self) -> bool:
        """Whether no claimed property was broken. This is evidence, not proof."""
        return self.counterexample is None

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "scheme", self.scheme.name
        yield from ((name, found.explanation if found else "passed") for name, found in self.properties.items())


def _aimed(setting: Setting, names: Sequence[str]) -> Found:
    return aimed_violations(system_of(setting), names, setting)


def _on_least_grid(found: Counterexample) -> Counterexample:
    """The counterexample that aimed data give on the smallest grid that has one."""
    setting, name = found.setting, found.property
    assert setting is not None
    least = bisect_left(range(setting.n), True, lo=1, key=lambda n: bool(_aimed(replace(setting, n=n), [name])))
    return _aimed(replace(setting, n=least), [name])[name]


def _steered(setting: Setting, names: Sequence[str]) -> Found:
    """What aimed data break. Hypothesis is steered towards the kernel and r whose entries are about to change sign."""
    system = system_of(setting)
    target(-float(np.nan_to_num(system.least_coefficients[1])), label="diagonal")
    target(-float(system.links[2].min(initial=system.norm)) / setting.n**2, label="weight")
    return _aimed(setting, names)


def _counterexamples(scope: Scope, examples: int, seed: int) -> Found:
    """The sweep, then random settings with aimed data, then random data. Each search goes on while it finds any."""
    found: Found = {}
    pending = list(PROPERTIES)

    def keep(more: Found) -> bool:
        found.update(more)
        pending[:] = [name for name in pending if name not in more]
        return bool(more)

    def judge(case: Case) -> Found:
        return violations(system_of(case.setting), case.data, pending, case.setting)

    for setting in takewhile(lambda _: pending, scope.sweep()):
        keep(_aimed(setting, pending))
    share = (examples + 1) // 2
    while pending and keep(search(scope.settings(), lambda setting: _steered(setting, pending), share, seed)):
        pass
    found.update({name: _on_least_grid(each) for name, each in found.items()})
    while pending and examples > share and keep(search(scope.cases(), judge, examples - share, seed)):
        pass
    return found


def test(
    scheme: SchemeLike,
    *,
    kernel: KernelLike | None = None,
    kernels: str | None = None,
    r: int | None = None,
    cfl: Text = "1/4",
    theta: Text = 0,
    examples: int = EXAMPLES,
    seed: int = 0,
) -> PropertyRun:
    """Search for runs of the real update that break a maximum principle, at step ratios up to ``cfl``.

    Without ``kernel`` it ranges over the class ``kernels`` (by default nonincreasing), and without ``r``
    over 1 … 16. A fixed sweep of small cases comes first, and then ``examples`` random ones.

    >>> found = test("gute-li", cfl=0.45).counterexample
    >>> found.setting.r, found.explanation
    (2, 'step 1 gives u[1] = 0.125, though no datum exceeds 0 and f <= 0.')
    """
    examples, seed = read_effort(examples, seed)
    scope = read_scope(scheme, kernel, kernels, r, cfl, theta)
    found = _counterexamples(scope, examples, seed)
    properties = immutabledict({name: found.get(name) for name in PROPERTIES})
    return PropertyRun(**vars(scope), examples=examples, seed=seed, properties=properties)


test.__test__ = False  # type: ignore[attr-defined]  # So that pytest does not collect it where it is imported.
