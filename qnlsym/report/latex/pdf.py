"""Typeset a document with pdflatex."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from qnlsym.errors import QnlsymError

_SECONDS = 300
_INSTALL = (
    "Install TeX: `apt install texlive-latex-base texlive-latex-recommended` on Debian or Ubuntu, "
    "MacTeX on macOS, or MiKTeX on Windows."
)


def typeset(document: str) -> bytes:
    """The PDF, with no date in it. Shell escape is off, and pdflatex's other files are not kept."""
    program = shutil.which("pdflatex")
    if program is None:
        raise QnlsymError(f"the .tex files are written, but the PDF needs pdflatex, which was not found. {_INSTALL}")
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "derivation.tex"]
    environment = os.environ | {"SOURCE_DATE_EPOCH": "0", "FORCE_SOURCE_DATE": "1"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "derivation.tex").write_text(document, "ascii")
        try:  # One run is enough, as the document has no references to fill in.
            run = subprocess.run(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise QnlsymError(f"pdflatex did not finish: {error}.") from None
        if run.returncode or not Path(folder, "derivation.pdf").exists():
            lines = (run.stdout + run.stderr).decode(errors="replace").splitlines() or ["no message"]
            cause = next((line for line in lines if line.startswith("!")), lines[-1]).lstrip("! ")
            raise QnlsymError(f"pdflatex failed: {cause} If a package is missing: {_INSTALL}")
        return Path(folder, "derivation.pdf").read_bytes()
