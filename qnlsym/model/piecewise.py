"""Split a function of s on (0, 1) at its kinks and jumps, into pieces that are smooth."""

from itertools import pairwise

import sympy
from sympy.core.relational import Relational

from qnlsym.errors import InputError
from qnlsym.exact.balls import enclose
from qnlsym.exact.branches import KINKS, alternatives, innermost
from qnlsym.exact.function_signs import between, in_order, is_rational_polynomial, nonnegative, roots
from qnlsym.exact.intervals import range_on
from qnlsym.exact.signs import sign
from qnlsym.exact.size import node_count, term_count
from qnlsym.limits import MAX_PIECES
from qnlsym.model.kernel import KernelPiece
from qnlsym.symbols import s

BOX = sympy.Function("box", real=True)
"""box(s, a, b) is 1 on a < s < b and 0 elsewhere."""

_JUMPS = (sympy.sign, sympy.Heaviside, sympy.floor, sympy.ceiling, Relational)
_INVERSES = {
    sympy.exp: lambda y: [sympy.log(y)],
    sympy.log: lambda y: [sympy.exp(y)],
    sympy.sin: lambda y: [sympy.asin(y), sympy.pi - sympy.asin(y)],
    sympy.cos: lambda y: [sympy.acos(y), -sympy.acos(y)],
    sympy.tan: lambda y: [sympy.atan(y), sympy.atan(y) + sympy.pi],
    sympy.atan: lambda y: [sympy.tan(y)],
    sympy.sinh: lambda y: [sympy.asinh(y)],
    sympy.cosh: lambda y: [side * sympy.log(y + sympy.sqrt(y**2 - 1)) for side in (1, -1)],
    sympy.tanh: lambda y: [sympy.atanh(y)],
}
_MAX_NODES = 100_000
"""In all the pieces that are made on the way."""


