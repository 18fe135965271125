"""``qnlsym truncation``."""

from typing import Any

import click

from qnlsym.cli import common, options


@click.command("truncation")
@common.scheme
@options.kernel
@click.option("--r", metavar="NUMBER", help="The horizon in cells, delta/h.  [default: the file's own, else symbolic]")
@options.parameters
@click.option(
    "--limit",
    default="local",
    show_default=True,
    metavar="local|model",
    help="local holds r fixed and compares with the equation. model holds delta fixed and compares with L.",
)
@common.theta
@common.as_json
def command(scheme: str, as_json: bool, **given: Any) -> None:
    """Derive the truncation error and order of each region."""
    from qnlsym.analysis.truncation.regions import truncation
    from qnlsym.report import truncation as report

    common.emit(report, truncation(scheme, **given), as_json)
