"""At a wide horizon the rows hold r² weights. What is proved for every r spares nearly all of them."""

import sympy

from qnlsym.analysis.properties.checks import adopt
from qnlsym.errors import InputError
from qnlsym.model.operator import Operator
from qnlsym.model.properties import PROPERTIES, parts
from qnlsym.symbols import r

WIDE = 64
"""From this r on, a proof for every r is quicker than the rows."""


def adopt_proofs(operator: Operator, names: tuple[str, ...] = PROPERTIES) -> None:
    """Let the checks of an operator use the parts of these properties that are proved for its kernel's class."""
    scheme, kernel = operator.scheme, operator.kernel
    if operator.r < WIDE or not isinstance(operator.r, int) or scheme.r or kernel is None:
        return
    from qnlsym.prover.prove import class_prover

    try:
        if (prover := class_prover(scheme, kernel)) is None:
            return
        assumed = prover.hypotheses
        if assumed.grids and (operator.grids is None or operator.n < sympy.S(assumed.grids.least).subs(r, operator.r)):
            return
        if assumed.grids is None and operator.n is not None:
            return
        needed = {part for name in names for part in parts(name, scheme.absorbs)} - {"diagonal"}
        if prover.all_of([]).verdict and not prover.goals.may_diverge:
            adopt(operator, [part for part in sorted(needed) if prover.part(part).verdict])
    except InputError:  # The scheme is not defined for some other r or kernel.
        return
