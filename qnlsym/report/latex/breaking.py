"""Break a long formula into lines that are expressions themselves, and add up to it.

Lines end between terms. A term that is too wide is split where it is linear: c·(a + b) into c·a + c·b, and
likewise a sum or an integral. What is still too wide has a part replaced by a name, to be defined below it.
"""

from collections.abc import Iterator

import sympy

from qnlsym.report.latex.printer import BINDERS, Printer, body
from qnlsym.report.latex.width import width

_SIGN = width("+")
_BRACKETS = width(r"\,\left(\right)")
_NAME = width("A_{10}(j)")
_NARROWEST = 12.0
_DIGITS = 16


def _rebuilt(expr: sympy.Basic, args: list[sympy.Basic]) -> sympy.Expr:
    """The same operation on other arguments, with nothing simplified."""
    if isinstance(expr, BINDERS):
        return expr.func(sympy.UnevaluatedExpr(args[0]), *args[1:])
    return expr.func(*args) if isinstance(expr, sympy.Tuple) else expr.func(*args, evaluate=False)


def _arguments(expr: sympy.Basic) -> list[sympy.Basic]:
    return [body(expr), *expr.limits] if isinstance(expr, BINDERS) else list(expr.args)


def _places(whole: sympy.Integer) -> list[sympy.Expr]:
    """A long whole number as groups of digits times powers of ten."""
    size, sign = abs(int(whole)), sympy.sign(whole)
    groups = [(sign * (size // 10**n % 10**_DIGITS), n) for n in range(0, size.bit_length() // 3 + 1, _DIGITS)]
    terms = (sympy.Mul(d, sympy.Pow(10, n, evaluate=False), evaluate=False) if n else d for d, n in groups if d)
    return list(terms)[::-1]


class Breaker:
    """``numbers`` are for the names, and ``definitions`` collects each name with what it stands for."""

    def __init__(self, printer: Printer, numbers: Iterator[int]) -> None:
        self.printer, self.numbers = printer, numbers
        self.definitions: list[tuple[sympy.Expr, sympy.Expr]] = []
        self._bound: set[sympy.Symbol] = set()

    def _width(self, expr: sympy.Basic) -> float:
        return width(self.printer.tex(expr))

    def _term_width(self, term: sympy.Expr) -> float:
        printed = self.printer.tex(term)
        return width(printed) + _SIGN * (printed[0] != "-") + _BRACKETS * term.is_Add

    def lines(self, expr: sympy.Expr, room: float) -> list[list[sympy.Expr]]:
        """The terms of each line, which with their signs are at most ``room`` ems wide."""
        self._bound |= {variable for binder in expr.atoms(*BINDERS) for variable in binder.variables}
        if cases := list(sympy.ordered(expr.atoms(sympy.Piecewise))):
            expr = expr.xreplace({each: self._name(each) for each in cases})
        lines: list[list[sympy.Expr]] = []
        left = 0.0
        for piece in (piece for term in self.printer.terms(expr) for piece in self._pieces(term, room)):
            if (size := self._term_width(piece)) > left:
                lines.append([])
                left = room
            lines[-1].append(piece)
            left -= size
        return lines

    def _pieces(self, term: sympy.Expr, room: float) -> list[sympy.Expr]:
        """Terms that add up to this one, and fit."""
        if self._term_width(term) <= room:
            return [term]
        if term.is_Integer:
            return _places(term)
        if term.is_Add:
            return [piece for line in self.lines(term, room) for piece in line]
        if term.is_Mul or isinstance(term, BINDERS):
            args = _arguments(term)
            slot = max(range(len(args)), key=lambda n: self._width(args[n])) if term.is_Mul else 0

            def around(part: sympy.Expr) -> sympy.Expr:
                new = [*args[:slot], part, *args[slot + 1 :]]
                merge = term.is_Mul and not (part.is_Add or self.printer.as_written or part.has(*BINDERS))
                return sympy.Mul(*new) if merge else _rebuilt(term, new)

            inside = room - self._term_width(around(sympy.Symbol("i"))) - _BRACKETS
            if inside >= _NARROWEST and args[slot].has(sympy.Add) and self._is_linear(args[slot]):
                return [around(sympy.Add(*line, evaluate=False)) for line in self.lines(args[slot], inside)]
        shorter = self._shortened(term)
        return self._pieces(shorter, room) if self._width(shorter) < self._width(term) else [shorter]

    @staticmethod
    def _is_linear(part: sympy.Expr) -> bool:
        return bool(part.is_Add or part.is_Mul or isinstance(part, BINDERS))

    def _shortened(self, expr: sympy.Basic) -> sympy.Expr:
        """The expression with its widest part named."""
        if expr.is_Rational:
            top, bottom = (self._name(n) if self._width(n) > _NAME else n for n in expr.as_numer_denom())
            return top / bottom
        args = _arguments(expr)
        slot = max(range(len(args)), key=lambda n: self._width(args[n]))
        part = args[slot]
        if self._width(part) <= 2 * _NAME and len(args) > 3:
            half = len(args) // 2
            return _rebuilt(expr, [*args[:half], self._name(_rebuilt(expr, args[half:]))])
        inner = isinstance(part, sympy.Tuple) or (
            not part.is_Add and any(self._width(a) > _NARROWEST for a in part.args)
        )
        args[slot] = self._shortened(part) if inner else self._name(part)
        return _rebuilt(expr, args)

    def _name(self, expr: sympy.Expr) -> sympy.Expr:
        """A name, which shows the indices of sums that it depends on."""
        for name, known in self.definitions:
            if known == expr:
                return name
        label, indices = f"A_{next(self.numbers)}", sorted(expr.free_symbols & self._bound, key=str)
        self.definitions.append((sympy.Function(label)(*indices) if indices else sympy.Symbol(label), expr))
        return self.definitions[-1][0]
