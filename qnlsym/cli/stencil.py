"""``qnlsym stencil``."""

from typing import Any

import click

from qnlsym.cli import common


@click.command("stencil")
@common.scheme
@common.kernel
@common.r
@common.as_json
def command(scheme: str, as_json: bool, **options: Any) -> None:
    """Show the exact weights of each row, times h^2."""
    from qnlsym.analysis.derivations.stencil import stencil
    from qnlsym.report import stencil as report

    common.emit(report, stencil(scheme, **options), as_json)
