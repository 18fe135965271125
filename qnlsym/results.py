"""The base of every result: immutable evidence that renders as mathematics in Jupyter."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import sympy

from qnlsym import escape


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
