"""The cases of a certificate, as tables and displays."""

from collections.abc import Iterator, Sequence

import sympy

from qnlsym.prover.lemmas import Lemma, Step
from qnlsym.report.latex.page import Equation, Page, wrapping
from qnlsym.report.latex.printer import tex
from qnlsym.report.latex.width import width
from qnlsym.symbols import s

_MOST_CASES = 40
_WHERE, _VALUE = 19.0, 9.0


def _conditions(step: Step) -> Iterator[str]:
    """The constraints by variable, with a lower and an upper bound joined in a chain."""
    sides = dict.fromkeys(each.lhs for each in step.given)
    for side in sorted(sides, key=lambda e: max(("ridm" + v.name).index(v.name) for v in e.free_symbols)):
        equal, lower, upper = (
            [tex(each.rhs) for each in step.given if each.lhs == side and isinstance(each, kind)]
            for kind in (sympy.Eq, sympy.Ge, sympy.Le)
        )
        if lower and upper:
            yield rf"{lower.pop()} \le {tex(side)} \le {upper.pop()}"
        for relation, bounds in (("=", equal), (r"\ge", lower), (r"\le", upper)):
            yield from (f"{tex(side)} {relation} {bound}" for bound in bounds)


def _where(step: Step) -> str:
    start, end = step.cell
    cell = [rf"{tex(start)} < s < {tex(end)}"] * (end - start != 1 and step.value.has(s))
    return ", ".join(f"${each}$" for each in (*_conditions(step), *cell))


def _is_plain(step: Step) -> bool:
    """Whether the combination is one short product, of brackets that are linear."""
    linear = all(
        term.as_coeff_Mul()[1].is_Atom or term.is_number
        for each in step.combination.atoms(sympy.Add)
        for term in each.args
    )
    return step.window == "pointwise" and linear and width(tex(step.combination)) <= _VALUE


def _bounded(step: Step, symbol: str) -> str:
    if step.window == "pointwise":
        return symbol
    start, end = step.cell
    lower = 0 if step.window == "all" else start - step.window * (end - start)
    return rf"\int_{{{tex(lower)}}}^{{s}} \varphi"


def uses_integrals(lemmas: Sequence[Lemma]) -> bool:
    """Whether some case bounds a running integral, which needs a nonincreasing kernel."""
    return any(step.window != "pointwise" for lemma in lemmas for step in lemma.steps)


def has_points(lemmas: Sequence[Lemma]) -> bool:
    """Whether the scheme takes point values of the kernel."""
    return any("point values" in lemma.name for lemma in lemmas)


def write(page: Page, lemma: Lemma) -> None:
    """The cases in which the density is not zero: a table of the plain ones, and a display for each other."""
    symbol = r"\psi" if has_points([lemma]) else r"\varphi"
    steps = [step for step in lemma.steps if step.value != 0 or step.window != "pointwise"]
    if not steps:
        page.say(f"Here ${symbol} = 0$ in every case.")
        return
    if "each term" in lemma.name:
        page.say(f"This part of ${symbol}$ is a sum, and the cases treat it term by term.")
    if lemma.offset.free_symbols and not lemma.offset.is_Symbol:
        page.say(f"The offset is written as ${tex(lemma.offset)}$.")
    if zeros := len(lemma.steps) - len(steps):
        page.say(
            f"Of the {len(lemma.steps)} cases, {zeros} {'have' if zeros > 1 else 'has'} ${symbol} = 0$; the rest",
            "follow.",
        )
    plain, others = sympy.sift(sorted(steps, key=_row_order)[:_MOST_CASES], _is_plain, binary=True)
    if plain:
        page.table(
            "ll", ["case", f"${symbol}$"], ([wrapping(_where(e), _WHERE), f"${tex(e.combination)}$"] for e in plain)
        )
    for step in others:
        page.say(f"If {_where(step)}, then" if step.given else "In every case,")
        same = tex(step.value) == tex(step.combination)
        sign = "> 0" if lemma.relation == "positive" else r"\ge 0"
        page.display(Equation(_bounded(step, symbol), [step.value, step.combination][same:], sign))
    if len(steps) > _MOST_CASES:
        page.say(f"The other {len(steps) - _MOST_CASES} cases are of the same kind, and are in the certificate.")


def _row_order(step: Step) -> tuple[int, int]:
    """Cases of rows further left come first."""
    bounds = [each for each in step.given if str(each.lhs) == "i"]
    lower = [
        e.rhs.xreplace(dict.fromkeys(e.rhs.free_symbols, sympy.Integer(1000)))
        for e in bounds
        if not isinstance(e, sympy.Le)
    ]
    left = any(isinstance(each, sympy.Le) and each.rhs.is_nonpositive for each in bounds)
    return (not left, int(max(lower, default=0)))
