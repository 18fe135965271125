"""``qnlsym recheck``."""

import click

from qnlsym.cli import common


@click.command("recheck")
@click.argument("file")
@click.option("--scheme", metavar="SCHEME", help="Also check that the certificate is about this scheme.")
@common.as_json
def command(file: str, scheme: str | None, as_json: bool) -> None:
    """Check a certificate without the prover.

    The exit status is that of the claims it settles, and 1 if it is not valid.
    """
    from qnlsym.prover.recheck import recheck
    from qnlsym.report import recheck as report

    result = recheck(file, scheme=scheme)
    common.emit(report, result, as_json, "refuted" if result.verdict is None else result.verdict)
