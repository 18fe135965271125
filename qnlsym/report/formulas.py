"""Derived formulas in the terminal."""

import sympy

from qnlsym.exact.printing import exact
from qnlsym.model.kernel import Kernel
from qnlsym.report import common


def equation(label: str, value: sympy.Expr, indent: str = "  ") -> list[str]:
    """``label = value``, broken to the width of the report, with powers as formulas take them."""
    first, *rest = common.wrapped(f"{label} = {exact(value).replace('**', '^')}", indent + "    ")
    return [indent + first.lstrip(), *rest]


def interval_text(where: sympy.Interval) -> str:
    """An interval of x, as in ``0 <= x <= delta`` or ``x > delta``."""
    left, right = ("" if is_open else "=" for is_open in (where.left_open, where.right_open))
    if not where.end.is_finite:
        return f"x >{left} {exact(where.start)}" if where.start.is_finite else "every x"
    return f"{exact(where.start)} <{left} " * bool(where.start.is_finite) + f"x <{right} {exact(where.end)}"


def kernel_text(kernel: Kernel | None) -> str:
    """The kernel, for a heading."""
    return f"kernel {common.kernel_text(kernel)}" if kernel else "any kernel"


def kernel_data(kernel: Kernel | None) -> common.Json:
    """The kernel's name and class, which are null if it is abstract."""
    return common.kernel_data(kernel) if kernel else {"kernel": None, "nonincreasing": None}
