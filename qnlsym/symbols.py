"""The SymPy symbols and functions that results are written in."""

import sympy

__all__ = ["M", "delta", "gamma_delta", "h", "i", "r", "s", "t", "x"]

i = sympy.Symbol("i", integer=True)
r = sympy.Symbol("r", integer=True, positive=True)
h = sympy.Symbol("h", positive=True)
delta = sympy.Symbol("delta", positive=True)
s = sympy.Symbol("s", positive=True)
x = sympy.Symbol("x", real=True)
t = sympy.Symbol("t", real=True)

M = sympy.Function("M", real=True)
"""M(k, a, b), the integral of s^k γ_δ(s) from a to b, where no kernel is fixed."""

gamma_delta = sympy.Function("gamma_delta", real=True)
"""A point value of γ_δ, where no kernel is fixed."""
