"""``qnlsym moments``."""

import click

from qnlsym.cli import common


@click.command("moments")
@common.kernel
@common.as_json
def command(kernel: str, as_json: bool) -> None:
    """Show a kernel's full, partial and cell moments, and omega."""
    from qnlsym.analysis.derivations.moments import moments
    from qnlsym.report import moments as report

    common.emit(report, moments(kernel), as_json)
