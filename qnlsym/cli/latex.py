"""``qnlsym latex``."""

from typing import Any

import click

from qnlsym.cli import common, options


@click.command("latex")
@common.scheme
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for derivation.tex and its fragments.")
@options.kernel
@options.r
@options.parameters
@click.option("--solution", metavar="FORMULA", help="The manufactured solution.  [default: exp(-t)*(x - x^3)^2]")
@common.cfl
@common.theta
@click.option("--kernels", metavar="CLASS", help="The class of the proof: nonincreasing (default) or nonnegative.")
@click.option("--prefix", metavar="TEXT", help="What every label starts with.  [default: the scheme's name]")
@click.option("--pdf", is_flag=True, help="Also run pdflatex, without shell escape.")
@common.as_json
def command(scheme: str, output: str, as_json: bool, **values: Any) -> None:
    """Write the derivation as LaTeX, for the appendix of a paper."""
    from qnlsym.report.latex import file_list
    from qnlsym.report.latex.derivation import latex

    given = {name: value for name, value in values.items() if value is not None}
    common.emit(file_list, latex(scheme, output, **given), as_json)
