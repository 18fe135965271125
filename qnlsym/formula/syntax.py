"""Formula text to a syntax tree."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate
from typing import Any

import lark

from qnlsym.errors import InputError
from qnlsym.limits import MAX_FORMULA_LENGTH, MAX_NESTING

_GRAMMAR = r"""
?either: both (OR both)*
?both: comparison (AND comparison)*
?comparison: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: power | SIGN signed
?power: atom | atom POWER signed | atom SUPERSCRIPT -> superscript
?atom: NUMBER -> number
     | NAME -> name
     | NAME "(" sum ("," sum)* ")" -> call
     | NAME "[" sum "]" -> index
     | "(" either ")"
OR: /or\b/
AND: /and\b/
RELATION: /<=|>=|==|!=|[<>=≤≥≠]/
SIGN: /[-+]/
POWER: /\^|\*\*/
TIMES: /\*(?!\*)|\//
SUPERSCRIPT: /⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
NAME: /[A-Za-z_Α-Ωα-ω][A-Za-z0-9_Α-Ωα-ω]*/
%ignore /[\s\u200b\ufeff]+/
"""
# What a paper prints. Each sign maps to one character, so that positions in messages stay true.
_SIGNS = str.maketrans("−–‐‑·⋅×∗÷⁄∆⩽⩾", "----****//Δ≤≥")
_SPELLINGS = {
    "δ": "delta",
    "Δx": "h",
    "dx": "h",
    "π": "pi",
    "γ": "gamma",
    "ln": "log",
    "Abs": "abs",
    "Min": "min",
    "Max": "max",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "=": "==",
}


@dataclass(frozen=True)
class Node:
    """A node of the tree.

    ``kind`` is number, name, call, index, signed or power, with ``text`` the digits, name or sign; or one
    of the chains sum, product, comparison, both and either, with the ``operators`` between its ``args``.
    """

    kind: str
    position: int
    text: str = ""
    args: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()


@dataclass(frozen=True)
class Formula:
    """Text and where it came from, so that an error can point into it. ``hints`` is a table of ``formula.hints``."""

    text: str
    place: str
    hints: Mapping[str, str] = field(default_factory=dict, compare=False)

    def error(self, position: int, message: str) -> InputError:
        """An error that shows the line, with a caret under the position."""
        start = self.text.rfind("\n", 0, position) + 1
        column = position - start
        line = self.text[start:].partition("\n")[0].replace("\t", " ")
        first = max(0, column - 50)
        number = self.text.count("\n", 0, position) + 1
        where = f"line {number}, column" if "\n" in self.text.strip() else "column"
        excerpt = f"    {line[first : first + 90]}\n    {' ' * (column - first)}^"
        return InputError(f"{self.place}, {where} {column + 1}: {message}\n{excerpt}")

    def parse(self) -> Node:
        """The syntax tree."""
        depths = accumulate((char in "([") - (char in ")]") for char in self.text[:MAX_FORMULA_LENGTH])
        if max(depths, default=0) > MAX_NESTING:
            raise InputError(f"{self.place}: brackets are nested past the limit of {MAX_NESTING}.")
        if len(self.text) > MAX_FORMULA_LENGTH:
            raise InputError(f"{self.place}: longer than the limit of {MAX_FORMULA_LENGTH:,} characters.")
        if not self.text.strip():
            raise InputError(f"{self.place}: empty. Give a formula.")
        try:
            return self._node(_parser().parse(self.text.translate(_SIGNS)), 0)
        except lark.UnexpectedInput as error:
            raise self._syntax_error(error) from None

    def _node(self, tree: Any, depth: int) -> Node:
        if depth > 2 * MAX_NESTING:
            raise InputError(f"{self.place}: operations are nested past the limit of {2 * MAX_NESTING}.")
        tokens = [child for child in tree.children if isinstance(child, lark.Token)]
        args = tuple(self._node(child, depth + 1) for child in tree.children if isinstance(child, lark.Tree))
        words = tuple(_SPELLINGS.get(token, str(token)) for token in tokens)
        kind, position = str(tree.data), tokens[0].start_pos or 0
        if kind == "superscript":
            digits = unicodedata.normalize("NFKC", words[0]).translate(_SIGNS)
            return Node("power", position, args=(*args, Node("number", position, digits)))
        if kind in ("number", "name", "call", "index", "signed", "power"):
            return Node(kind, position, words[0], args)
        return Node(kind, args[0].position, args=args, operators=words)

    def _syntax_error(self, error: lark.UnexpectedInput) -> InputError:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            return self.error(len(self.text.rstrip()), "the formula ends early. Is a bracket or a term missing?")
        position = error.pos_in_stream or 0
        char = self.text[position]
        before = self.text[:position].rstrip()[-1:]
        if re.match(r"if\b", self.text[position:]) and "if" in self.hints:
            return self.error(position, f"unexpected 'if'. {self.hints['if']}")
        if (char.isalnum() or char == "(") and before and (before.isalnum() or before in ")]"):
            return self.error(position, "an operator is missing. Write products with *, as in 2*x or (j-1)*h.")
        hints = {"|": "Write abs(...).", "√": "Write sqrt(...).", "\\": "Write plain text, not LaTeX."}
        hints["#"] = "A comment cannot stand inside a formula."
        hints |= dict.fromkeys("{}", "Write u[i+1] and x^(n+1), not LaTeX.")
        if before.isdigit() and self.text[position + 1 : position + 2].isdigit():
            hints[","] = "Write decimals with a point, as in 0.45."
        hint = hints.get(char) or self._hint_for_call(position) or "Check the formula here."
        return self.error(position, f"unexpected {char!r}. {hint}")

    def _hint_for_call(self, position: int) -> str | None:
        """The hint for the innermost call that is open at the position and has one."""
        calls: list[str] = []
        for name, bracket in re.findall(r"\b(\w+)\s*\(|([()])", self.text[:position]):
            calls = calls[:-1] if bracket == ")" else [*calls, name.lower()]
        return next((self.hints[name] for name in reversed(calls) if name in self.hints), None)


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="either", parser="lalr")
