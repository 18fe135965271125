"""Whether ``test`` gives the right answer whatever its seed.

Run ``python -m benchmarks.seeds``. The exact properties of ``verify`` confirm every counterexample.
"""

from collections import Counter

import numpy as np

import qnlsym

SEEDS = range(20)
STUDIES = (
    ("gute-li", "1/4", True),
    ("energy", "1/4", True),
    ("du-li-lu-tian", "1/4", False),
    ("gute-li", "0.45", False),
)
"""A scheme, λ, and whether it keeps the maximum principle."""


def outcome(scheme: str, cfl: str, seed: int) -> tuple[bool | None, str]:
    """Whether the run passes (None for a false alarm), and what it shrank to."""
    found = qnlsym.test(scheme, cfl=cfl, seed=seed).counterexample
    if found is None or (at := found.setting) is None:
        return True, "passed"
    exact = qnlsym.verify(scheme, kernel=at.kernel, r=at.r, cfl=at.cfl).properties["convex-update"]
    shrunk = f"kernel {at.kernel.name}, r = {at.r}, n = {at.n}, {np.count_nonzero(found.data.initial)} nonzero datum"
    return False if exact.witness else None, shrunk


def main() -> None:
    """Print the seeds with the right answer, for each study."""
    for scheme, cfl, holds in STUDIES:
        outcomes = [outcome(scheme, cfl, seed) for seed in SEEDS]
        right = sum(passed is holds for passed, _ in outcomes)
        cases = "; ".join(f"{count} x {case}" for case, count in Counter(case for _, case in outcomes).items())
        print(f"{scheme}, lambda = {cfl}: right on {right} of {len(SEEDS)} seeds ({cases})", flush=True)


if __name__ == "__main__":
    main()
