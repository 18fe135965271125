"""The θ-method in plain NumPy, and the steady problem."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from qnlsym.errors import InputError
from qnlsym.exact.printing import approximate
from qnlsym.model.options import read_method
from qnlsym.model.time_method import ThetaMethod
from qnlsym.model.weights import total
from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.banded import Array, factorise, product

_EULER = read_method(0)


class TimeStepper:
    """(uᵏ⁺¹ − uᵏ)/Δt = L(θuᵏ⁺¹ + (1 − θ)uᵏ) + f with Δt = cfl·h². The matrix is factorised once.

    >>> from qnlsym.numerics.assembly import assemble
    >>> stepper = TimeStepper(assemble("local", n=2, r=1), cfl=0.25)
    >>> stepper.step([0, 0, 1, 0, 0]).tolist()
    [0.0, 0.25, 0.5, 0.25, 0.0]
    """

    def __init__(self, assembly: Assembly, *, cfl: float, method: ThetaMethod = _EULER) -> None:
        self.dt, self._known, self._interior = cfl / assembly.n**2, assembly.data, assembly.interior
        self.old_weight, self.new_weight = approximate(method.explicit_weight), approximate(method.implicit_weight)
        self._change = assembly.euler_change(cfl)
        self._solve = None
        if self.new_weight:
            assembly.check_band()
            self._solve = factorise([block.scaled(-self.new_weight * cfl, 1) for block in assembly.blocks])
        if self.new_weight and self._solve is None:
            raise InputError(
                f"{assembly.scheme.origin}: the implicit step is singular at cfl = {cfl:g}, n = {assembly.n}. "
                "Take a smaller step, or run `qnlsym verify` on the scheme."
            )

    def step(self, u: ArrayLike, *, forcing: ArrayLike = 0.0, data: ArrayLike | None = None) -> Array:
        """The next level, from u at every node.

        ``forcing`` is f at the unknowns. ``data`` is the next level at the data nodes; by default they stay.
        The columns of a matrix u are stepped side by side.
        """
        level = np.array(u, dtype=float)
        following = level[self._known]
        if data is not None:
            following[:] = data
        source = np.empty((1, *level[self._interior].shape))
        source[:] = forcing
        self.advance(level, following[None], self.dt * source)
        return level

    def advance(self, u: Array, data: Array, sources: Array) -> None:
        """Take one step for each row of ``data`` and of ``sources`` (Δt·f), overwriting u.

        Each row of ``sources`` is overwritten too, by the unknowns at its new level.
        """
        known, unknowns = self._known, u[self._interior]
        # Each step solves for the increment, so the data enter at the blended time and the unknowns at the old.
        blended = self.old_weight * np.concatenate([u[None, known], data[:-1]]) + self.new_weight * data
        for values, source in zip(blended, sources, strict=True):
            u[known] = values
            source += self._change(u)
            unknowns += self._solve(source) if self._solve else source
            source[:] = unknowns
        u[known] = data[-1]


def steady_state(assembly: Assembly, *, forcing: ArrayLike = 0.0, data: ArrayLike = 0.0) -> Array:
    """The u at every node for which −L u = f at the unknowns, with the given values at the data nodes.

    >>> from qnlsym.numerics.assembly import assemble
    >>> steady_state(assemble("local", n=2, r=1), forcing=2).round(12).tolist()
    [0.0, 0.75, 1.0, 0.75, 0.0]
    """
    return steady_solver(assembly)(forcing, data)


def steady_solver(assembly: Assembly) -> Callable[[ArrayLike, ArrayLike], Array]:
    """``steady_state`` as a function of the forcing and the data. The matrix is factorised once."""
    assembly.check_band()
    sums = (total(row.values()) for _, row in assembly.operator.distinct_rows())
    if not len(assembly.data) and not any(assembly.operator.measure.sign(each) for each in sums):
        raise InputError(
            f"{assembly.scheme.origin}: the steady problem is singular: both walls are Neumann walls and no row "
            "absorbs, so any constant can be added to u. Make one wall a Dirichlet wall or a layer, or run it in time."
        )
    solve = factorise(assembly.blocks)
    if solve is None:
        raise InputError(
            f"{assembly.scheme.origin}: the steady problem is singular at n = {assembly.n}, r = {assembly.r}, or too "
            "ill-conditioned for floating point. `qnlsym verify` says whether every row reaches the boundary."
        )
    apply, known = product(assembly.blocks, assembly.shape, assembly.left), assembly.data

    def solution(forcing: ArrayLike, data: ArrayLike) -> Array:
        u = np.zeros(assembly.shape[1])
        u[known] = data
        u[assembly.interior] = solve(-(apply(u) + np.divide(forcing, assembly.n**2)))
        if not np.isfinite(u).all():
            raise InputError(f"{assembly.scheme.origin}: the steady solution overflows. Rescale the forcing and data.")
        return u

    return solution
