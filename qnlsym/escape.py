"""Users' text stays text: in the terminal, in LaTeX, in plots and in CSV."""

import unicodedata

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{char: "\\" + char for char in "&%$#_{}"},
}


def terminal(text: str) -> str:
    """Show control characters, which could restyle or rewrite the screen, as escapes."""
    return "".join(
        ascii(char)[1:-1] if char != "\n" and unicodedata.category(char) in ("Cc", "Cf", "Cs") else char
        for char in text
    )


def one_line(text: str) -> str:
    """Text for a heading or a table cell, where a line break could pass for output of ours."""
    return terminal(" ".join(text.split()))


def latex(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return "".join(_LATEX.get(char, char) for char in one_line(text))


def plot(text: str) -> str:
    """Text that Matplotlib does not read as mathematics."""
    return one_line(text).replace("$", r"\$")


def csv(text: str) -> str:
    """A cell that a spreadsheet does not run as a formula."""
    line = one_line(text)
    return "'" + line if line.startswith(("=", "+", "-", "@")) else line
