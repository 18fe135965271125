"""Paragraphs, displays and tables that stay inside the margin."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy

from qnlsym.report.latex.line_breaking import LineBreaker
from qnlsym.report.latex.printer import shared_printer
from qnlsym.report.latex.width import width

LINE = 32.0
"""Ems in a line of the standard article class at 12pt, the narrowest that a fragment is likely to meet."""

_GAP = 1.2
_TABLE_LINES = 28
_UNBROKEN_LINES = 6


@dataclass(frozen=True)
class Equation:
    """``left`` = each of ``sides`` in turn, and then ``tail``. ``left`` and ``tail`` are LaTeX."""

    left: str
    sides: Sequence[sympy.Expr]
    tail: str = ""
    label: str | None = None


class Page:
    """One fragment as it is written. ``numbers`` counts the names of long formulas' parts through the document."""

    def __init__(self, prefix: str, numbers: Iterator[int]) -> None:
        self.prefix, self.numbers = prefix, numbers
        self._blocks: list[str] = []

    def __str__(self) -> str:
        return "\n".join([r"\begingroup\sloppy\allowdisplaybreaks", *self._blocks, r"\par\endgroup", ""])

    def label(self, key: str) -> str:
        """The command that sets a label."""
        return rf"\label{{{self.prefix}:{key}}}"

    def heading(self, title: str, level: str = "subsection", key: str | None = None) -> None:
        """Start a section, a subsection or a paragraph."""
        self._blocks += ["", rf"\{level}{{{title}}}" + (self.label(key) if key else "")]

    def say(self, *sentences: str) -> None:
        """Go on with the paragraph."""
        text = " ".join(filter(None, sentences))
        self._blocks += textwrap.wrap(text, 110, break_long_words=False, break_on_hyphens=False)

    def paragraph(self, *sentences: str) -> None:
        """Start a paragraph."""
        self._blocks.append("")
        self.say(*sentences)

    def item(self, title: str) -> None:
        """Start a paragraph that stands apart, as each of a list of cases does."""
        self.paragraph(rf"\smallskip\noindent {title}")

    def definition(self, *lines: str, label: str | None = None) -> None:
        """Display the fixed lines of a definition, aligned at their ``&``, under one number."""
        self._blocks += [
            r"\begin{equation}" + (self.label(label) if label else "") + r"\begin{aligned}",
            " \\\\\n".join(lines),
            r"\end{aligned}\end{equation}",
        ]

    def display(self, *equations: Equation, end: str = ".", as_written: bool = False) -> None:
        """Display equations, each with a number, and define any names that their long parts were given."""
        breaker = LineBreaker(shared_printer(as_written=as_written), self.numbers)
        pending, defined = list(equations), 0
        while pending:
            room = LINE - max(width(f"{each.left} = {{}},") for each in pending)
            blocks = [self._equation(each, breaker, room) for each in pending]
            names = breaker.definitions[defined:]
            marks = [","] * (len(pending) - 1) + ["," if names else end]
            numbered = (
                (" \\notag\\\\" + "*" * (len(lines) <= _UNBROKEN_LINES) + "\n").join(lines)
                + mark
                + (self.label(each.label) if each.label else "")
                for each, lines, mark in zip(pending, blocks, marks, strict=True)
            )
            self._blocks += [r"\begin{align}", " \\\\\n".join(numbered), r"\end{align}", *["where"] * bool(names)]
            pending = [Equation(breaker.printer.tex(name), [value]) for name, value in names]
            defined += len(names)

    def _equation(self, equation: Equation, breaker: LineBreaker, room: float) -> list[str]:
        printer, lines = breaker.printer, list[str]()

        def append(text: str, space: str = " ") -> None:
            if lines and width(lines[-1] + space + text) <= room + width("="):
                lines[-1] += space + text
            else:
                lines.append(text if text.startswith(("=", r"\approx", r"\ge")) else rf"\quad {text}")

        for side in equation.sides:
            cases = side.args if isinstance(side, sympy.Piecewise) else [(side, None)]
            for value, condition in cases:
                first, *rest = breaker.lines(value, room - width(r"\quad"))
                if rest or condition is not None:
                    lines += [f"= {first}", *(rf"\quad {line}" for line in rest)]
                else:
                    append(f"= {first}")
                if condition is sympy.true:
                    append(r"\text{otherwise}", r" \quad ")
                elif condition is not None:
                    for n, part in enumerate(sympy.ordered(sympy.Or.make_args(condition))):
                        append(rf"\text{{{'or' if n else 'if'}}}\ {printer.tex(part)}", r" \quad ")
        if equation.tail:
            append(equation.tail)
        return [f"{'' if n else equation.left + ' '}&{line}" for n, line in enumerate(lines)]

    def table(self, columns: str, head: Sequence[str], *groups: Iterable[Sequence[str]]) -> None:
        """A table with a rule between groups of rows. A long one goes on in another, so that pages can break."""
        rows = [(n == 0, " & ".join(row) + r" \\") for group in groups for n, row in enumerate(group)]
        for start in range(0, len(rows), _TABLE_LINES):
            part = rows[start : start + _TABLE_LINES]
            self._blocks += [
                r"\begin{equation*}\renewcommand{\arraystretch}{1.35}",
                rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
                r"\toprule",
                " & ".join(head) + r" \\",
                *(("\\midrule\n" if rule or n == 0 else "") + row for n, (rule, row) in enumerate(part)),
                r"\bottomrule",
                r"\end{tabular}\end{equation*}",
            ]

    def maths_table(self, *groups: Sequence[Sequence[str]]) -> None:
        """A table of mathematics, whose first group is its heading. Columns that do not fit go in further tables."""
        rows = [row for group in groups for row in group]
        sizes = [max(map(width, column)) + _GAP for column in zip(*rows, strict=True)]
        batches: list[list[int]] = []
        for n in range(1, len(sizes)):
            if not batches or sum(sizes[k] for k in batches[-1]) + sizes[n] > LINE + _GAP:
                batches.append([0])
            batches[-1].append(n)
        for batch in batches:
            (head,), *rest = ([[f"${row[n]}$" if row[n] else "" for n in batch] for row in each] for each in groups)
            self.table("c" * len(batch), head, *rest)


def text_cell(text: str, ems: float) -> str:
    """A cell of text that is broken into lines if it is long."""
    return text if width(text) <= ems else rf"\parbox[t]{{{ems:g}em}}{{\raggedright {text}\strut}}"
