"""``qnlsym forcing``."""

import click

from qnlsym.cli import common


# A solution may start with a minus sign, and is not then an option.
@click.command("forcing", context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("solution")
@common.kernel
@common.as_json
def command(solution: str, kernel: str, as_json: bool) -> None:
    """Derive f = u_t - L u for a solution in x and t."""
    from qnlsym.analysis.derivations.forcing import forcing
    from qnlsym.report import forcing as report

    common.emit(report, forcing(solution, kernel=kernel), as_json)
