"""A region's ``operator`` formula to terms.

The power of h is carried beside each value and not inside it. That leaves the terms in grid units, and
finds a wrong power of h at the place where it is written.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import prod

import sympy

from qnlsym.errors import UnsupportedError
from qnlsym.exact.branches import KINKS, affine
from qnlsym.exact.size import term_count
from qnlsym.formula.arithmetic import CONSTANTS, FUNCTIONS, Arithmetic
from qnlsym.formula.syntax import Formula, Node
from qnlsym.formula.terms import INDICES, Factor, Range, Term
from qnlsym.limits import MAX_MOMENT_ORDER, MAX_SUM_DEPTH, MAX_TERMS
from qnlsym.symbols import i, r

_NO_U = sympy.Symbol("no u")
"""Stands as the offset of a term that has not met u yet."""

_MOST_CLOSED = 30
"""Terms of a polynomial whose sum is put in closed form."""

_NORMALISATION = Factor(2, (sympy.S.Zero, r))


@dataclass(frozen=True)
class Value:
    """h^power times a sum of terms. Zero has no terms, and fits any power."""

    power: sympy.Expr
    terms: tuple[Term, ...]


def _merged(terms: Iterable[Term]) -> tuple[Term, ...]:
    groups: dict[Term, list[sympy.Expr]] = {}
    for term in terms:
        groups.setdefault(replace(term, coefficient=sympy.S.One), []).append(term.coefficient)
    totals = (replace(key, coefficient=sympy.Add(*parts)) for key, parts in groups.items())
    return tuple(term for term in totals if term.coefficient != 0)


def _plain(value: sympy.Expr, power: sympy.Expr | int = 0, factor: Factor | None = None) -> Value:
    return Value(sympy.S(power), _merged([Term((), _NO_U, value, factor)]))


def _is_whole(expr: sympy.Expr) -> bool:
    """Whether it is made of whole multiples of the indices, by sums, min, max and abs."""
    kinks = {kink: sympy.Dummy() for kink in expr.atoms(*KINKS)}
    flat = expr.xreplace(kinks)
    try:
        whole = all(a.is_Integer for a in affine(flat, list(flat.free_symbols)))
    except UnsupportedError:
        return False
    return whole and all(_is_whole(arg) for kink in kinks for arg in kink.args)


def _written_out(term: Term) -> sympy.Expr:
    """A term with neither u nor the kernel as one expression, in closed form if it is a polynomial."""
    value = term.coefficient
    for each in reversed(term.sums):
        last = sympy.Dummy(integer=True)
        whole = sympy.Sum(value, (each.index, each.first, last))
        closes = term_count(value) <= _MOST_CLOSED and value.is_polynomial(each.index)
        value = (whole.doit() if closes else whole).xreplace({last: sympy.Max(each.last, each.first - 1)})
    return value


def _fixed_length(total: sympy.Sum) -> int:
    """The terms that a standing sum has however small r is, with those of the sums inside it."""
    lengths = (last - first + 1 for _, first, last in total.limits)
    own = prod(max(int(n.xreplace(dict.fromkeys(n.free_symbols, sympy.S.One))), 1) for n in lengths)
    return own * max(map(_fixed_length, total.function.atoms(sympy.Sum)), default=1)


class Reader(Arithmetic):
    """Reads formulas in i, r, h, x and delta."""

    def __init__(self, formula: Formula) -> None:
        super().__init__(formula)
        self.names = {"i": _plain(i), "r": _plain(r), "h": _plain(sympy.S.One, 1), "x": _plain(i, 1)}
        self.names |= {"delta": _plain(r, 1)} | {name: _plain(value) for name, value in CONSTANTS.items()}
        self._moving: list[sympy.Symbol] = []
        """Indices whose range moves with i."""

    def read(self, node: Node) -> Value:
        """The value of a node."""
        if node.kind == "number":
            return _plain(self.number(node))
        if node.kind == "name" and node.text in self.names:
            return self.names[node.text]
        if node.kind == "index" and node.text == "u":
            return self._u(node)
        if node.kind == "call" and node.text in FUNCTIONS:
            return self._function(node)
        special = {"sum": self._sum, "M": self._moment, "gamma": self._point_value}
        if node.kind == "call" and node.text in special:
            return special[node.text](node)
        if node.kind in ("name", "call") and node.text == "u":
            raise self.fail(node, "u takes an index in square brackets, as in u[i+1].")
        if node.kind in ("name", "call", "index"):
            raise self.unknown(node, [*self.names, "u[]"], [*special, *FUNCTIONS])
        if node.kind == "signed":
            return self.add([(node.text, node.args[0])])
        if node.kind == "sum":
            return self.add(zip(("+", *node.operators), node.args, strict=True))
        if node.kind == "power":
            return self._power(node)
        if node.kind != "product":
            raise self.fail(node, "expected a value, not a comparison or an equation.")
        total = self.read(node.args[0])
        for sign, arg in zip(node.operators, node.args[1:], strict=True):
            total = self._multiply(arg, total, self.read(arg) if sign == "*" else self._reciprocal(arg))
        return total

    def add(self, parts: Iterable[tuple[str, Node]]) -> Value:
        """The sum of signed nodes."""
        values = [(sign, node, value) for sign, node in parts if (value := self.read(node)).terms]
        with_u = any(term.offset != _NO_U for _, _, value in values for term in value.terms)
        for _, node, value in values:
            if with_u and value.terms[0].offset == _NO_U:
                raise self.fail(node, "this term has no u[...]. An operator is linear in u, with no source.")
        power = self._common_power([(node, value) for _, node, value in values])
        terms = (
            replace(term, coefficient=-term.coefficient) if sign == "-" else term
            for sign, _, value in values
            for term in value.terms
        )
        return Value(power, _merged(terms))

    def _common_power(self, values: list[tuple[Node, Value]]) -> sympy.Expr:
        powers = [(node, value.power) for node, value in values if value.terms]
        for node, power in powers:
            if power != powers[0][1]:
                raise self.fail(
                    node,
                    f"this scales as h^{power} but its neighbour as h^{powers[0][1]}. Check the powers of h: "
                    "x and delta count as h, M(k, ...) as h^(k-2) and gamma(...) as h^-3.",
                )
        return powers[0][1] if powers else sympy.S.Zero

    def scalar(self, node: Node, value: Value, role: str) -> sympy.Expr:
        """A value that may hold neither u nor the kernel, as one expression."""
        if any(term.offset != _NO_U for term in value.terms):
            raise self.fail(node, f"u[...] cannot stand in {role}. An operator is linear in u.")
        if any(term.factor not in (None, _NORMALISATION) for term in value.terms):
            raise self.fail(node, f"M and gamma cannot stand in {role}. An operator is linear in the kernel.")
        total = sympy.Add(*map(_written_out, value.terms))
        if any(_fixed_length(each) > MAX_TERMS for each in total.atoms(sympy.Sum)):
            raise self.fail(node, f"a sum in {role} has more than the limit of {MAX_TERMS:,} terms.")
        return self.checked(node, total)

    def _measured(self, node: Node, power: int, role: str) -> sympy.Expr:
        value = self.read(node)
        if value.terms and value.power != power:
            kind = "a length, such as j*h, x or delta" if power else "a pure number, such as i or x/delta"
            raise self.fail(node, f"{role} must be {kind}, but this scales as h^{value.power}.")
        return self.scalar(node, value, role)

    def _whole(self, node: Node, role: str) -> sympy.Expr:
        value = self._measured(node, 0, role)
        if term_count(value) > MAX_TERMS or not _is_whole(value):
            raise self.fail(node, f"{role} must be a sum of whole multiples of i, r and the indices of sums.")
        return value if value.has(*KINKS) else sympy.expand(value)

    def _multiply(self, node: Node, left: Value, right: Value) -> Value:
        if len(left.terms) * len(right.terms) > MAX_TERMS:
            raise self.fail(node, f"multiplied out, this has more than the limit of {MAX_TERMS:,} terms.")
        products = []
        for a in left.terms:
            for b in right.terms:
                if _NO_U not in (a.offset, b.offset):
                    raise self.fail(node, "u[...] is multiplied by u[...]. An operator is linear in u.")
                factors = [factor for factor in (a.factor, b.factor) if factor not in (None, _NORMALISATION)]
                if len(factors) > 1:
                    raise self.fail(node, "this is a product of moments. An operator is linear in the kernel.")
                offset = b.offset if a.offset == _NO_U else a.offset
                coefficient = self.checked(node, a.coefficient * b.coefficient)
                factor = factors[0] if factors else a.factor or b.factor
                products.append(Term(self._nested(node, a.sums + b.sums), offset, coefficient, factor))
        return Value(left.power + right.power, _merged(products))

    def _nested(self, node: Node, sums: tuple[Range, ...]) -> tuple[Range, ...]:
        if len(sums) > MAX_SUM_DEPTH:
            raise self.fail(node, f"sums are nested or multiplied past the limit of {MAX_SUM_DEPTH}.")
        return sums

    def _reciprocal(self, node: Node) -> Value:
        value = self.read(node)
        return _plain(self.checked(node, 1 / self.scalar(node, value, "a denominator")), -value.power)

    def _power(self, node: Node) -> Value:
        base, exponent = self.read(node.args[0]), self._measured(node.args[1], 0, "an exponent")
        if exponent == 1:
            return base
        value = self.scalar(node, base, "a power")
        if exponent.free_symbols and (base.power != 0 or not (value is sympy.E or _is_whole(exponent))):
            raise self.fail(node, "a varying exponent must be like -j or i+1, on a base without h.")
        return _plain(self.power(node, value, exponent), base.power * exponent)

    def _function(self, node: Node) -> Value:
        role = f"{node.text}(...)"
        if node.text not in ("min", "max", "abs", "sqrt"):
            return _plain(self.call(node, [self._measured(arg, 0, f"the argument of {role}") for arg in node.args]))
        values = [(arg, self.read(arg)) for arg in node.args]
        power = self._common_power(values) / (2 if node.text == "sqrt" else 1)
        return _plain(self.call(node, [self.scalar(arg, value, role) for arg, value in values]), power)

    def _u(self, node: Node) -> Value:
        index = self._whole(node.args[0], "the index of u")
        if not index.has(*KINKS, *self._moving) and index.coeff(i) not in (0, 1):
            stride = index.coeff(i) * i
            raise self.fail(node, f"{stride} cannot stand in the index of u. Write i plus an offset, as in u[i+1].")
        return Value(sympy.S.Zero, (Term((), index - i, sympy.S.One, None),))

    def _moment(self, node: Node) -> Value:
        order_node, *ends = self.arguments(node, 3, "M(k, a, b)")
        order = self._measured(order_node, 0, "the order of M")
        if not order.is_Integer or abs(order) > MAX_MOMENT_ORDER:
            raise self.fail(order_node, f"the order of M must be a whole number within the limit ±{MAX_MOMENT_ORDER}.")
        factor = Factor(int(order), tuple(self._measured(end, 1, "a limit of M") for end in ends))
        return _plain(sympy.S.One, factor.h_power, factor)

    def _point_value(self, node: Node) -> Value:
        (place,) = self.arguments(node, 1, "gamma(s)")
        factor = Factor(None, (self._measured(place, 1, "the argument of gamma"),))
        return _plain(sympy.S.One, factor.h_power, factor)

    def _sum(self, node: Node) -> Value:
        body, name, *ends = self.arguments(node, 4, "sum(term, index, first, last)")
        if name.kind != "name" or name.text in ("i", "r", "h", "x", "delta", "u"):
            raise self.fail(name, "the index of a sum must be a name that is not in use, such as j.")
        first, last = (self._whole(end, "a bound of a sum") for end in ends)
        each = Range(sympy.Symbol(f"{name.text}_{name.position}", integer=True), first, last)
        if sympy.Tuple(first, last).has(i, *self._moving):
            self._moving.append(each.index)
        outer = self.names
        self.names = outer | {name.text: _plain(each.index)}
        value = self.read(body)
        self.names = outer
        return replace(value, terms=tuple(replace(t, sums=self._nested(node, (each, *t.sums))) for t in value.terms))


def _origin(term: Term, each: Range) -> sympy.Expr:
    """The multiple of i from which an index that counts nodes starts; 0 for one that counts offsets."""
    if term.offset.has(i) and not term.offset.has(*KINKS) and term.offset.coeff(each.index) in (1, -1):
        return -term.offset.coeff(i) * term.offset.coeff(each.index) * i
    # In the sum of u[k] − u[i] for k from i − r to i + r, only the bounds show it for the second term.
    moves = each.first.coeff(i) * i
    unmoved = not term.offset.has(each.index) and not sympy.Tuple(each.first - moves, each.last - moves).has(i)
    return moves if unmoved else sympy.S.Zero


def _canonical(term: Term) -> Term:
    """The term with our names for its indices, and an index that counts nodes shifted to count offsets."""
    term = term.renamed({each.index: new for each, new in zip(term.sums, INDICES, strict=False)})
    for depth in range(len(term.sums)):
        each = term.sums[depth]
        if (shift := _origin(term, each)) != 0:
            term = term.renamed({each.index: each.index + shift})
            moved = Range(each.index, each.first - shift, each.last - shift)
            term = replace(term, sums=(*term.sums[:depth], moved, *term.sums[depth + 1 :]))
    return replace(term, factor=None) if term.factor == _NORMALISATION else term


def parse_operator(formula: Formula) -> tuple[Term, ...]:
    """The terms of h² times the operator.

    >>> [(t.offset, t.coefficient) for t in parse_operator(Formula("(u[i+1] - u[i])*x/h^3", "example"))]
    [(1, i), (0, -i)]
    """
    reader, tree = Reader(formula), formula.parse()
    value = reader.read(tree)
    if any(term.offset == _NO_U for term in value.terms):
        raise reader.fail(tree, "this term has no u[...]. An operator is linear in u, with no source.")
    if value.terms and value.power != -2:
        raise reader.fail(
            tree,
            f"this scales as h^{value.power}, but a diffusion operator scales as h^-2. Check the powers of h.",
        )
    return _merged(map(_canonical, value.terms))
