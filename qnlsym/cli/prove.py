"""``qnlsym prove``."""

from typing import Any

import click

from qnlsym.cli import common, options


@click.command("prove")
@common.scheme
@common.kernels
@click.option("--r", metavar="NUMBER", help="Treat this horizon alone.  [default: the file's own, else every whole r]")
@options.parameters
@common.cfl
@common.theta
@click.option("--certificate", metavar="FILE", help="Write the proof here, for recheck.")
@common.as_json
def command(scheme: str, as_json: bool, **given: Any) -> None:
    """Decide every property for every r and every kernel of a class."""
    from qnlsym.prover.prove import prove
    from qnlsym.report import prove as report

    result = prove(scheme, **given)
    common.emit(report, result, as_json, result.verdict)
