"""Break a long formula into lines.

Lines end between terms. A term that is too wide opens its widest bracket, which runs on over further lines.
If that does not help, as in a denominator, a part is replaced by a name, to be defined below the formula.
"""

from collections.abc import Callable, Iterator

import sympy

from qnlsym.report.latex.printer import BINDERS, HOLE, Printer, body
from qnlsym.report.latex.width import width

_OPEN, _CLOSE, _INDENT = r"\biggl[", r"\biggr]", r"\quad "
_NAME = width("A_{10}(j)")
_NARROWEST = 12.0
_DIGITS = 16


def _rebuilt(expr: sympy.Basic, args: list[sympy.Basic]) -> sympy.Expr:
    """The same operation on other arguments, with nothing simplified."""
    if isinstance(expr, BINDERS):
        return expr.func(sympy.UnevaluatedExpr(args[0]), *args[1:])
    return (
        expr.func(*args) if isinstance(expr, sympy.Tuple | sympy.UnevaluatedExpr) else expr.func(*args, evaluate=False)
    )


def _arguments(expr: sympy.Basic) -> list[sympy.Basic]:
    return [body(expr), *expr.limits] if isinstance(expr, BINDERS) else list(expr.args)


def _digit_groups(whole: sympy.Integer) -> list[sympy.Expr]:
    """A long whole number as groups of digits times powers of ten."""
    size, sign = abs(int(whole)), sympy.sign(whole)
    groups = [(sign * (size // 10**n % 10**_DIGITS), n) for n in range(0, size.bit_length() // 3 + 1, _DIGITS)]
    terms = (sympy.Mul(d, sympy.Pow(10, n, evaluate=False), evaluate=False) if n else d for d, n in groups if d)
    return list(terms)[::-1]


def _cut_out_bracket(term: sympy.Expr, size: Callable[[sympy.Expr], float]) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The term with a hole for its widest bracket that can stand outside any fraction, and what the bracket holds."""
    if term.is_Add:
        return HOLE, term
    if not (term.is_Mul or isinstance(term, BINDERS)):
        return None
    args = _arguments(term)
    slot = max(range(len(args)), key=lambda n: size(args[n])) if term.is_Mul else 0
    if (found := _cut_out_bracket(args[slot], size)) is None:
        return None
    return _rebuilt(term, [*args[:slot], found[0], *args[slot + 1 :]]), found[1]


class LineBreaker:
    """Breaks formulas into lines. A part named Aₙ takes its n from ``numbers``, and is added to ``definitions``."""

    def __init__(self, printer: Printer, numbers: Iterator[int]) -> None:
        self.printer, self.numbers = printer, numbers
        self.definitions: list[tuple[sympy.Expr, sympy.Expr]] = []
        self._bound: set[sympy.Symbol] = set()

    def _width(self, expr: sympy.Basic) -> float:
        return width(self.printer.tex(expr))

    def lines(self, expr: sympy.Expr, room: float) -> list[str]:
        """The expression as lines of LaTeX that are at most ``room`` ems wide."""
        self._bound |= {variable for binder in expr.atoms(*BINDERS) for variable in binder.variables}
        if cases := list(sympy.ordered(expr.atoms(sympy.Piecewise))):
            expr = expr.xreplace({each: self._abbreviation(each) for each in cases})
        return self._fill_lines(self.printer.terms(expr), room, "")

    def _fill_lines(self, terms: list[sympy.Expr], room: float, start: str) -> list[str]:
        """Lines for the terms, of which the first goes on from ``start``."""
        lines, first = [start], True
        pending = terms[::-1]
        while pending:
            term = pending.pop()
            text = self.printer.term(term, first=first)
            lead = start if first else "{}"
            if width(f"{lines[-1]} {text}") <= room and not lines[-1].startswith(_INDENT):
                lines[-1] = f"{lines[-1]} {text}".lstrip()
            elif width(lead + text) <= room:
                lines.append(lead + text)
            elif spread := self._break_inside_bracket(term, room, lead, first):
                lines[len(lines) - first :] = spread
            elif term.is_Integer and len(places := _digit_groups(term)) > 1:
                pending += places[::-1]
                continue
            elif self._width(shorter := self._abbreviated(term)) < self._width(term):
                pending.append(shorter)
                continue
            else:
                lines[len(lines) - first :] = [lead + text]
            first = False
        return lines

    def _break_inside_bracket(self, term: sympy.Expr, room: float, lead: str, first: bool) -> list[str] | None:
        """The term with a bracket that runs over several lines, if it has one and there is room inside."""
        if (found := _cut_out_bracket(term, self._width)) is None:
            return None
        before, _, after = self.printer.term(found[0], first=first).partition(self.printer.tex(HOLE))
        start, end = lead + before + _OPEN, _CLOSE + after
        inside = room - width(_INDENT + end)
        if inside - width(start) < _NARROWEST:
            return None
        top, *rest = self._fill_lines(self.printer.terms(found[1]), inside, start)
        lines = [top, *(_INDENT + line for line in rest)]
        return [*lines[:-1], lines[-1] + end]

    def _abbreviated(self, expr: sympy.Basic) -> sympy.Expr:
        """The expression with its widest part named."""
        if expr.is_Rational and not expr.is_Integer:
            top, bottom = (self._abbreviation(n) if self._width(n) > _NAME else n for n in expr.as_numer_denom())
            return top / bottom
        if not (args := _arguments(expr)):
            return expr
        slot = max(range(len(args)), key=lambda n: self._width(args[n]))
        part = args[slot]
        if self._width(part) <= 2 * _NAME and len(args) > 3:
            half = len(args) // 2
            return _rebuilt(expr, [*args[:half], self._abbreviation(_rebuilt(expr, args[half:]))])
        inner = isinstance(part, sympy.Tuple) or (
            not part.is_Add and any(self._width(a) > _NARROWEST for a in part.args)
        )
        args[slot] = self._abbreviated(part) if inner else self._abbreviation(part)
        return _rebuilt(expr, args)

    def _abbreviation(self, expr: sympy.Expr) -> sympy.Expr:
        """The name Aₙ for a part of a formula, as a function of the summation indices in it."""
        for name, known in self.definitions:
            if known == expr:
                return name
        label, indices = f"A_{next(self.numbers)}", sorted(expr.free_symbols & self._bound, key=str)
        self.definitions.append((sympy.Function(label)(*indices) if indices else sympy.Symbol(label), expr))
        return self.definitions[-1][0]
