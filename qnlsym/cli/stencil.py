"""``qnlsym stencil``."""

from typing import Any

import click

from qnlsym.cli import common, options


@click.command("stencil")
@common.scheme
@options.kernel
@options.r
@options.parameters
@click.option("--n", metavar="INTEGER", help="Show every row of the grid h = 1/n.")
@click.option("--plot", metavar="FILE", help="Draw the weights, with the negative ones in red.")
@common.as_json
def command(scheme: str, plot: str | None, as_json: bool, **given: Any) -> None:
    """Show the exact weights of each row, times h^2."""
    from qnlsym.analysis.derivations.stencil import stencil
    from qnlsym.report import stencil as report

    result = stencil(scheme, **given)
    if plot is not None:
        from qnlsym.report import plots

        plots.plot(result, plot)
    common.emit(report, result, as_json)
