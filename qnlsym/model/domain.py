"""The interval on which a scheme stands, and the condition at each of its walls."""

from dataclasses import dataclass
from typing import Literal

import sympy

from qnlsym.exact.indices import where
from qnlsym.exact.polyhedra import Polyhedron, meet, negate
from qnlsym.formula.terms import Horizon
from qnlsym.symbols import i, n, r

WallKind = Literal["layer", "dirichlet", "neumann"]
CONDITIONS: tuple[WallKind, ...] = ("layer", "dirichlet", "neumann")


@dataclass(frozen=True)
class Wall:
    """A wall at x = ``position``·h, where the position is affine in n and r. ``at`` is the file's text.

    The node at a layer or Dirichlet wall is data, and that at a Neumann wall an unknown. Only a layer has nodes beyond.
    """

    at: str
    condition: WallKind
    position: sympy.Expr

    @property
    def has_data(self) -> bool:
        """Whether u is given there."""
        return self.condition != "neumann"

    @property
    def anchor(self) -> sympy.Rational:
        """The x that the wall tends to as h → 0."""
        return self.position.coeff(n)

    def place(self, horizon: Horizon, cells: int | sympy.Expr) -> sympy.Expr:
        """Its position, in cells, for r = ``horizon`` and n = ``cells``."""
        return self.position.xreplace({r: sympy.S(horizon), n: sympy.S(cells)})

    def __str__(self) -> str:
        return f"{self.condition.title() if self.condition != 'layer' else 'layer'} wall at x = {self.at}"


@dataclass(frozen=True)
class Domain:
    """The two walls. By default they are layers at −1 and 1."""

    left: Wall = Wall("-1", "layer", -n)
    right: Wall = Wall("1", "layer", n)

    @property
    def walls(self) -> tuple[Wall, Wall]:
        """Left and right."""
        return self.left, self.right

    @property
    def data_walls(self) -> int:
        """How many of the two have data. The others are Neumann walls."""
        return self.left.has_data + self.right.has_data

    @property
    def is_default(self) -> bool:
        """Whether it has layers at −1 and 1, however that was written."""
        return [(wall.condition, wall.position) for wall in self.walls] == [("layer", -n), ("layer", n)]

    def polyhedron(self, horizon: Horizon | None = None) -> Polyhedron:
        """The (r, i, n) at which u[i] is an unknown. A ``horizon`` that is not whole must be given."""
        inside = where(r - 1, n - 1)
        for wall, inwards in zip(self.walls, (1, -1), strict=True):
            depth = inwards * (i - (wall.position if horizon is None else wall.place(horizon, n)))
            inside = meet(inside, *(map(negate, where(-depth)) if wall.has_data else where(depth)))
        return inside
