"""The base of every result: immutable evidence that renders as mathematics in Jupyter."""

import copyreg
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from qnlsym import escape


def _polynomial(names: tuple[str, ...], ordering: str, terms: dict[Any, Any]) -> fmpq_mpoly:
    return fmpq_mpoly_ctx.get(names, ordering).from_dict(terms)


# Results hold this type, which pickle and deepcopy do not know.
copyreg.pickle(fmpq_mpoly, lambda p: (_polynomial, (p.context().names(), p.context().ordering().value, p.to_dict())))


def _cell(value: object) -> str:
    if isinstance(value, sympy.Basic):
        return str(sympy.latex(value))
    # MathJax knows no text-mode commands, so the characters that need one become look-alikes.
    text = str(value).translate(str.maketrans("\\^~<>|", "∖ˆ˜‹›∣"))
    return rf"\text{{{escape.latex(text)}}}"


class Result(ABC):
    """Subclasses are frozen dataclasses."""

    @abstractmethod
    def _summary(self) -> Iterable[tuple[object, object]]:
        """(label, value) pairs. SymPy objects show as mathematics and anything else as text."""

    def __bool__(self) -> bool:
        """A result with a verdict is true only if that holds, so ``assert verify(...)`` fails on a refutation."""
        return all(getattr(self, name, True) for name in ("verdict", "passed", "same"))

    def _repr_latex_(self) -> str:
        rows = r" \\ ".join(f"{_cell(label)} & {_cell(value)}" for label, value in self._summary())
        return rf"$\displaystyle \begin{{array}}{{ll}} {rows} \end{{array}}$"
