"""``qnlsym stencil``."""

from typing import Any

import click

from qnlsym.cli import common, options


@click.command("stencil")
@common.scheme
@options.kernel
@options.r
@options.parameters
@common.as_json
def command(scheme: str, as_json: bool, **given: Any) -> None:
    """Show the exact weights of each row, times h^2."""
    from qnlsym.analysis.derivations.stencil import stencil
    from qnlsym.report import stencil as report

    common.emit(report, stencil(scheme, **given), as_json)
