"""The entry point of ``qnlsym`` and ``python -m qnlsym``."""

import gc
import os
import sys

from qnlsym.cli import failures, watchdog


def run() -> None:
    """Run the command line. A failure to import it is reported like any other."""
    gc.set_threshold(1_000_000, 50, 100)  # SymPy makes many objects and few cycles, so collect less often.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "50000")  # SymPy reads it on import. Its own 1,000 is soon full.
    try:
        with watchdog.watched(sys.argv[1:]):
            from qnlsym.cli.main import main

            main(prog_name="qnlsym")
    except (Exception, KeyboardInterrupt) as error:
        sys.exit(failures.report(error, sys.argv[1:]))
    finally:
        gc.freeze()  # Spares the search for cycles at exit.


if __name__ == "__main__":
    run()
