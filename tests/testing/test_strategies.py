"""The strategies draw what they promise, and shrink to the simplest case."""

import subprocess
import sys
from itertools import pairwise
from random import Random

import numpy as np
import pytest
import sympy
from hypothesis import Phase, find, given, settings

from qnlsym import InputError, load_kernel, strategies
from qnlsym.testing import PropertyError, check

QUICK = settings(max_examples=15, derandomize=True, database=None, deadline=None)
POINTS = [sympy.Rational(k, 41) for k in range(1, 41)]


def simplest(strategy, condition=lambda _: True, phases=(Phase.generate, Phase.shrink)):
    return find(strategy, condition, settings=settings(QUICK, max_examples=300, phases=phases), random=Random(0))


def samples(kernel):
    return [float(kernel.value(point)) for point in POINTS]


@QUICK
@given(strategies.kernels())
def test_default_kernels_are_nonincreasing_and_named_by_their_formula(kernel):
    values = samples(kernel)
    assert all(a >= b >= 0 for a, b in pairwise(values))
    assert load_kernel(kernel.name) == kernel


@pytest.mark.parametrize("family", ["step", "polynomial"])
def test_nonnegative_kernels_include_rising_ones(family):
    kernels = strategies.kernels(kind="nonnegative", families=[family])
    kernel = simplest(kernels, lambda each: each.nonincreasing is False, [Phase.generate])
    values = samples(kernel)
    assert min(values) >= 0
    assert any(a < b for a, b in pairwise(values))


@settings(QUICK, max_examples=4)
@given(strategies.kernels(families=["singular"]))
def test_singular_kernels_have_no_mass(kernel):
    assert kernel.integral(0) == sympy.oo


@QUICK
@given(strategies.grids(max_r=5), strategies.step_ratios(limit="1/(2*sqrt(2))"))
def test_grids_and_ratios_keep_their_bounds(grid, ratio):
    assert 1 <= grid.r <= 5
    assert grid.n >= grid.r + 2
    assert grid.delta == pytest.approx(grid.r * grid.h)
    assert 0 < ratio <= 1 / (2 * sympy.sqrt(2))
    assert not ratio.has(sympy.Float)


@QUICK
@given(strategies.initial_data(7), strategies.boundary_data(4, max_steps=2), strategies.forcings(5))
def test_data_have_their_shapes_and_signs(initial, boundary, forcing):
    assert (initial.shape, forcing.shape) == ((7,), (5,))
    assert boundary.shape in [(1, 4), (2, 4)]
    assert (forcing <= 0).all()


def test_everything_shrinks_to_the_simplest():
    assert simplest(strategies.kernels()).name == "constant"
    assert simplest(strategies.horizons()) == 1
    assert simplest(strategies.horizons(), lambda r: r > 6) == 7
    assert simplest(strategies.grids(), lambda grid: grid.r > 1) == strategies.Grid(n=4, r=2)
    assert simplest(strategies.step_ratios(limit=0.45)) == sympy.Rational(9, 20)
    assert simplest(strategies.boundary_data(2)).tolist() == [[0, 0]]
    assert set(simplest(strategies.forcings(4), np.any)) <= {0, -1}
    assert simplest(strategies.forcings(4, nonpositive=False), lambda f: f.max() > 0).max() == 1


@QUICK
@given(strategies.cases("gute-li", kernel="triangular"))
def test_cases_fit_their_grids_and_pass_for_a_monotone_scheme(case):
    assert len(case.data.forcing) == 2 * case.setting.n - 1
    assert len(case.data.initial) == len(case.data.forcing) + case.data.boundary.shape[1]
    check(case)


def test_cases_shrink_to_the_least_horizon_that_fails():
    def breaks(case):
        try:
            check(case, "bounded")
        except PropertyError:
            return True
        return False

    # The limits of the convex update are 1/2 at r = 1 and 2/5 at r = 2.
    setting = simplest(strategies.cases("gute-li", kernel="constant", cfl=0.49), breaks).setting
    assert (setting.r, setting.n) == (2, 2)


def test_a_failing_case_prints_briefly():
    @settings(QUICK, phases=[Phase.generate])
    @given(strategies.cases("local", kernel="constant", r=1, cfl=1))
    def users_test(case):
        check(case, "coefficients")

    with pytest.raises(PropertyError, match="coefficient -1 < 0") as caught:
        users_test()
    assert "r=1, n=1, cfl=1" in (notes := "\n".join(caught.value.__notes__))
    assert "Region" not in notes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: strategies.kernels(kind="decreasing"), "kind = 'decreasing' is unknown"),
        (lambda: strategies.kernels(families="step"), "expected a list"),
        (lambda: strategies.kernels(families=["steps"]), "Did you mean 'step'"),
        (lambda: strategies.horizons(max_r=0), "max_r = 0"),
        (lambda: strategies.step_ratios(limit=0), "limit = 0"),
        (lambda: strategies.initial_data(-1), "size = -1"),
        (lambda: strategies.cases("gute-li", kernel="1", kernels="nonnegative"), "Leave one out"),
    ],
)
def test_bad_arguments_are_refused_at_once(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_seed_replays_whatever_local_modules_are_imported(tmp_path):
    """Hypothesis mixes the constants of local modules into what it draws."""
    (tmp_path / "constants.py").write_text(f"VALUES = {[*range(100, 400), 0.125, 1.5, 2.75]}")
    script = (
        "from qnlsym import strategies; from qnlsym.testing.search import search;"
        "search(strategies.initial_data(300), lambda u: print(u.tolist()) or {}, 60, 1)"
    )
    runs = [
        subprocess.run([sys.executable, "-c", first + script], cwd=tmp_path, capture_output=True, check=True).stdout
        for first in ("", "import constants;")
    ]
    assert runs[0] == runs[1]
    assert len(set(runs[0].splitlines())) > 20
