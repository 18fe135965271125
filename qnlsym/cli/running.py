"""What ``solve`` and ``converge`` share: the options of a run and its output files."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from qnlsym.cli import common
from qnlsym.cli.options import kernel, parameters
from qnlsym.errors import InputError

_OPTIONS = (
    kernel,
    parameters,
    click.option("--t-end", metavar="NUMBER", help="The final time T.  [default: 1]"),
    click.option("--cfl", metavar="NUMBER", help="The step ratio lambda = dt/h^2.  [default: 1/4]"),
    click.option("--dt", metavar="FORMULA", help="The time step instead, as a number or a formula in h."),
    click.option("--theta", metavar="NUMBER", help="0 is explicit Euler and 1 is implicit.  [default: 0]"),
    click.option("--steady", is_flag=True, help="Solve -L u = f, with no time."),
    click.option(
        "--backend",
        default="auto",
        metavar="auto|numpy|numba",
        help="Take every step this way. By default long runs leap.",
    ),
    click.option("--plot", "figure", metavar="FILE", help="Draw the result: .png, .pdf or .svg."),
    common.as_json,
)


def options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of a run."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def check_outputs(output: str | None, figure: str | None) -> None:
    """Refuse, before a long run, a file that could not be written after it."""
    if figure is not None:
        from qnlsym.report.plots import check_plot

        check_plot(figure)
    for path in (Path(name) for name in (output, figure) if name is not None):
        nearest = next(each for each in (path, *path.absolute().parents) if os.path.exists(each))
        if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
            raise InputError(f"{path}: cannot be written as a file. Choose another path.")


def draw(result: Any, figure: str | None) -> None:
    """Write the plot, if one was asked for."""
    if figure is not None:
        from qnlsym.report.plots import plot

        plot(result, figure)
