"""Error bounds where interval arithmetic and a parabola are not enough."""

import qnlsym
from tests.wide import LOCAL, scheme_of

FAR = "sum(D(j)/(j*h)^2*M(2, (j-1)*h, j*h), j, 1, r)"


def check_bound(scheme, order, grids):
    study = qnlsym.converge(scheme, solution="exp(x)", n=grids, steady=True)
    assert study.proved_order == order == round(study.rows[-1].order)
    assert all(row.error <= row.bound for row in study.rows)


def test_a_blend_whose_weights_come_down_to_zero():
    share = "(3*min(1, max(0, x))^2 - 2*min(1, max(0, x))^3)"
    check_bound(scheme_of(("all", f"(1 - {share})*{FAR} + {share}*{LOCAL}")), 2, [40, 80])


def test_a_blend_that_overshoots_has_no_bound():
    scheme = scheme_of(("all", f"(1 - 101*x^2/100)*{FAR} + 101*x^2/100*{LOCAL}"))
    assert qnlsym.estimate(scheme, steady=True).verdict == "undecided"


def test_a_strong_drift_needs_an_exponential():
    """On each parabola, 1 − 3x·(x − centre) is negative at a wall."""
    scheme = scheme_of(("all", f"{LOCAL} - 3*x*(u[i+1] - u[i-1])/(2*h)"), head='equation = "u_xx - 3*x*u_x"')
    check_bound(scheme, 2, [20, 40])
    assert qnlsym.estimate(scheme, steady=True).hypotheses.grids.least >= 6  # μ = 6, and the reach is 1.


def test_a_barrier_past_the_range_of_floats_gives_an_order_but_no_number():
    scheme = scheme_of(("all", f"{LOCAL} - 3000*x*(u[i+1] - u[i-1])/(2*h)"), head='equation = "u_xx - 3000*x*u_x"')
    found = qnlsym.estimate(scheme, steady=True, solution="exp(x)", n=7000)
    assert (found.order, found.value) == (2, None)
    assert len(str(found)) < 2000
