"""What ``solve`` and ``converge`` share: the options of a run, its output files and its progress bar."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from qnlsym.cli import common
from qnlsym.errors import InputError

_OPTIONS = (
    common.kernel,
    click.option("--t-end", metavar="NUMBER", help="The final time T.  [default: 1]"),
    click.option("--cfl", metavar="NUMBER", help="The step ratio lambda = dt/h^2.  [default: 1/4]"),
    click.option("--dt", metavar="FORMULA", help="The time step instead, as a number or a formula in h."),
    click.option("--theta", metavar="NUMBER", help="0 is explicit Euler and 1 is implicit.  [default: 0]"),
    click.option("--steady", is_flag=True, help="Solve -L u = f, with no time."),
    click.option("--backend", default="auto", metavar="auto|numpy|numba", help="By default Numba takes long runs."),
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


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """A bar on standard error that appears once a run has lasted two seconds, and moves less often in a log."""
    from tqdm import tqdm

    interval = 0.1 if sys.stderr.isatty() else 2
    layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
    with ExitStack() as stack:
        bars: list[Any] = []

        def show(share: float) -> None:
            if not bars:  # Made on first use, so that its clock leaves out the symbolic work.
                bar = tqdm(total=1, delay=2, mininterval=interval, miniters=0, leave=False, bar_format=layout)
                bars.append(stack.enter_context(bar))
            bars[0].update(min(share, 1 - 1e-9) - bars[0].n)

        yield show
