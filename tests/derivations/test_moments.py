"""Kernel normalisation, moments and ω, against hand-derived values and quadrature."""

import pytest
import sympy
from sympy import Rational as Q

import qnlsym
from qnlsym.symbols import M, delta, s, x
from tests.derivations import direct
from tests.derivations.direct import mp

XI = x / delta
BY_HAND = {  # γ(s), ω, and c in L u = u″ + c·δ²·u⁗ + …
    "constant": (3, 3 * XI / 2 - XI**3 / 2, Q(1, 20)),
    "triangular": (12 * (1 - s), 2 * XI - 2 * XI**3 + XI**4, Q(1, 30)),
    "parabolic": (15 * (1 - s**2) / 2, 15 * XI / 8 - 5 * XI**3 / 4 + 3 * XI**5 / 8, Q(1, 28)),
    "peridynamic": (2 / s, 2 * XI - XI**2, Q(1, 24)),
    "fractional(1/4)": (Q(3, 2) * s ** Q(-3, 2), 3 * XI - 2 * XI ** Q(3, 2), Q(1, 28)),
}


@pytest.mark.parametrize("kernel", BY_HAND)
def test_profile_omega_and_fourth_order_constant(kernel):
    profile, omega, c = BY_HAND[kernel]
    found = qnlsym.moments(kernel)
    assert sympy.expand(found.kernel.profile - profile) == 0
    assert sympy.expand(found.omega - omega) == 0
    assert found.moments[2] == 1
    assert found.moments[4] / 12 == c
    assert qnlsym.forcing("x^4/24", kernel=kernel).operator["nonlocal"] == x**2 / 2 + c * delta**2


def test_every_built_in_kernel_has_a_second_route():
    assert {name.partition("(")[0] for name in direct.PROFILES} == {
        name.partition("(")[0] for name in qnlsym.catalogue().kernels
    }


@pytest.mark.parametrize("kernel", direct.PROFILES)
def test_closed_forms_agree_with_quadrature(kernel):
    found, at = qnlsym.moments(kernel), {"x": Q(1, 8), "delta": Q(1, 2), "h": Q(1, 16), "j": 3}
    families = [(found.full, 0, 8), (found.head, 0, 2), (found.tail, 2, 8), (found.cell, 2, 3)]
    for table, a, b in families:
        for k, formula in table.items():
            assert not formula.has(sympy.Integral)
            if formula != sympy.oo:
                expected = direct.integral(lambda y, k=k: y**k * direct.gamma(kernel, 0.5, y), a / 16, b / 16)
                assert mp.almosteq(direct.value(formula, **at), expected, 1e-18), (k, a, b)


@pytest.mark.parametrize(
    ("kernel", "divergent"),
    [("constant", []), ("peridynamic", [0]), ("fractional(1/4)", [0]), ("fractional(1/2)", [0, 1])],
)
def test_divergent_moments_are_infinite(kernel, divergent):
    found = qnlsym.moments(kernel)
    for table in (found.moments, found.full, found.head):
        assert [k for k, value in table.items() if value == sympy.oo] == divergent


@pytest.mark.parametrize("kernel", ["fractional(1/2)", "fractional(3/4)", "box(1/4, 1/2)", "min(1, 2 - 2*s)"])
def test_omega_runs_from_zero_to_one(kernel):
    omega = qnlsym.moments(kernel).omega.subs(delta, 1)
    assert (omega.subs(x, 0), omega.subs(x, 1)) == (0, 1)


def test_without_a_kernel_moments_stay_abstract():
    found = qnlsym.moments(None)
    assert found.omega == M(2, 0, x) + x * M(1, x, delta)
    assert (found.full[2], found.full[4]) == (1, M(4, 0, delta))
