"""Manufactured forcings, against the paper and against quadrature of the definition of L."""

import pytest
import sympy
from sympy import Rational as Q
from sympy import exp

import qnlsym
from qnlsym.symbols import M, delta, t, x
from tests.derivations import direct
from tests.derivations.direct import mp

SOLUTIONS = {
    "1 - x^2 - exp(-t)*(x^6 - 1)": lambda x, t: 1 - x**2 - mp.exp(-t) * (x**6 - 1),
    "sin(pi*x)*exp(-t)": lambda x, t: mp.sin(mp.pi * x) * mp.exp(-t),
    "exp(x*t)": lambda x, t: mp.exp(x * t),
    "x*cos(2*x)": lambda x, t: x * mp.cos(2 * x),
    "exp(2*x)": lambda x, t: mp.exp(2 * x),
    "t/(4 + x^2)": lambda x, t: t / (4 + x**2),
}
POLYNOMIAL, WAVE, GROWING, PRODUCT, RESONANT, RATIONAL = SOLUTIONS
PLACES = [("nonlocal", Q(-1, 4)), ("transitional", 0), ("transitional", Q(1, 8)), ("local", Q(3, 4))]


def by_quadrature(solution, kernel, piece, place, time):
    u, place, time = SOLUTIONS[solution], mp.mpf(float(place)), mp.mpf(float(time))
    return mp.diff(lambda t: u(place, t), time) - direct.continuous(piece, kernel, lambda x: u(x, time), place, 0.5)


@pytest.mark.parametrize(
    ("solution", "printed"),
    [
        (POLYNOMIAL, 30 * x**4 * exp(-t) + exp(-t) * (x**6 - 1) + 2),
        ("exp(-t)*(x - x^3)^2", -exp(-t) * ((x - x**3) ** 2 + 2 - 24 * x**2 + 30 * x**4)),
    ],
)
def test_the_papers_forcings(solution, printed):
    pieces = qnlsym.forcing(solution).pieces
    assert sympy.expand(pieces["local"] - printed) == 0
    assert sympy.expand(pieces["nonlocal"].subs(delta, 0) - printed) == 0
    assert sympy.expand(pieces["transitional"].subs(x, delta) - printed.subs(x, delta)) == 0


@pytest.mark.parametrize(
    ("solution", "kernel"),
    [
        *((POLYNOMIAL, kernel) for kernel in ("constant", "fractional(3/4)", "exponential(2)")),
        *((WAVE, kernel) for kernel in ("triangular", "peridynamic", "gaussian")),
        *((GROWING, kernel) for kernel in ("constant", "fractional(1/4)")),
        (PRODUCT, "constant"),
    ],
)
def test_closed_forms_agree_with_quadrature(solution, kernel):
    pieces = qnlsym.forcing(solution, kernel=kernel).pieces
    for piece, place in PLACES:
        for time in (0, Q(1, 2)) if solution == GROWING else (Q(1, 2),):
            found = direct.value(pieces[piece], x=place, t=time, delta=Q(1, 2))
            assert abs(found - by_quadrature(solution, kernel, piece, place, time)) < 1e-16, (piece, place, time)
        assert not pieces[piece].has(sympy.Integral)


def test_a_rate_that_cancels_the_kernels_own():
    """At δ = 1, exp(2x) against exp(−2s) makes the general formula divide by zero."""
    found = qnlsym.forcing(RESONANT, kernel="exponential(2)").operator["nonlocal"]
    expected = direct.continuous("nonlocal", "exponential(2)", lambda x: mp.exp(2 * x), -mp.one, 1)
    assert mp.almosteq(direct.value(found, x=-1, delta=1), expected, 1e-16)


def test_an_integral_with_no_closed_form_stays_standing():
    pieces = qnlsym.forcing(RATIONAL, kernel="triangular").pieces
    for piece, place in (PLACES[0], PLACES[2]):
        assert pieces[piece].has(sympy.Integral)
        found = direct.value(pieces[piece], x=place, t=1, delta=Q(1, 2))
        assert abs(found - by_quadrature(RATIONAL, "triangular", piece, place, 1)) < 1e-16


@pytest.mark.parametrize("kernel", ["constant", "fractional(1/2)", "box(1/4, 3/4)"])
def test_the_operator_jumps_at_the_interface(kernel):
    operator = qnlsym.forcing("x^2", kernel=kernel).operator
    assert [operator[piece].subs(x, 0) for piece in ("nonlocal", "transitional", "local")] == [2, 1, 2]


def test_without_a_kernel_it_is_written_in_moments():
    assert qnlsym.forcing("x^4 + t", kernel=None).pieces["nonlocal"] == 1 - 12 * x**2 - 2 * M(4, 0, delta)


def test_a_max_of_what_is_not_real_is_bad_input():
    with pytest.raises(qnlsym.InputError, match="not finite and real"):
        qnlsym.forcing("max(x, log(t))")


def test_a_kink_in_the_third_derivative_is_allowed_and_one_in_the_second_is_not():
    assert qnlsym.forcing("abs(x)^3").pieces["local"].subs(x, Q(1, 2)) == -3
    with pytest.raises(qnlsym.InputError, match="u_xx jumps at x = 0"):
        qnlsym.forcing("x*abs(x)")
