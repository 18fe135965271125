"""Verdicts and their evidence."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

import sympy


class Verdict(StrEnum):
    """Sampling and tolerance never give ``proved``, and ``refuted`` always has a witness."""

    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __bool__(self) -> bool:
        """Only ``proved`` is true, so that ``assert result.verdict`` cannot pass on a refutation."""
        return self is Verdict.PROVED


class _ClosedForm:
    """A field that may be given as a function, to be called when it is first read. It can have thousands of terms."""

    def __get__(self, witness: object, owner: type | None = None) -> sympy.Expr:
        if witness is None:
            raise AttributeError("the field has no default")
        fields = vars(witness)
        if isinstance(fields["value"], partial):
            fields["value"] = fields["value"]()
        return fields["value"]

    def __set__(self, witness: object, value: "sympy.Expr | partial[sympy.Expr]") -> None:
        vars(witness)["value"] = value


@dataclass(frozen=True)
class Witness:
    """Where a property fails: with this ``kernel`` and ``r``, the ``quantity`` in this ``row`` is ``value``.

    For conservation ``row`` is the column. ``offset`` is None where the whole row is at fault. ``n`` is the
    grid, where that matters. For the static principle, the steady solution with these ``data`` and this ``forcing``
    (by node, and 0 at the others) passes its bound by ``value`` in ``row``.
    """

    kernel: str
    r: int | sympy.Rational
    row: int
    offset: int | None
    quantity: str
    value: _ClosedForm = _ClosedForm()
    explanation: str  # type: ignore[misc]
    n: int | None = None
    data: Mapping[int, sympy.Expr] | None = None
    forcing: Mapping[int, sympy.Expr] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "value": self.value}


@dataclass(frozen=True)
class Finding:
    """The verdict on one property, with its witness if refuted and its reason if undecided."""

    verdict: Verdict
    witness: Witness | None = None
    reason: str | None = None

    def __bool__(self) -> bool:
        """True only if it is proved, so that ``assert finding`` cannot pass on a refutation."""
        return bool(self.verdict)


PROVED = Finding(Verdict.PROVED)


def undecided(reason: str) -> Finding:
    """A finding that says what was left open."""
    return Finding(Verdict.UNDECIDED, reason=reason)


def conjunction(findings: Iterable[Finding]) -> Finding:
    """The finding on all of them together: the first refutation, else the first doubt, else proved."""
    result = PROVED
    for finding in findings:
        if finding.verdict is Verdict.REFUTED:
            return finding
        if result.verdict is Verdict.PROVED:
            result = finding
    return result


def overall(properties: Mapping[str, Finding], claims: Iterable[str]) -> Verdict:
    """The verdict on the claimed properties together."""
    return conjunction(properties[name] for name in claims).verdict