def _whole_numbers(function: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> range | None:
    """Whole numbers that reach past the function's range on both sides; None if they are too many."""
    low, high = range_on(function, lower, upper).rounded()
    if low is None or high is None or high - low > MAX_PIECES:
        return None
    return range(int(low.floor()) - 1, int(high.ceil()) + 2)


def _solutions(function: sympy.Expr, value: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> list[sympy.Expr]:
    """Candidates for function(s) = value, by inverting the outermost operation. Some may be missed or spurious."""
    if not enclose(value).is_finite() or not function.has(s):
        return []
    if (found := roots(sympy.numer(sympy.together(function - value)), lower, upper)) is not None:
        return found
    if function.is_polynomial(s) and term_count(function) < 20 and sympy.degree(function, s) in (1, 2):
        c, b, a = [0, *sympy.Poly(function - value, s).all_coeffs()][-3:]
        return [-a / b] if c == 0 else [(side * sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * c) for side in (1, -1)]
    constant, rest = function.as_independent(s, as_Add=function.is_Add)
    equations: list[tuple[sympy.Expr, sympy.Expr]] = []
    if rest != function:
        equations = [(rest, value - constant if function.is_Add else value / constant)]
    elif function.is_Mul and value == 0:
        equations = [(factor, value) for factor in function.args]
    elif function.is_Add and value == 0 and len(function.args) == 2:
        ratio = sympy.powsimp(function.args[0] / function.args[1])
        equations = [(ratio.replace(sympy.sin, lambda y: sympy.tan(y) * sympy.cos(y)), sympy.S.NegativeOne)]
    elif function.is_Pow and not function.exp.has(s):
        equations = [(function.base, side * abs(value) ** (1 / function.exp)) for side in (1, -1)]
    elif function.is_Pow and not function.base.has(s):
        equations = [(function.exp, sympy.log(value) / sympy.log(function.base))]
    elif function.func in _INVERSES:
        inner, periodic = function.args[0], function.func in (sympy.sin, sympy.cos, sympy.tan)
        turns = (_whole_numbers(inner / (2 * sympy.pi), lower, upper) or ()) if periodic else (0,)
        equations = [(inner, y + 2 * sympy.pi * k) for y in _INVERSES[function.func](value) for k in turns]
    found = []
    for inner, y in equations:
        if len(found) <= MAX_PIECES and (values := range_on(inner - y, lower, upper)).low <= 0 <= values.high:
            found += _solutions(inner, y, lower, upper)
    return found


def _split_at_boxes(piece: KernelPiece, boxes: set[sympy.Expr]) -> list[KernelPiece]:
    cuts = in_order((end for box in boxes for end in box.args[1:]), piece.lower, piece.upper)
    pieces = []
    for a, b in pairwise([piece.lower, *cuts, piece.upper][: MAX_PIECES + 2]):
        at = between(a, b)
        values = {box: sympy.S(int(sign(at - box.args[1]) == sign(box.args[2] - at) == 1)) for box in boxes}
        pieces.append(KernelPiece(a, b, piece.shape.xreplace(values)))
    return pieces


def _split_at(node: sympy.Basic, piece: KernelPiece) -> list[KernelPiece] | None:
    """The piece cut where the node's switch meets a level; None unless it is shown to cross none between the cuts."""
    lower, upper, rounds = piece.lower, piece.upper, node.func in (sympy.floor, sympy.ceiling)
    kink = alternatives(node) if isinstance(node, KINKS) else None
    switch = kink[0] if kink else node.lhs - node.rhs if isinstance(node, Relational) else node.args[0]
    if (levels := _whole_numbers(switch, lower, upper) if rounds else range(1)) is None:
        return None
    cuts = in_order((z for level in levels for z in _solutions(switch, sympy.S(level), lower, upper)), lower, upper)
    pieces = []
    for a, b in pairwise([lower, *cuts, upper]):
        sample = switch.xreplace({s: between(a, b)})
        level = sympy.floor(sample) if rounds else sympy.S.Zero
        if not level.is_Integer or (side := sign(sample - level)) is None:
            return None
        gaps = [switch - level] * (side >= 0) + [level - switch] * (side <= 0) + [level + 1 - switch] * rounds
        if any(nonnegative(gap, a, b) is not True for gap in gaps):
            return None
        if kink:
            value = kink[1 if side > 0 else 2]
        else:
            value = node.func(side, 0) if isinstance(node, Relational) else node.func(level + sympy.S.Half * side)
        pieces.append(KernelPiece(a, b, piece.shape.xreplace({node: value})))
    return pieces


def split(shape: sympy.Expr, place: str) -> tuple[KernelPiece, ...]:
    """The pieces in order. A kink that cannot be located stays in its piece, and such a jump is refused."""
    done: list[KernelPiece] = []
    pending, nodes = [KernelPiece(sympy.S.Zero, sympy.S.One, shape)], 0
    while pending:
        piece = pending.pop()
        node, boxes = innermost(piece.shape, (*KINKS, *_JUMPS)), piece.shape.atoms(BOX)
        if parts := _split_at_boxes(piece, boxes) if boxes else None if node is None else _split_at(node, piece):
            pending += reversed(parts)
            nodes += len(parts) * (node_count(piece.shape) + 100)
        elif piece.shape.has(*_JUMPS):
            raise InputError(
                f"{place}: the jumps of its sign, Heaviside, floor, ceil or Piecewise cannot be located, or pass the "
                f"limit of {MAX_PIECES} pieces. Give them simpler arguments."
            )
        elif done and done[-1].shape == piece.shape:
            done[-1] = KernelPiece(done[-1].lower, piece.upper, piece.shape)
        else:
            done.append(piece)
        if len(done) + len(pending) > MAX_PIECES or nodes > _MAX_NODES:
            raise InputError(
                f"{place}: too intricate: its kinks and jumps pass the limit of {MAX_PIECES} short pieces."
            )
    return tuple(done)


def unreal_point(piece: KernelPiece) -> sympy.Expr | None:
    """One of a few points inside the piece at which it is not a finite real number, if there is one."""
    if is_rational_polynomial(piece.shape):
        return None
    points = (piece.lower + (piece.upper - piece.lower) * n / 33 for n in range(1, 33))
    return next((point for point in points if not enclose(piece.shape, at={s: point}).is_finite()), None)
