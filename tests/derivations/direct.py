"""The second route: a scheme's own text and the definition of L, applied to test functions by mpmath.

It shares no code with qnlsym. Formulas here are the tests' own, and are run as Python.
"""

import ast
from functools import cache

import mpmath
import sympy

mp = mpmath.mp.clone()
mp.dps = 60
HALF = mp.mpf(1) / 2


def _powers(*terms):
    """Σ c·sᵖ, with the primitive of sᵏ times it. One that diverges at 0 is its finite part there."""

    def power(q, s):
        return 0 if s == 0 else mp.log(s) if q == 0 else s**q / q

    return lambda s: sum(c * s**p for c, p in terms if s or p >= 0), lambda k, s: sum(
        c * power(p + k + 1, s) for c, p in terms
    )


def _decay(a, n):
    """exp(−a·sⁿ), likewise."""

    def primitive(k, s):
        q = mp.mpf(k + 1) / n
        return mp.gammainc(q, 0, a * s**n) / (n * a**q)

    return lambda s: mp.exp(-a * s**n), primitive


PROFILES = {
    "constant": _powers((1, 0)),
    "triangular": _powers((1, 0), (-1, 1)),
    "parabolic": _powers((1, 0), (-1, 2)),
    "peridynamic": _powers((1, -1)),
    "fractional(1/4)": _powers((1, -3 * HALF)),
    "fractional(3/4)": _powers((1, -5 * HALF)),
    "gaussian": _decay(9, 2),
    "exponential(2)": _decay(2, 1),
}


@cache
def _primitive(kernel, k, s):
    return PROFILES[kernel][1](k, mp.mpf(s))


def gamma(kernel, delta, s):
    return 0 if abs(s) > delta else PROFILES[kernel][0](abs(s) / delta) / _primitive(kernel, 2, mp.one) / delta**3


def moment(kernel, delta, k, a, b):
    def from_zero(end):
        value = _primitive(kernel, int(k), min(abs(end) / delta, mp.one))
        return value if end >= 0 or k % 2 else -value

    return (from_zero(b) - from_zero(a)) / _primitive(kernel, 2, mp.one) * delta ** (k - 2)


class _Python(ast.NodeTransformer):
    def visit_Constant(self, node):
        return ast.parse(f"number('{node.value}')", mode="eval").body

    def visit_Subscript(self, node):
        return ast.Call(node.value, [self.visit(node.slice)], [])

    def visit_Call(self, node):
        self.generic_visit(node)
        if node.func.id != "sum":
            return node
        term, index, first, last = map(ast.unparse, node.args)
        return ast.parse(f"sum({term} for {index} in between({first}, {last}))", mode="eval").body


@cache
def _compiled(formula):
    tree = ast.parse(" ".join(formula.replace("^", "**").split()), mode="eval")
    return compile(ast.unparse(_Python().visit(tree)), "formula", "eval")


def _run(formula, **names):
    known = {
        "number": cache(mp.mpf),
        "between": lambda a, b: mp.arange(a, b + 1),
        "pi": +mp.pi,
        "cos": mp.cos,
        "sqrt": mp.sqrt,
    }
    return eval(_compiled(formula), known | names)


def rows(region, r, candidates):
    """Those of the candidates that the region holds."""
    return [i for i in candidates if _run(region.rows, i=i, r=r, all=True)]


def discrete(region, kernel, u, i, r, h):
    """L_h u in row i. With h a power of 2, lengths are exact."""
    return _run(
        region.operator,
        i=mp.mpf(i),
        r=mp.mpf(r),
        h=h,
        x=i * h,
        delta=r * h,
        u=lambda node: u(node * h),
        M=lambda k, a, b: moment(kernel, r * h, k, a, b),
        gamma=lambda s: gamma(kernel, r * h, s),
    )


def integral(function, a, b):
    """Gauss-Legendre quadrature in y = √s, which makes half-integer powers smooth."""
    with mp.workdps(40):
        ends = [mp.sqrt(a), mp.sqrt(b)]
        return mp.quad(lambda y: function(y * y) * 2 * y, ends, method="gauss-legendre", maxdegree=4)


def continuous(piece, kernel, u, x, delta):
    """L u by its definition."""
    centre, slope, bend = mp.diffs(u, x, 2)
    if piece == "nonlocal":
        return integral(lambda s: gamma(kernel, delta, s) * (u(x + s) - 2 * centre + u(x - s)), 0, delta)
    if piece == "local":
        return bend
    flux = integral(lambda s: gamma(kernel, delta, s) * (u(x - s) - centre + s * slope), x, delta)
    return flux + (moment(kernel, delta, 2, 0, x) + x * moment(kernel, delta, 1, x, delta)) * bend


def value(expr, **values):
    """A derived formula at exact values of its symbols, given by name."""
    expr = expr.subs({symbol: sympy.S(values[symbol.name]) for symbol in expr.free_symbols})
    expr = expr.replace(sympy.Sum, lambda *args: sympy.Sum(*args).doit(deep=False))
    return mp.mpf(str(expr.evalf(25, chop=1e-200).as_real_imag()[0]))
