"""Users' text as LaTeX that is pure ASCII, prints as it stands, and can always be broken at the margin."""

import unicodedata
from collections.abc import Iterable

from qnlsym import escape

_LONGEST = 2_000
_LONG_WORD = 20
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi _ pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
_MATHS = {
    **{chr(code): name for code, name in enumerate(_GREEK.split(), ord("α")) if name != "_"},
    **{char.upper(): _GREEK.split()[ord(char) - ord("α")].removeprefix("var").title() for char in "γδθλξπσφψω"},
    "≤": "le",
    "≥": "ge",
    "≠": "ne",
    "×": "times",
    "·": "cdot",
    "→": "to",
    "∞": "infty",
    "±": "pm",
    "≈": "approx",
}
_SIGNS = {
    **{char: f"$\\{name}$" for char, name in _MATHS.items()},
    **{char: f"\\{name}{{}}" for char, name in {"ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "æ": "ae"}.items()},
    "–": "--{}",
    "—": "---{}",
    "−": "$-$",
    "‘": "{`}",
    "’": "{'}",
    "“": "{``}",
    "”": "{''}",
    "…": r"\dots{}",
    "²": "$^2$",
    "³": "$^3$",
    "[": "{[}",
    "]": "{]}",
    "`": "{`}",
    '"': r"\texttt{\char34}",
    "$": r"\textup{\char36}",  # \$ needs a font that a small installation lacks.
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def _character(char: str) -> str:
    if char in _SIGNS:
        return _SIGNS[char]
    if char.isascii():
        return escape.latex(char)
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[U+{ord(char):04X}]}}\\allowbreak{{}}"


def _word(word: str) -> str:
    joint = r"\allowbreak{}" if len(word) > _LONG_WORD else ""
    # Two hyphens in a row would print as a dash.
    glyphs = ["-{}" if word.startswith("--", n) else _character(char) for n, char in enumerate(word)]
    return joint.join("".join(glyphs[n : n + 4]) for n in range(0, len(glyphs), 4))


def plain(text: str, longest: int = _LONGEST) -> str:
    """The text, cut short past ``longest`` characters. One that pdflatex has no glyph for shows as its code.

    >>> print(plain("a_b & 50% δ é"))
    a\\_b \\& 50\\% $\\delta$ \\'{e}
    """
    line = escape.one_line(unicodedata.normalize("NFC", text[: 2 * longest]))
    return " ".join(map(_word, (line if len(line) <= longest else line[:longest] + "…").split()))


def name(text: str) -> str:
    """The name of a scheme, a region or a kernel, in sans serif."""
    return rf"\textsf{{{plain(text, 100)}}}"


def sentence(text: str | None) -> str:
    """The text with one full stop at its end, or nothing if it is empty."""
    return f"{plain(text.strip().rstrip('.'))}." if text and text.strip() else ""


def listed(items: Iterable[str]) -> str:
    """``a, b and c``."""
    *most, final = items
    return f"{', '.join(most)} and {final}" if most else final
