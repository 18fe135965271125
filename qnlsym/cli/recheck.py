"""``qnlsym recheck``."""

import click

from qnlsym.cli import common, options


@click.command("recheck")
@click.argument("file")
@click.option("--scheme", metavar="SCHEME", help="Also check that the certificate is about this scheme.")
@options.parameters
@common.as_json
def command(file: str, scheme: str | None, parameters: dict[str, str] | None, as_json: bool) -> None:
    """Check a certificate without the prover.

    The exit status is that of the claims it settles, and 1 if it is not valid.
    """
    from qnlsym.prover.recheck import recheck
    from qnlsym.report import recheck as report

    result = recheck(file, scheme=scheme, parameters=parameters)
    common.emit(report, result, as_json, "refuted" if result.verdict is None else result.verdict)
