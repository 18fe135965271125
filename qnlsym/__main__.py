"""The entry point of ``qnlsym`` and ``python -m qnlsym``."""

import sys

from qnlsym.cli import failures


def run() -> None:
    """Run the command line. A failure to import it is reported like any other."""
    try:
        from qnlsym.cli.main import main
    except (Exception, KeyboardInterrupt) as error:
        sys.exit(failures.report(error, sys.argv[1:]))
    main(prog_name="qnlsym")


if __name__ == "__main__":
    run()
