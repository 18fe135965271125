"""Options and output that the commands share. Values stay text here: the Python API reads and checks them."""

import json
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any, NoReturn

import click

from qnlsym import escape, progress

EXIT_STATUS = {"proved": 0, "refuted": 1, "undecided": 3}
KERNEL_FORMS = "a built-in one, or a profile in s on (0, 1). Write pieces with box(a, b), which is 1 on a < s < b."

scheme = click.argument("scheme")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
kernels = click.option(
    "--kernels", default="nonincreasing", show_default=True, metavar="CLASS", help="nonincreasing or nonnegative."
)
cfl = click.option("--cfl", default="1/4", show_default=True, metavar="NUMBER", help="The step ratio lambda = dt/h^2.")
theta = click.option(
    "--theta", default="0", show_default=True, metavar="NUMBER", help="0 is explicit Euler and 1 is implicit."
)


def echo(text: str) -> None:
    """Print text that may hold a user's, even to a stream that cannot encode it."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    with progress.cleared():
        click.echo(escape.terminal(text).encode(encoding, "backslashreplace").decode(encoding))


def echo_json(data: Mapping[str, Any]) -> None:
    """Print one JSON object."""
    echo(json.dumps(data, indent=2, allow_nan=False))


def emit(report: ModuleType, result: object, as_json: bool, verdict: str = "proved") -> NoReturn:
    """Print a result through its report module, and exit with the status for the verdict."""
    if as_json:
        echo_json(report.data(result))
    else:
        echo(report.text(result))
    raise click.exceptions.Exit(EXIT_STATUS[verdict])
