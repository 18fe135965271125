"""``qnlsym verify``."""

from typing import Any

import click

from qnlsym.cli import common, options


@click.command("verify")
@common.scheme
@options.kernel
@options.r
@options.parameters
@click.option("--n", metavar="INTEGER", help="Decide on the grid h = 1/n, with the static principle.")
@click.option("--free", metavar="NAME", help="A parameter, or h: find exactly where each property holds.")
@common.cfl
@common.theta
@common.as_json
def command(scheme: str, as_json: bool, **given: Any) -> None:
    """Decide every property exactly, for one kernel and r."""
    from qnlsym.report import verify as report
    from qnlsym.verification.verify import verify

    result = verify(scheme, **given)
    common.emit(report, result, as_json, result.verdict)
