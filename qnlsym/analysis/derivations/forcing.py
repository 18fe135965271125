"""The forcing f = u_t − L u that makes a chosen function the solution, for each piece of L."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy
from immutabledict import immutabledict

from qnlsym.analysis.derivations.apply_operator import apply_operator
from qnlsym.analysis.derivations.moments import multiplied_out
from qnlsym.analysis.derivations.smoothness import derivative, read_solution
from qnlsym.formula.functions import Text
from qnlsym.model.kernel import Kernel
from qnlsym.model.kernel_formula import KernelLike, load_kernel
from qnlsym.model.targets import NAMED_TARGETS
from qnlsym.results import Result
from qnlsym.symbols import t, x


@dataclass(frozen=True)
class Forcing(Result):
    """``pieces`` holds f, and ``operator`` L u, in x, t and δ, under nonlocal, transitional and local."""

    solution: sympy.Expr
    kernel: Kernel | None
    pieces: Mapping[str, sympy.Expr]
    operator: Mapping[str, sympy.Expr]

    def _summary(self) -> Iterator[tuple[object, object]]:
        yield "u", self.solution
        yield from ((f"f, {name}", value) for name, value in self.pieces.items())


def _difference(rate: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    """u_t − L u, case by case if the value of L u at x = 0 is written out."""
    if isinstance(value, sympy.Piecewise) and value.args[0].cond == sympy.Eq(x, 0):
        (edge, condition), (general, _) = value.args
        return sympy.Piecewise((rate.xreplace({x: sympy.S.Zero}) - edge, condition), (rate - general, True))
    return rate - value


def forcing(solution: Text, *, kernel: KernelLike | None = "constant") -> Forcing:
    """f = u_t − L u for a formula in x and t. With ``kernel=None`` it is written in M and gamma_delta.

    >>> forcing("x^4").pieces["nonlocal"]
    -6*delta**2/5 - 12*x**2
    >>> forcing("x^2", kernel=None).pieces["transitional"]
    -2*x*M(1, x, delta) - 2*M(2, 0, x) - M(2, x, delta)
    """
    u, loaded = read_solution(solution), None if kernel is None else load_kernel(kernel)
    operator = {name: apply_operator(target.operator, u, loaded) for name, target in NAMED_TARGETS.items()}
    rate = multiplied_out(derivative(u, t))
    pieces = {name: _difference(rate, value) for name, value in operator.items()}
    return Forcing(u, loaded, immutabledict(pieces), immutabledict(operator))
