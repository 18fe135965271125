"""Split a function of s on (0, 1) at its box, min, max and abs, into pieces that are smooth."""

from functools import cmp_to_key
from itertools import pairwise

import sympy

from qnlsym.errors import InputError
from qnlsym.exact.balls import approximate, enclose
from qnlsym.exact.branches import KINKS, alternatives, innermost
from qnlsym.exact.budget import attempt
from qnlsym.exact.signs import between, nonnegative, roots, sign
from qnlsym.limits import MAX_BRANCHES
from qnlsym.model.kernel import Piece
from qnlsym.symbols import s

BOX = sympy.Function("box", real=True)
"""box(s, a, b) is 1 on a < s < b and 0 elsewhere."""


def _zeros(switch: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> list[sympy.Expr]:
    """The zeros that can be named. Some may be missed: the caller proves the sign between them."""
    found = roots(sympy.numer(sympy.together(switch)), lower, upper)
    if found is not None:
        return found
    solved = attempt(lambda: sympy.solveset(switch, s, sympy.Interval.open(lower, upper)))
    named = solved if isinstance(solved, sympy.FiniteSet) else ()
    return sorted((z for z in named if sign(z - lower) == 1 and sign(upper - z) == 1), key=approximate)


def _compare(a: sympy.Expr, b: sympy.Expr) -> int:
    return sign(a - b) or 0


def _split_at_boxes(piece: Piece, boxes: set[sympy.Expr]) -> list[Piece]:
    ends = {box: [piece.clamp(end) for end in box.args[1:]] for box in boxes}
    cuts = {piece.lower, piece.upper, *(end for pair in ends.values() for end in pair)}
    ordered = sorted(sorted(cuts, key=sympy.default_sort_key), key=cmp_to_key(_compare))
    rank = {cut: n for n, cut in enumerate(ordered)}
    return [
        Piece(a, b, piece.shape.xreplace({box: sympy.S(int(rank[c] <= n < rank[d])) for box, (c, d) in ends.items()}))
        for n, (a, b) in enumerate(pairwise(ordered))
        if sign(b - a) != 0
    ]


def _split_once(piece: Piece) -> list[Piece] | None:
    """The piece with its boxes or one kink resolved; None if it has none that can be."""
    lower, upper, shape = piece.lower, piece.upper, piece.shape
    if boxes := shape.atoms(BOX):
        return _split_at_boxes(piece, boxes)
    if (kink := innermost(shape, KINKS)) is None:
        return None
    switch, above, below = alternatives(kink)
    pieces = []
    for a, b in pairwise([lower, *_zeros(switch, lower, upper), upper]):
        side = 1 if enclose(switch.xreplace({s: between(a, b)})) > 0 else -1
        if nonnegative(side * switch, a, b) is not True:
            return None
        pieces.append(Piece(a, b, shape.xreplace({kink: above if side > 0 else below})))
    return pieces


def split(shape: sympy.Expr, place: str) -> tuple[Piece, ...]:
    """The pieces in order. A kink whose place cannot be found stays in its piece."""
    done: list[Piece] = []
    pending = [Piece(sympy.S.Zero, sympy.S.One, shape)]
    for _ in range(10 * MAX_BRANCHES):
        if not pending:
            return tuple(done)
        piece = pending.pop()
        if (parts := _split_once(piece)) is not None:
            pending += reversed(parts)
        elif done and done[-1].shape == piece.shape:
            done[-1] = Piece(done[-1].lower, piece.upper, piece.shape)
        else:
            done.append(piece)
    raise InputError(f"{place}: splitting it at box, min, max and abs passes the limit of {10 * MAX_BRANCHES:,} steps.")


def unreal_point(piece: Piece) -> sympy.Expr | None:
    """One of a few points inside the piece at which it is not a finite real number, if there is one."""
    points = (piece.lower + (piece.upper - piece.lower) * n / 33 for n in range(1, 33))
    return next((point for point in points if not enclose(piece.shape.xreplace({s: point})).is_finite()), None)
