"""The ``qnlsym`` command."""

import warnings
from importlib import import_module
from typing import Any

import click

from qnlsym import __version__
from qnlsym.cli import common
from qnlsym.errors import QnlsymError

COMMANDS = (
    *("verify", "prove", "recheck", "stencil", "moments", "forcing", "truncation", "cfl"),
    *("solve", "converge", "test", "snapshot", "diff", "latex", "list", "new"),
)
"""Each is ``command`` in the module of its name."""

_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"qnlsym.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        as_json = "--json" in ctx.args
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_: common.echo(f"Warning: {message}", err=True)
                return super().invoke(ctx)
        except QnlsymError as error:
            common.echo(f"Error: {error}", err=True)
            if as_json:
                common.echo_json({"error": str(error)})
            ctx.exit(common.BAD_INPUT)
        except KeyboardInterrupt:
            common.echo("Interrupted.", err=True)
            ctx.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="qnlsym")
def main() -> None:
    """Verify finite-difference schemes for 1-D nonlocal and nonlocal-to-local diffusion.

    SCHEME is a built-in name (see `qnlsym list`) or a scheme file (see `qnlsym new`).
    Start with `qnlsym verify gute-li`.

    Exit status: 0 all claims hold, 1 a claim is refuted, 2 bad input, 3 undecided.
    """
