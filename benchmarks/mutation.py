"""Mutants of the built-in scheme files: does ``diff`` tell just those that differ, and what does ``test`` find?

Run ``python -m benchmarks.mutation``. The judge is the exact stencils at small r for a few kernels, which share
nothing with the symbolic comparison or the floating-point search.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

import qnlsym
from benchmarks.mutants import mutants, respellings
from qnlsym import InputError, Scheme, Verdict
from qnlsym.model.operator import Operator, Row

HORIZONS = range(1, 9)
KERNELS = ("constant", "1 + box(0, 3/11) + (1 - s)^7", "box(0, 1/7)", "box(0, 3/5)")
"""All nonincreasing, with rational moments."""

PRINCIPLES = ("maximum-principle", "convex-update")


def edits() -> Iterator[tuple[Scheme, Scheme, str]]:
    """Each built-in scheme with each of its mutants and respellings."""
    for name, scheme in qnlsym.catalogue().schemes.items():
        if scheme.bounded:
            continue
        for kind, edit in (("mutant", mutants), ("respelling", respellings)):
            for number, text in enumerate(edit(scheme.text)):
                yield scheme, qnlsym.parse_scheme(text, origin=f"{name} {kind} {number}"), kind


@lru_cache(maxsize=2 * len(HORIZONS) * len(KERNELS))
def _rows(scheme: Scheme, kernel: str, r: int) -> list[Row]:
    operator = Operator(scheme, qnlsym.load_kernel(kernel), r)
    return [operator.row(i) for i in range(-r - 3, 2 * r + 4)]


def judge(old: Scheme, new: Scheme) -> str:
    """``same``, ``differs``, or ``undefined`` if a row of the new scheme divides by zero."""
    try:
        for r in HORIZONS:
            _rows(new, KERNELS[0], r)
    except InputError:
        return "undefined"
    same = all(_rows(old, kernel, r) == _rows(new, kernel, r) for kernel in KERNELS for r in HORIZONS)
    return "same" if same else "differs"


def answer(old: Scheme, new: Scheme) -> str:
    """What ``diff`` says, in the judge's words. A witness must be exact."""
    try:
        found = qnlsym.diff(old, new)
    except InputError:
        return "undefined"
    if (at := found.witness) is None:
        return "same" if found.same else "undecided"
    operators = [Operator(scheme, qnlsym.load_kernel(at.kernel), at.r) for scheme in (old, new)]
    before, after = (each.measure.expr(w) if (w := each.row(at.row).get(at.offset or 0)) else 0 for each in operators)
    return "differs" if after - before == at.value != 0 else "false witness"


@lru_cache(maxsize=16)
def breaks(scheme: Scheme) -> bool:
    """Whether exact stencils refute the maximum principle or the convex update at λ = 1/4."""
    results = (qnlsym.verify(scheme, kernel=kernel, r=r) for kernel in KERNELS for r in HORIZONS)
    return any(each.properties[name].verdict is Verdict.REFUTED for each in results for name in PRINCIPLES)


def finds(scheme: Scheme) -> bool:
    """Whether ``test`` fails with its defaults. Parts of that run come first, which saves time if one fails."""
    parts = (qnlsym.test(scheme, kernel=kernel, r=3, examples=1) for kernel in ("constant", None))
    return not (all(part.passed for part in parts) and qnlsym.test(scheme).passed)


def main() -> None:
    """Print the counts, and every edit on which a tool and the judge disagree."""
    answers: Counter[tuple[str, str, str]] = Counter()
    searches: Counter[bool] = Counter()
    for old, new, kind in edits():
        truth, said = judge(old, new), answer(old, new)
        answers[kind, truth, said] += 1
        if truth != said:
            print(f"{new.origin}: the judge says {truth}, and diff {said}", flush=True)
        if truth == "differs" and not breaks(old) and breaks(new):
            searches[found := finds(new)] += 1
            if not found:
                print(f"{new.origin}: breaks a principle, but test passes", flush=True)
    for (kind, truth, said), count in sorted(answers.items()):
        print(f"{count:4} {kind}s: the judge says {truth}, and diff {said}")
    print(f"test finds {searches[True]} of the {searches.total()} mutants that break a principle which had held")


if __name__ == "__main__":
    main()
