"""Explicit Euler for the error e = u − E itself, which spares evaluating the exact solution E at every step.

With A = I + cfl·W, and E taken as 0 on the data nodes, eᵏ⁺¹ = A eᵏ + ρᵏ where ρᵏ = Δt·fᵏ + A Eᵏ − Eᵏ⁺¹.
"""

import numpy as np
import sympy

from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.banded import product
from qnlsym.numerics.fields import Field
from qnlsym.numerics.separation import separate
from qnlsym.numerics.time_steps import TimeGrid
from qnlsym.symbols import t, x


def residual(assembly: Assembly, time_grid: TimeGrid, forcing: Field, exact: Field) -> Field | None:
    """ρ as Σ a(t)·g(x), or None if that takes a factor a which neither field has.

    It takes none where a(t + Δt) is a sum of those factors, as for exponentials, sines and cosines.
    """
    if not (forcing.separable and exact.separable):
        return None
    shapes = {factor: np.zeros(assembly.shape[0]) for factor in exact.products}
    shapes |= {factor: time_grid.dt * shape for factor, shape in forcing.products.items()}
    change = product([block.scaled(time_grid.cfl) for block in assembly.blocks], assembly.shape, assembly.left)
    for factor, shape in exact.products.items():
        later = separate(factor.xreplace({t: t + x}))
        if later is None or not later.keys() <= shapes.keys():
            return None
        shapes[factor] += change(np.pad(shape, (assembly.left, assembly.right)))
        for other, share in later.items():
            growth = (share.xreplace({x: sympy.Rational(time_grid.dt)}) - share.xreplace({x: sympy.S.Zero})).evalf()
            if not growth.is_Number:
                return None
            shapes[other] -= float(growth) * shape
    finite = all(np.isfinite(shape).all() for shape in shapes.values())
    return Field(forcing.place, forcing.points, shapes) if finite else None
