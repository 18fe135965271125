"""The unit of length in the model limit, which is worked out with δ = 1, and the formulas in which it matters."""

from collections.abc import Iterable

import sympy
from flint import arb

from qnlsym.errors import UnsupportedError
from qnlsym.exact.branches import JUMPS, KINKS
from qnlsym.exact.precision import working_precision
from qnlsym.symbols import n


class _Generic(sympy.Expr):  # type: ignore[misc]
    """A positive constant of which algebra knows nothing else, so that what cancels does so for every value.

    Enclosures take it as the logarithm of its argument. What they show not to be 0 is not 0 for a generic value.
    """

    is_commutative = is_positive = True

    def enclosure(self, bits: int) -> arb:
        with working_precision(bits):
            return arb(int(self.args[0])).log()


UNIT = _Generic(sympy.Integer(1013))
"""1/δ: the horizons in a unit of length."""


def _degree_in_n(expr: sympy.Expr) -> sympy.Expr:
    """The p for which the expression is nᵖ times one that is free of n; NaN if it is not seen to be so."""
    if not expr.has(n) or expr == n:
        return sympy.S(int(expr == n))
    degrees = [_degree_in_n(arg) for arg in expr.args if arg != 0]
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_number):
        return sum(degrees) * (expr.exp if expr.is_Pow else 1)
    if len(set(degrees)) == 1 and (expr.is_Add or expr.func in KINKS):
        return degrees[0]
    is_step = expr.func in (sympy.sign, sympy.Heaviside)
    return degrees[0] * 0 if is_step else sympy.S.Zero if set(degrees) == {0} else sympy.nan


def check_no_fixed_length(formulas: Iterable[sympy.Expr]) -> None:
    """Refuse a min, max or step, written in cells, that compares a multiple of δ with the unit: δ decides it."""
    nodes = sympy.Tuple(*formulas).atoms(*KINKS, *JUMPS)
    if any(node.free_symbols != {n} and _degree_in_n(node) is sympy.nan for node in nodes):
        raise UnsupportedError("a min, max, abs or step turns at a fixed length, so the order depends on delta")


def may_vanish_for_some_delta(expr: sympy.Expr) -> bool:
    """Whether it depends on the unit, and is not seen to keep one sign."""
    return bool(expr.has(UNIT) and not expr.xreplace({UNIT: sympy.Dummy(positive=True)}).is_nonzero)
