"""Checks of a matrix or a step function, here written in plain NumPy from the paper's formulas."""

import numpy as np
import pytest
from scipy import sparse

from qnlsym import InputError
from qnlsym.testing import MismatchError, PropertyError, check_matrix, check_step, compare_matrix, compare_step

N, R = 6, 3
SIZE = 2 * N + R
INTERIOR = slice(R, -1)


def gute_li(backward=False):
    """L on the nodes i = −n−r+1 … n for the constant kernel, with zero rows at the data nodes."""

    def moment(k, a, b):
        return 3 * (b ** (k + 1) - a ** (k + 1)) / ((k + 1) * R**3)

    matrix = np.zeros((SIZE, SIZE))
    for i in range(1 - N, N):
        p = i + N + R - 1
        row = matrix[p]
        if i <= 0:
            for j in range(1, R + 1):
                row[[p - j, p, p + j]] += np.array([1, -2, 1]) * moment(2, j - 1, j) / j**2
        elif i <= R:
            for j in range(i + 1, R + 1):
                row[[p - j + 1, p]] += np.array([1, -1]) * moment(1, j - 1, j) / (j - 1)
            row[[p - backward, p + 1 - backward]] += np.array([-1, 1]) * moment(1, i, R)
            row[p - 1 : p + 2] += np.array([1, -2, 1]) * (moment(2, 0, i) + i * moment(1, i, R))
        else:
            row[p - 1 : p + 2] = [1, -2, 1]
    return matrix * N**2


L = gute_li()


def explicit(cfl, matrix=L):
    return lambda u: u + cfl / N**2 * (matrix @ u)


def implicit(cfl):
    return lambda u: np.linalg.solve(np.eye(SIZE) - cfl / N**2 * L, u)


def in_place(u):
    u[INTERIOR] += 0.25 / N**2 * (L[INTERIOR] @ u)


LAYOUTS = {
    "square": L,
    "rows of the unknowns": L[INTERIOR],
    "unknowns alone": L[INTERIOR, INTERIOR],
    "identity at the data": L + np.diag(~L.any(axis=1)),
    "sparse": sparse.csc_matrix(L),
    "single precision": L.astype(np.float32),
    "lists": L.tolist(),
}


@pytest.mark.parametrize("matrix", LAYOUTS.values(), ids=LAYOUTS)
def test_a_right_matrix_passes_in_any_layout(matrix):
    assert compare_matrix(matrix, "gute-li", n=N) is None
    assert check_matrix(matrix, dt=108 / 229 / N**2, examples=5) is None


def test_a_step_past_the_limit_fails_in_the_limiting_row():
    with pytest.raises(PropertyError) as caught:
        check_matrix(L, dt=0.48 / N**2)
    found = caught.value.counterexample
    assert (found.node, found.value) == (2 + N + R - 1, pytest.approx(0.48 * 229 / 108 - 1))


def test_an_implicit_step_has_no_limit():
    assert check_matrix(L, dt=1, theta=1, examples=10) is None


def test_one_small_negative_entry_is_found_unless_rtol_excuses_it():
    matrix = L.copy()
    matrix[12, [1, 12]] += [-1e-8, 1e-8]
    with pytest.raises(PropertyError, match=r"sign-condition: u is largest at u\[12\]"):
        check_matrix(matrix)
    assert check_matrix(matrix, rtol=1e-8, examples=5) is None


def test_rows_cut_off_from_the_boundary_are_found():
    matrix = [[1, -2, 1, 0, 0], [0, 0, -1, 1, 0], [0, 0, 1, -1, 0]]
    with pytest.raises(PropertyError, match=r"no chain of nonzero weights leads from u\[2\]"):
        check_matrix(matrix, interior=slice(1, 4))


def test_a_backward_difference_is_told_from_the_paper():
    with pytest.raises(MismatchError, match=r"6 entries, in rows i = 1 to 2 \(transitional\)") as caught:
        compare_matrix(gute_li(backward=True), "gute-li", n=N)
    entry = caught.value.entries[2]
    assert (entry.row, entry.offset, entry.expected) == (1, 1, pytest.approx(25 / 27 * N**2))
    assert entry.expected - entry.actual == pytest.approx(4 / 9 * N**2)  # M(1, h, δ)/h.


def test_a_wrong_scale_is_named():
    with pytest.raises(MismatchError, match="All of these are 2 times"):
        compare_matrix(2 * L, "gute-li", n=N)


@pytest.mark.parametrize(
    ("step", "options"),
    [(explicit(0.25), {"cfl": 0.25}), (in_place, {"cfl": 0.25}), (implicit(5), {"cfl": 5, "theta": 1})],
    ids=["explicit", "in place", "implicit"],
)
def test_a_right_step_passes(step, options):
    assert compare_step(step, "gute-li", n=N, **options) is None
    assert check_step(step, size=SIZE, examples=10) is None


def test_a_step_that_returns_the_unknowns_alone():
    assert compare_step(lambda u: explicit(0.25)(u)[INTERIOR], "gute-li", n=N, cfl=0.25) is None
    with pytest.raises(PropertyError, match="bounded"):
        check_step(lambda u: explicit(0.5)(u)[INTERIOR], size=SIZE, interior=INTERIOR)


def test_a_step_is_told_from_another_scheme_and_another_ratio():
    with pytest.raises(MismatchError, match=r"rows i = 1 to 2 \(transitional\)"):
        compare_step(explicit(0.25), "gute-li-proof", n=N, cfl=0.25)
    with pytest.raises(MismatchError):
        compare_step(explicit(0.25), "gute-li", n=N, cfl=0.250001)


def test_a_fault_that_unit_spikes_miss_is_found():
    def step(u):
        return explicit(0.25)(u) + L.any(axis=1) * np.maximum(u - 1.5, 0)

    with pytest.raises(MismatchError, match="not linear"):
        compare_step(step, "gute-li", n=N, cfl=0.25)
    with pytest.raises(PropertyError) as caught:
        check_step(step, size=SIZE)
    assert caught.value.counterexample.data.initial.max() == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check_matrix(-L), "Negate it"),
        (lambda: check_matrix(L[0]), "shape is"),
        (lambda: check_matrix(L * 1j), "real numbers"),
        (lambda: check_matrix(L + np.nan), "must be finite"),
        (lambda: check_matrix(np.zeros((3, 3))), "nothing to check"),
        (lambda: check_matrix(L, interior=[99]), "interior"),
        (lambda: check_matrix(L, rtol=2), "rtol = 2"),
        (lambda: check_step(L, size=SIZE), "expected a function"),
        (lambda: check_step(lambda u: u + 1, size=SIZE), "forcing and data to zero"),
        (lambda: check_step(lambda u: u, size=SIZE), "nothing to check"),
        (lambda: check_step(lambda u: u[1:], size=SIZE), "Say where they stand"),
        (lambda: compare_matrix(L, "gute-li", n=20), "Check n and r"),
        (lambda: compare_matrix(L, "gute-li", n=N, first=0), "leave out some of the unknowns"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
