"""The report of ``latex``: the files that were written."""

from qnlsym import escape
from qnlsym.report import common
from qnlsym.report.latex.derivation import Derivation


def text(result: Derivation) -> str:
    """A line for each file."""
    if not result.files:
        return f"{escape.one_line(result.scheme.name)}: no file was asked for. The LaTeX is in .document."
    return "\n".join([f"{escape.one_line(result.scheme.name)}: wrote", *common.table([path] for path in result.files)])


def data(result: Derivation) -> common.Json:
    """The same as JSON."""
    return {"scheme": result.scheme.name, "files": [str(path) for path in result.files]}
