"""Numbers and functions written as formulas: step ratios, kernels, solutions and data."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import sympy

from qnlsym.errors import InputError
from qnlsym.formula.arithmetic import CONSTANTS, FUNCTIONS, Arithmetic
from qnlsym.formula.hints import COMPARISON
from qnlsym.formula.syntax import Formula, Node

Text: TypeAlias = str | int | float | Fraction | sympy.Expr
"""A formula as the Python API takes it. Anything but a string is read from its printed form."""

Extras = Mapping[str, tuple[Sequence[str], Callable[..., sympy.Expr]]]
"""Further functions: for each name, its parameters and what builds its value."""


class _Reader(Arithmetic):
    def __init__(self, formula: Formula, variables: Sequence[sympy.Symbol], extras: Extras) -> None:
        super().__init__(formula)
        self.names = {symbol.name: symbol for symbol in variables} | CONSTANTS
        self.extras = extras

    def read(self, node: Node) -> sympy.Expr:
        if node.kind == "number":
            return self.number(node)
        if node.kind == "name" and node.text in self.names:
            return self.names[node.text]
        if node.kind == "call" and node.text in FUNCTIONS:
            return self.call(node, [self.read(arg) for arg in node.args])
        if node.kind != "index" and node.text in self.extras:
            parameters, build = self.extras[node.text]
            self.arguments(node, len(parameters), f"{node.text}({', '.join(parameters)})")
            return build(*(self.read(arg) for arg in node.args))
        if node.kind in ("name", "call", "index"):
            plain = [name for name, (parameters, _) in self.extras.items() if not parameters]
            functions = [name for name in (*FUNCTIONS, *self.extras) if name not in plain]
            raise self.unknown(node, [*self.names, *plain], functions)
        values = [self.read(arg) for arg in node.args]
        if node.kind == "signed":
            return -values[0] if node.text == "-" else values[0]
        if node.kind == "power":
            return self.power(node, *values)
        rest = list(zip(node.operators, node.args[1:], values[1:], strict=True))
        if node.kind == "sum":
            return self.checked(node, sympy.Add(values[0], *(-v if sign == "-" else v for sign, _, v in rest)))
        if node.kind != "product":
            hint = self.formula.hints.get(COMPARISON, "")
            raise self.fail(node, f"expected a value, not a comparison or an equation. {hint}".rstrip())
        total = values[0]
        for sign, arg, value in rest:
            total = self.checked(arg, total * (value if sign == "*" else self.checked(arg, 1 / value)))
        return total


def printed(text: Text, place: str = "argument") -> str:
    """The formula that an argument of the Python API stands for."""
    if isinstance(text, sympy.Basic):
        return str(sympy.sstr(text.xreplace({sympy.E: sympy.Symbol("e")}), full_prec=False))
    if callable(text):
        raise InputError(
            f"{place}: a formula is needed, not a Python function, because it is worked with exactly. "
            "Give it as text or as a SymPy expression."
        )
    if isinstance(text, int) and text.bit_length() > 10_000:
        return "1e9999"  # Python refuses to print it, and this is refused for the same reason.
    return str(text)


def parse_function(
    text: Text,
    variables: Sequence[sympy.Symbol],
    place: str,
    *,
    extras: Extras | None = None,
    hints: Mapping[str, str] | None = None,
) -> sympy.Expr:
    """A formula in the variables, as SymPy. ``place`` says what it is, for errors.

    >>> from qnlsym.symbols import t, x
    >>> parse_function("0.45·x² − e^(-t)", [x, t], "solution")
    9*x**2/20 - exp(-t)
    """
    formula = Formula(printed(text, place), place, hints or {})
    return _Reader(formula, variables, extras or {}).read(formula.parse())
