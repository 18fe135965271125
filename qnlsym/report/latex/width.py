"""The width of typeset mathematics, from its source. It errs on the wide side, and needs no TeX."""

import re
from functools import lru_cache

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_SCRIPT = 0.82
_EMS = {
    **dict.fromkeys("0123456789/ajrsecgo", 0.5),
    **dict.fromkeys("()[]il|!t", 0.39),
    **dict.fromkeys((".", "'", r"\;", "\\ "), 0.34),
    **dict.fromkeys(("+", "-", r"\times"), 1.23),
    **dict.fromkeys(("=", "<", ">", r"\le", r"\ge", r"\ne", r"\leq", r"\geq", r"\neq", r"\approx"), 1.34),
    **dict.fromkeys(("M", "W", r"\quad", r"\infty", r"\sqrt"), 1.09),
    **dict.fromkeys(("m", "w", r"\Delta", r"\cdot"), 0.88),
    **dict.fromkeys((r"\cos", r"\sin", r"\tan", r"\log", r"\min", r"\max"), 2.0),
    **dict.fromkeys((r"\cosh", r"\sinh", r"\tanh", r"\qquad"), 2.3),
    **dict.fromkeys((r"\mathrm", r"\text"), 0.0),
    **dict.fromkeys((r"\arctan", r"\arcsin", r"\arccos"), 3.3),
    r"\left": 0.5,
    r"\right": 0.4,
    r"\biggl": 0.2,
    r"\biggr": 0.2,
    r"\int": 1.2,
    r"\sum": 1.25,
    r"\operatorname": 0.34,
    r"\,": 0.17,
    ",": 0.45,
}


def _item(tokens: list[str], style: str) -> float:
    """Take one token or group from the end of the reversed list."""
    token = tokens.pop()
    if token == "{":
        return _row(tokens, style)
    if token == r"\frac":
        inner = "text" if style == "display" else style
        return max(_item(tokens, inner), _item(tokens, inner)) + 0.25
    if token == r"\sum" and style == "display":
        return max(1.45, _scripts(tokens)) + 0.34
    size = _EMS.get(token, 0.88 if token.lstrip("\\")[:1].isupper() else 0.6)
    return 0.78 if style == "script" and token in "+-=" else size


def _scripts(tokens: list[str]) -> float:
    """A subscript and a superscript stand one above the other."""
    sizes = [0.0]
    while tokens and tokens[-1] in "^_":
        tokens.pop()
        sizes.append(_item(tokens, "script") * _SCRIPT + 0.05)
    return max(sizes)


def _row(tokens: list[str], style: str) -> float:
    total = 0.0
    while tokens and tokens[-1] != "}":
        total += _scripts(tokens) or _item(tokens, style)
    del tokens[-1:]
    return total


@lru_cache(maxsize=4096)
def width(maths: str) -> float:
    r"""The width in ems, in display style and Computer Modern.

    >>> width(r"\frac{12}{7}")
    1.25
    """
    return _row(_TOKEN.findall(maths)[::-1], "display")
