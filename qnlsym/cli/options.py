"""The options that set a scheme's kernel, horizon and parameters. Left out, each is the scheme file's own."""

import click

from qnlsym.cli.common import KERNEL_FORMS
from qnlsym.errors import InputError


def _assignments(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str] | None:
    """The values of --set by name; None if there are none."""
    values: dict[str, str] = {}
    for assignment in given:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or not name:
            raise InputError(f"--set {assignment}: expected NAME=VALUE, as in --set b=1/2.")
        if values.setdefault(name, value) != value:
            raise InputError(f"--set: '{name}' is given two values. Give one.")
    return values or None


kernel = click.option(
    "--kernel", default="default", help=f"The kernel: {KERNEL_FORMS}  [default: the file's own, else constant]"
)
r = click.option("--r", metavar="NUMBER", help="The horizon in cells, delta/h.  [default: the file's own, else 3]")
parameters = click.option(
    "--set",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_assignments,
    help="A value for one of the file's parameters. Repeat it for others.",
)
