"""``qnlsym snapshot``."""

import click

from qnlsym.cli import common, options


@click.command("snapshot")
@common.scheme
@click.option("-o", "--output", required=True, metavar="FILE", help="The baseline to write or replace.")
@options.parameters
@common.as_json
def command(scheme: str, output: str, parameters: dict[str, str] | None, as_json: bool) -> None:
    """Write a baseline of a scheme, for `qnlsym diff`."""
    from qnlsym.regression.snapshot import snapshot
    from qnlsym.report import snapshot as report

    common.emit(report, snapshot(scheme, output, parameters=parameters), as_json)
