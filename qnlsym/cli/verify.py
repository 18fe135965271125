"""``qnlsym verify``."""

from typing import Any

import click

from qnlsym.cli import common


@click.command("verify")
@common.scheme
@common.kernel
@common.r
@click.option("--n", metavar="INTEGER", help="Decide on the grid h = 1/n, with the static principle.")
@common.cfl
@common.theta
@common.as_json
def command(scheme: str, as_json: bool, **options: Any) -> None:
    """Decide every property exactly, for one kernel and r."""
    from qnlsym.analysis.properties.verify import verify
    from qnlsym.report import verify as report

    result = verify(scheme, **options)
    common.emit(report, result, as_json, result.verdict)
