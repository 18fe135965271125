"""``qnlsym prove``."""

from typing import Any

import click

from qnlsym.cli import common


@click.command("prove")
@common.scheme
@common.kernels
@common.cfl
@common.theta
@click.option("--certificate", metavar="FILE", help="Write the proof here, for recheck.")
@common.as_json
def command(scheme: str, as_json: bool, **options: Any) -> None:
    """Decide every property for every r and every kernel of a class."""
    from qnlsym.prover.prove import prove
    from qnlsym.report import prove as report

    result = prove(scheme, **options)
    common.emit(report, result, as_json, result.verdict)
