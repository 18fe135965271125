"""Derivatives of the solution and of the kernel at a point, as SymPy functions that can be differentiated."""

from typing import Any

import sympy


class _Jet(sympy.Function):  # type: ignore[misc]
    """The n-th derivative of a function, at a point."""

    letter: str
    is_real = True

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        return self.func(self.args[0] + 1, self.args[1])

    def _latex(self, printer: Any) -> str:
        n, point = self.args
        primes = "'" * int(n) if n < 4 else f"^{{({n})}}"
        return rf"{self.letter}{primes}\left({printer.doprint(point)}\right)"


class Du(_Jet):
    """Du(n, y) is u⁽ⁿ⁾(y)."""

    letter = "u"


class Dgamma(_Jet):
    """Dgamma(n, s) is the n-th derivative of γ_δ at s."""

    letter = r"\gamma_\delta"
