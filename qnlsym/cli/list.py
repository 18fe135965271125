"""``qnlsym list``."""

import click

from qnlsym.cli import common


@click.command("list")
@common.as_json
def command(as_json: bool) -> None:
    """List the built-in schemes and kernels."""
    from qnlsym.model.catalogue import catalogue
    from qnlsym.report import catalogue as report

    common.emit(report, catalogue(), as_json)
