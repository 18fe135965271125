"""The exact sign of a real constant. None means that it was not settled."""

from math import prod

import sympy

from qnlsym.exact.balls import enclose
from qnlsym.exact.size import expanded, node_count

PRECISIONS = (96, 256, 4096)
_MAX_SEPARATION_BITS = 2**18
_MAX_NODES = 5_000
_EXPONENTIAL = (sympy.sin, sympy.cos, sympy.tan, sympy.cot, sympy.sinh, sympy.cosh, sympy.tanh, sympy.sech)


def _height(expr: sympy.Expr, degrees: dict[sympy.Expr, int]) -> tuple[int, int] | None:
    """(a, b) such that the constant is U/L, for algebraic integers whose conjugates are at most 2ᵃ and 2ᵇ in size.

    None unless it is visibly algebraic. ``degrees`` gains a bound on the degree of each root that it is built from.
    """
    if expr.is_Rational:
        return (abs(expr.p) - 1).bit_length(), (expr.q - 1).bit_length()
    if isinstance(expr, sympy.CRootOf):  # Cauchy's bound on the roots, times the leading coefficient.
        degrees[expr] = expr.poly.degree()
        return (int(2 * expr.poly.max_norm()).bit_length(),) * 2
    if expr.func in (sympy.cos, sympy.sin) and (turn := expr.args[0] / sympy.pi).is_Rational and turn.q < 10**6:
        order = 2 * (turn if expr.func is sympy.cos else turn - sympy.S.Half).q
        degrees[sympy.cos(2 * sympy.pi / order, evaluate=False)] = int(sympy.totient(order))
        return 1, 1
    if not (expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Rational)):
        return None
    parts = [part for arg in expr.args if (part := _height(arg, degrees))]
    if len(parts) < len(expr.args):
        return None
    if expr.is_Pow:
        (a, b), p, q = parts[0], expr.exp.p, expr.exp.q
        degrees[sympy.Tuple(expr.base, q)] = q
        a = -(-(a + (q - 1) * b) // q)  # (U/L)^(1/q) = (U·L^(q−1))^(1/q)/L
        return (p * a, p * b) if p > 0 else (-p * b, -p * a)
    bottom = sum(b for _, b in parts)
    top = sum(a for a, _ in parts) if expr.is_Mul else max(a - b for a, b in parts) + bottom + len(parts).bit_length()
    return top, bottom


def algebraic_degree(expr: sympy.Expr) -> int | None:
    """A bound on the degree over ℚ of a constant made of roots, and sines and cosines of rational multiples of π."""
    degrees: dict[sympy.Expr, int] = {}
    return prod(degrees.values()) if _height(expr, degrees) else None


def _is_algebraic_zero(expr: sympy.Expr) -> bool:
    """By root separation: the norm of U is a whole number, so U/L ≠ 0 of degree D is at least 2^−(a(D−1) + b)."""
    degrees: dict[sympy.Expr, int] = {}
    if (height := _height(expr, degrees)) is None:
        return False
    bits = height[0] * (prod(degrees.values()) - 1) + height[1] + 1
    return bits <= _MAX_SEPARATION_BITS and bool(abs(enclose(expr * 2**bits, 2 * (bits + sum(height)) + 96)) < 1)


def _in_exponentials(node: sympy.Expr) -> sympy.Expr:
    """A function in terms of exp, erf and logarithms of primes, between which identities show on multiplying out."""
    if node.func is sympy.log and node.args[0].is_Rational:
        return sympy.Add(*(n * sympy.log(p) for p, n in sympy.factorrat(node.args[0], limit=1000).items()))
    if node.func in _EXPONENTIAL and algebraic_degree(node) is None:
        return node.rewrite(sympy.exp, deep=False)
    return 1 - sympy.erf(*node.args) if node.func is sympy.erfc else node


def is_zero(expr: sympy.Expr) -> bool:
    """True only if the constant is 0: as a polynomial in its transcendental parts, each coefficient vanishes."""
    if _is_algebraic_zero(expr):
        return True
    if node_count(expr) > _MAX_NODES:
        return False
    held = expr.xreplace({integral: sympy.Dummy() for integral in expr.atoms(sympy.Integral)})
    for form in (held, None):
        form = held.replace(lambda node: node.is_Function, _in_exponentials) if form is None else form
        if (numerator := expanded(sympy.numer(sympy.together(form)))) is None:
            return False
        coefficients: dict[sympy.Expr, list[sympy.Expr]] = {}
        for term in sympy.Add.make_args(numerator):
            algebraic, rest = sympy.sift(sympy.Mul.make_args(term), lambda f: bool(algebraic_degree(f)), binary=True)
            coefficients.setdefault(sympy.Mul(*rest), []).append(sympy.Mul(*algebraic))
        if all(_is_algebraic_zero(sympy.Add(*terms)) for terms in coefficients.values()):
            return True
    return False


def sign(expr: sympy.Expr) -> int | None:
    """The sign of a real constant: an enclosure shows that it is not zero, and only algebra that it is.

    >>> sign(sympy.pi - sympy.Rational(355, 113)), sign(sympy.sqrt(3 + 2 * sympy.sqrt(2)) - 1 - sympy.sqrt(2))
    (-1, 0)
    """
    if expr.is_Rational:
        return int(expr.p > 0) - int(expr.p < 0)
    for bits in PRECISIONS:
        ball = enclose(expr, bits)
        if ball > 0 or ball < 0:
            return 1 if ball > 0 else -1
        if bits == PRECISIONS[0] and is_zero(expr):
            return 0
    return None
