"""``qnlsym diff``."""

from typing import Any

import click

from qnlsym.cli import common, options


@click.command("diff")
@click.argument("old")
@click.argument("new")
@common.kernels
@common.cfl
@common.theta
@click.option(
    "--r", metavar="NUMBER", help="Compare at this horizon alone.  [default: a file's own, else every whole r]"
)
@options.parameters
@common.as_json
def command(old: str, new: str, as_json: bool, **given: Any) -> None:
    """Compare two operators for every r and every kernel.

    OLD and NEW are each a scheme or a baseline from `qnlsym snapshot`. The options say what the properties
    lost and gained speak of. Exit status: 0 the same operator, 1 they differ, 2 bad input, 3 undecided.
    """
    from qnlsym.regression.diff import diff
    from qnlsym.report import diff as report

    result = diff(old, new, **given)
    common.emit(report, result, as_json, {True: "proved", False: "refuted", None: "undecided"}[result.same])
