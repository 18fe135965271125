"""``qnlsym truncation``."""

from typing import Any

import click

from qnlsym.cli import common


@click.command("truncation")
@common.scheme
@common.kernel
@click.option("--r", metavar="INTEGER", help="The horizon in cells, delta/h. Symbolic if absent.")
@click.option(
    "--limit",
    default="local",
    show_default=True,
    metavar="local|model",
    help="local holds r fixed and compares with u''. model holds delta fixed and compares with L.",
)
@common.theta
@common.as_json
def command(scheme: str, as_json: bool, **options: Any) -> None:
    """Derive the truncation error and order of each region."""
    from qnlsym.analysis.truncation.regions import truncation
    from qnlsym.report import truncation as report

    common.emit(report, truncation(scheme, **options), as_json)
