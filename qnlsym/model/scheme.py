"""A scheme: regions that cover every row once, each with its terms."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from qnlsym.exact.polyhedra import Polyhedron, contains
from qnlsym.formula.terms import Term
from qnlsym.model.properties import PROPERTIES as PROPERTIES
from qnlsym.results import Result

TARGETS = ("nonlocal", "transitional", "local")


@dataclass(frozen=True)
class Region:
    """Rows that share one formula.

    ``rows`` and ``operator`` are the file's text. ``polyhedra`` in (r, i) and ``terms`` are what it means.
    ``target`` is the piece of the continuous operator that the region approximates, if it names one.
    """

    name: str
    rows: str
    operator: str
    target: str | None
    polyhedra: tuple[Polyhedron, ...] = field(repr=False)
    terms: tuple[Term, ...] = field(repr=False)


@dataclass(frozen=True)
class Scheme(Result):
    """A parsed scheme file. ``text`` is the file itself, and ``origin`` names it in messages."""

    name: str
    regions: tuple[Region, ...]
    claims: tuple[str, ...]
    description: str
    source: str
    text: str = field(repr=False, compare=False)
    origin: str = field(repr=False, compare=False)

    def region(self, i: int, r: int) -> Region:
        """The region that holds row i."""
        return next(each for each in self.regions if any(contains(part, (r, i)) for part in each.polyhedra))

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "scheme", self.name
        for region in self.regions:
            yield region.rows, region.operator
