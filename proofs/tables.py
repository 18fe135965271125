"""The paper's two tables of errors, beside ours."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import qnlsym
from proofs.claim import Claim, Correction, given, table
from proofs.examples import FIRST, SECOND, derived, errors
from qnlsym.symbols import t, x

FULL = (50, 100, 200, 400, 800, 1600)
QUICK = FULL[:4]

Column = Mapping[int, float]


def _column(*values: float) -> dict[int, float]:
    return dict(zip(FULL[-len(values) :], values, strict=True))


TABLE_1 = _column(0.1422, 7.168e-2, 3.614e-2, 1.820e-2, 9.151e-3, 4.594e-3)
ORDERS_1 = _column(0.988, 0.988, 0.990, 0.992, 0.994)
TABLE_2 = {
    "earlier": _column(9.255e-3, 4.692e-3, 2.356e-3, 1.179e-3, 5.900e-4, 2.951e-4),
    "new": _column(7.200e-3, 1.698e-3, 4.121e-4, 1.931e-4, 9.628e-5, 4.806e-5),
}
ORDERS_2 = {"earlier": _column(0.980, 0.994, 0.998, 0.999, 1.00), "new": _column(2.08, 1.09, 1.09, 1.00, 1.00)}

PRINTED = {"earlier": "du-li-lu-tian", "new": "gute-li"}
INFERRED = {"earlier": "du-li-lu-tian-backward", "new": "gute-li-proof-backward"}

_CLOSE = 0.0005


def variant(name: str) -> qnlsym.Scheme:
    """One of the scheme files beside this module."""
    return qnlsym.load_scheme(Path(__file__).with_name("schemes") / f"{name}.toml")


def same_digits(ours: float, printed: float) -> bool:
    """Whether ours rounds to the four digits that the paper prints."""
    return f"{ours:.3e}" == f"{printed:.3e}"


def _orders(column: Column) -> dict[int, float]:
    return {fine: math.log(column[coarse] / column[fine], fine / coarse) for coarse, fine in pairwise(column)}


def _cell(column: Column, n: int, form: str) -> str:
    return format(column[n], form) if n in column else ""


def _not_run(grids: Sequence[int]) -> list[str]:
    return ["`python -m proofs --full` runs the other rows; the verdict here rests on those shown."] * (
        len(grids) < len(FULL)
    )


def table_1(grids: tuple[int, ...] = QUICK, scheme: str = "gute-li") -> Claim:
    """The first example, with zero data on the layer as in the paper's problem."""
    ours = dict(zip(grids, errors(scheme, FIRST, grids), strict=True))
    orders = _orders(ours)
    coarse = {
        each: [errors(each, FIRST, (50,), layer=layer)[0] for layer in ("zero", "exact")]
        for each in ("gute-li", "energy", "splice")
    }
    return Claim(
        "Table 1",
        "section 7",
        "The new scheme has these errors and orders on the first example, with Δt = 0.2Δx² as corrected above.",
        all(same_digits(error, TABLE_1[n]) for n, error in ours.items())
        and all(round(order, 3) == ORDERS_1[n] for n, order in orders.items()),
        [
            table(
                ["Δx", "paper", "ours", "paper's order", "our order"],
                [
                    (
                        f"1/{n}",
                        f"{error:.3e}",
                        _cell(ours, n, ".4e"),
                        *(_cell(each, n, ".3f") for each in (ORDERS_1, orders)),
                    )
                    for n, error in TABLE_1.items()
                ],
            ),
            *_not_run(grids),
            given(
                all(same_digits(zero, TABLE_1[50]) and exact < zero / 10 for zero, exact in coarse.values()),
                "The table measures the zero data on the layer, where the solution is not zero, more than the "
                "coupling. At Δx = 1/50, schemes that differ at the interface give the same digits, and exact data on "
                "the layer take away most of the error:",
            ),
            table(
                ["scheme", "zero layer data", "exact layer data"],
                [(f"`{each}`", *(f"{error:.3e}" for error in pair)) for each, pair in coarse.items()],
            ),
        ],
    )


def _gap(ours: Mapping[str, Column]) -> float:
    return max(abs(error / TABLE_2[name][n] - 1) for name, column in ours.items() for n, error in column.items())


def _set_by_the_layer(column: Column) -> Iterator[str]:
    """The rows whose error is the first value of the exact solution at the outermost layer node."""
    solution = derived(SECOND).solution
    yield from (f"1/{n}" for n, e in column.items() if math.isclose(e, solution.subs({t: 0, x: -1 - 2 / n})))


def table_2(grids: tuple[int, ...] = QUICK, variants: Mapping[str, str] = INFERRED) -> Claim:
    """The second example, with the printed schemes and with the variants that fit the table."""
    printed = {name: dict(zip(grids, errors(each, SECOND, grids), strict=True)) for name, each in PRINTED.items()}
    inferred = {
        name: dict(zip(grids, errors(variant(each), SECOND, grids, norm="all"), strict=True))
        for name, each in variants.items()
    }
    at_layer = ", ".join(_set_by_the_layer(inferred["new"]))
    columns = [
        table(
            ["Δx", f"paper, {name} scheme", f"`{PRINTED[name]}`", f"`{variants[name]}`"],
            [
                (f"1/{n}", f"{error:.3e}", *(_cell(each[name], n, ".4e") for each in (printed, inferred)))
                for n, error in column.items()
            ],
        )
        for name, column in TABLE_2.items()
    ]
    return Claim(
        "Table 2",
        "section 7",
        "The two printed schemes have these errors on the second example, with Δt = 0.2Δx².",
        _gap(printed) < _CLOSE,
        [
            *columns,
            *_not_run(grids),
            f"The printed schemes, with the earlier one halved, differ from the table by up to {_gap(printed):.0%}. "
            f"The variants, which are files in `proofs/schemes`, differ by at most {_gap(inferred):.3%}.",
            given(
                at_layer,
                f"With the layer in the norm, the new scheme's error at Δx = {at_layer} is the value of the exact "
                "solution at x = −1 − 2Δx, where the data are zero. That would explain the second order which the "
                "paper notes on coarse grids.",
            ),
            "The variants were found by trying candidates until the digits agreed. They are an inference about the "
            "authors' program, which we have not seen, and not a fact about it.",
        ],
        Correction(
            "Inferred only: use the backward difference for u′, take the new scheme in the form of section 4, and "
            "count the layer nodes in the norm.",
            _gap(inferred) < _CLOSE,
        ),
    )


def table_2_orders(printed: Mapping[str, Column] = ORDERS_2) -> Claim:
    """Arithmetic on the table's own errors."""
    orders = {name: _orders(column) for name, column in TABLE_2.items()}
    misfits = [(name, n) for name in orders for n in orders[name] if abs(orders[name][n] - printed[name][n]) > 0.01]
    return Claim(
        "The orders in Table 2",
        "section 7",
        "The printed orders follow from the printed errors.",
        not misfits,
        [
            f"Of the {sum(map(len, orders.values()))} orders, those that are off by more than 0.01:",
            table(
                ["scheme", "Δx", "printed", "from the errors"],
                [(name, f"1/{n}", printed[name][n], f"{orders[name][n]:.2f}") for name, n in misfits],
            ),
        ],
        Correction(f"Read {orders['new'][200]:.2f} for the new scheme at Δx = 1/200.", misfits == [("new", 200)]),
    )
