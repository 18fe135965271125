"""The text of a scheme file to a Scheme."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import Any

from qnlsym.errors import InputError, UnsupportedError, choices
from qnlsym.exact.polyhedra import Polyhedron, is_empty, meet, points, subtract
from qnlsym.formula import hints
from qnlsym.formula.operators import parse_operator
from qnlsym.formula.rows import ALL_ROWS, parse_rows
from qnlsym.formula.syntax import Formula
from qnlsym.limits import MAX_REGIONS
from qnlsym.model.properties import CLAIMS, DEFAULT_CLAIMS
from qnlsym.model.scheme import TARGETS, Region, Scheme

_SEARCHED_R = 10_000
# Text copied from a web page or a PDF holds spaces that look plain and that TOML refuses.
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " "))


def parse_scheme(text: str, *, origin: str = "scheme") -> Scheme:
    """A scheme from the text of a file. ``origin`` names it in errors."""
    if not isinstance(text, str):
        raise InputError(f"{origin}: expected the text of a file, not {type(text).__name__}. load_scheme reads a path.")
    return _parsed(text.lstrip("\ufeff").translate(_SPACES), origin)


@lru_cache(maxsize=256)
def _parsed(text: str, origin: str) -> Scheme:
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = _toml_remedy(text, str(error))
        raise InputError(f"{origin}: not valid TOML: {error}. {remedy} `qnlsym new FILE` writes an example.") from None
    _check_keys(table, ("name", "description", "source", "claims", "region"), origin)
    tables = table.get("region")
    if not isinstance(tables, list) or not tables or not all(isinstance(each, dict) for each in tables):
        raise InputError(f"{origin}: no [[region]] tables. Give at least one, with name, rows and operator.")
    if len(tables) > MAX_REGIONS:
        raise InputError(f"{origin}: more than the limit of {MAX_REGIONS} regions.")
    regions = tuple(_region(each, number, origin) for number, each in enumerate(tables, 1))
    try:
        _check_cover(regions, origin)
    except UnsupportedError as error:
        raise InputError(f"{origin}: {error}. Write the regions' rows more simply.") from None
    return Scheme(
        name=_text(table, "name", origin, Path(origin).stem),
        regions=regions,
        claims=_claims(table.get("claims", list(DEFAULT_CLAIMS)), origin),
        description=_text(table, "description", origin, ""),
        source=_text(table, "source", origin, ""),
        text=text,
        origin=origin,
    )


def _toml_remedy(text: str, fault: str) -> str:
    if text.lstrip().startswith("```"):
        return "Remove the lines of ``` around it."
    if "'\\'" in fault:
        return "Save the file as UTF-8, and put text that holds a backslash in single quotes."
    return 'Text stands in straight quotes, and a formula of several lines in """.'


def _check_keys(table: Mapping[str, Any], allowed: Sequence[str], place: str) -> None:
    for key in table:
        if key not in allowed:
            above = " It belongs above the first [[region]]." if key in ("claims", "description", "source") else ""
            raise InputError(f"{place}: unknown key '{key}'.{above} {choices(key, allowed)}")


def _text(table: Mapping[str, Any], key: str, place: str, default: str | None = None) -> str:
    value = table.get(key, default)
    if not isinstance(value, str):
        fault = "is missing" if value is None else "must be text in quotes"
        raise InputError(f"{place}: '{key}' {fault}. Write {key} = \"...\".")
    return value


def _claims(claims: object, place: str) -> tuple[str, ...]:
    if not isinstance(claims, list):
        raise InputError(f'{place}: \'claims\' must be a list, such as ["constants", "maximum-principle"].')
    for claim in claims:
        if claim not in CLAIMS:
            raise InputError(f"{place}: claims: unknown property '{claim}'. {choices(str(claim), CLAIMS)}")
    return tuple(name for name in CLAIMS if name in claims)


def _region(table: Mapping[str, Any], number: int, origin: str) -> Region:
    place = f"{origin}, region " + (f"'{table['name']}'" if "name" in table else str(number))
    _check_keys(table, ("name", "rows", "operator", "target"), place)
    name, rows, operator = (_text(table, key, place) for key in ("name", "rows", "operator"))
    target = _text(table, "target", place, name)
    if "target" in table and target not in TARGETS:
        raise InputError(f"{place}: unknown target '{target}'. {choices(target, TARGETS)}")
    return Region(
        name=name,
        rows=rows,
        operator=operator,
        target=target if target in TARGETS else None,
        polyhedra=parse_rows(Formula(rows, f"{place}, rows")),
        terms=parse_operator(Formula(operator, f"{place}, operator", hints.OPERATOR)),
    )


def _first_row(parts: Sequence[Polyhedron]) -> str | None:
    """The row of least r in any of the parts, in words."""
    parts = [part for part in parts if not is_empty(part)]
    found = [point for part in parts if (point := next(points(part, (0, 1), tries=_SEARCHED_R), None))]
    if parts and not found:
        raise UnsupportedError("cannot tell whether the regions cover every row once")
    return "row i = {1} at r = {0}".format(*min(found)) if found else None


def _check_cover(regions: Sequence[Region], origin: str) -> None:
    for a, b in combinations(regions, 2):
        if a.name == b.name:
            raise InputError(f"{origin}: two regions are named '{a.name}'. Rename one and give it a target.")
        if row := _first_row([meet(p, *q) for p in a.polyhedra for q in b.polyhedra]):
            raise InputError(f"{origin}: regions '{a.name}' and '{b.name}' overlap: both hold {row}. Narrow one.")
    if row := _first_row(subtract(ALL_ROWS, [part for region in regions for part in region.polyhedra])):
        raise InputError(f"{origin}: the regions leave a gap: none holds {row}. Widen one or add one.")
