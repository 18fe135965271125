"""Columns of numbers from a user's file: CSV however it was saved, JSON, or NumPy's .npy and .npz."""

import csv
import json
import re
import unicodedata
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from qnlsym.errors import InputError
from qnlsym.files import PathLike, read_text
from qnlsym.limits import MAX_MATRIX_ENTRIES
from qnlsym.numerics.banded import Array

_REMEDY = "Give a line for each node, with x and u under a header 'x,u'."
_GROUPED = {mark: rf"[+-]?[1-9]\d{{0,2}}([{other} '’]\d{{3}})+(\{mark}\d*)?" for mark, other in (".,", ",.")}
"""For each decimal mark, a number whose thousands are set apart."""


class Table(NamedTuple):
    """Columns of equal length, and their ``names`` if the file gives any."""

    columns: Array
    names: tuple[str, ...] = ()


def _number(cell: str, mark: str) -> float | None:
    """The cell as a number with this decimal mark, or None."""
    if re.fullmatch(_GROUPED[mark], cell):
        cell = re.sub(rf"[^\d+\-{mark}]", "", cell)
    try:
        foreign = "_" in cell or (mark == "," and "." in cell)
        return None if foreign else float(cell.replace(mark, ".").lower().replace("d", "e"))
    except ValueError:
        return None


def _delimiter(lines: list[str]) -> str:
    """What separates the columns, judged from the lines of numbers. A space stands for any white space."""
    if declared := re.fullmatch(r'"?sep=(.)\W*', lines[0], re.IGNORECASE):
        return declared[1]
    numeric = [line.strip() for line in lines if re.fullmatch(r"[\W\deEdD]*\d[\W\deEdD]*", line[:200])]
    if named := re.search(r'(?im)(?:^|[;\t|,])"?[xu]"? *([;\t|,])(?:.*\1)? *"?[xu]"? *(?:\1|$)', "\n".join(lines[:50])):
        return named[1]
    body = "\n".join(line for line in numeric if not line.startswith("#"))
    for delimiter, sign in ((";", ";"), ("|", r"\|"), (",", r"\D,|,\D"), ("\t", "\t"), (" ", " "), (",", r'[".]|,.*,')):
        if re.search(sign, body) and (delimiter != "," or "," in body):
            return delimiter
    # At most one comma to a line, between digits. Split at decimal commas, the first column would not be a grid's.
    above = takewhile(lambda line: line not in numeric[:1], map(str.strip, lines))
    header = ["", *filter(None, above)][-1]
    if "," not in body:
        return next((each for each in ";\t," if re.search(rf"\S{each}\S", header)), " ")
    firsts = {line.split(",")[0] for line in numeric if "," in line}
    if len(firsts) == len(numeric) and "," not in header and header.lower() != "u":
        raise InputError(f"'{numeric[0]}' may be one number with a decimal comma, or two. Add a header, 'u' or 'x,u'.")
    return "," if "," in header and body.count(",") == len(numeric) else ";"


def _read_csv(text: str) -> Table:
    """The lines of numbers, named by the line above them. Titles, comments and empty rows and columns are left out."""
    lines = unicodedata.normalize("NFKC", text).translate(str.maketrans("−–", "--", "\u200b\ufeff")).split("\n")
    delimiter = _delimiter(lines)
    lines = [" ".join(line.split()) if delimiter == " " else line for line in lines]
    split = (next(csv.reader([line.lstrip("#% ")], delimiter=delimiter, skipinitialspace=True), []) for line in lines)
    rows = {
        line: {k: c.strip().strip("'") for k, c in enumerate(cells) if c.strip()} for line, cells in enumerate(split)
    }
    rows = {line: cells for line, cells in rows.items() if cells}
    data = {line: cells for line, cells in rows.items() if not lines[line].lstrip().startswith(("#", "%"))}
    top = next((line for line, cells in data.items() if {"x", "u"} <= set(map(str.lower, cells.values()))), None)
    if top is not None and delimiter != " ":  # The other columns may hold anything.
        kept = [k for k, name in data[top].items() if name.lower() in ("x", "u")]
        rows = data = {line: {k: cells.get(k, "") for k in kept} for line, cells in data.items() if line >= top}
    point, comma = ({line: [_number(c, mark) for c in cells.values()] for line, cells in data.items()} for mark in ".,")
    unread = [sum(row.count(None) for row in reading.values()) for reading in (point, comma)]
    numbers = comma if unread[1] < unread[0] else point
    first = next((line for line, row in numbers.items() if None not in row), None)
    if first is None:
        raise InputError(f"no line holds only numbers. {_REMEDY}")
    for line in (line for line in data if line >= first):
        place = f"line {line + 1}, '{lines[line].strip()[:80]}'"
        if data[line].keys() != data[first].keys() or None in numbers[line]:
            raise InputError(f"{place}: expected only numbers, in the same columns as line {first + 1}. {_REMEDY}")
        doubtful = unread[0] == unread[1] and (delimiter == ";" or any("," in cell for cell in data[line].values()))
        if doubtful and str(point[line]) != str(comma[line]):
            raise InputError(
                f"{place}: the mark may set off decimals or thousands. Save it with four decimals, or none."
            )
    header = next((rows[line] for line in reversed(rows) if line < first), {})
    if len(data[first]) == 1 < len(header) and delimiter != " ":
        raise InputError(f"the header names {len(header)} columns, but only one holds numbers. {_REMEDY}")
    names = tuple(header.get(k, "") for k in data[first]) if max(header, default=-1) == max(data[first]) else ()
    return Table(np.array([row for line, row in numbers.items() if line >= first]).T, names)


def _from_arrays(content: Any) -> Table:
    """An array, arrays under the names x and u, or a list of records with those names."""
    if isinstance(content, list) and content and all(isinstance(each, dict) for each in content):
        content = {name: [each.get(name) for each in content] for name in content[0]}
    elif isinstance(content, np.ndarray) and content.dtype.names:
        content = {name: content[name] for name in content.dtype.names}
    names: tuple[str, ...] = ()
    if isinstance(content, Mapping):
        names = tuple(name for name in content if name.strip().lower() in ("x", "u"))
        if "u" not in (name.strip().lower() for name in names) and len(names := tuple(content)) > 2:
            raise InputError(f"it holds {', '.join(names[:10])}, but no 'u'. Name the values u and the nodes x.")
        if any(isinstance(content[name], str) for name in names) or len({np.shape(content[e]) for e in names}) != 1:
            raise InputError("expected lists of numbers of the same length, named x and u.")
        content = np.stack([content[name] for name in names], axis=-1)
    array = np.squeeze(content)
    if array.dtype.kind not in "biuf" or array.ndim > 2:
        raise InputError("expected one or two columns of real numbers, with no text and no null among them.")
    columns = np.array(array.T, dtype=float, ndmin=2)
    return Table(columns, names if len(names) == len(columns) else ())


def _read_npz(file: BinaryIO) -> Table:
    with np.load(file, allow_pickle=False) as archive:
        if not all(member.filename.endswith(".npy") for member in archive.zip.infolist()):
            raise InputError("a workbook or archive cannot be read. Save the sheet as CSV.")
        if sum(member.file_size for member in archive.zip.infolist()) > 9 * MAX_MATRIX_ENTRIES:
            raise InputError(f"past the limit of {MAX_MATRIX_ENTRIES:,} values.")
        return _from_arrays(archive)


def read_table(path: PathLike) -> Table:
    """The numbers in a file, whose form is told by its content. Pickled objects are refused: they could run code."""
    try:
        if Path(path).is_file():
            with open(path, "rb") as file:
                if file.peek(6).startswith(b"\x93NUMPY"):
                    return _from_arrays(np.load(path, mmap_mode="r", allow_pickle=False))
                if file.peek(4).startswith(b"PK\x03\x04"):
                    return _read_npz(file)
        text = read_text(path)
        is_json = re.match(r"\s*(\{|\[\s*[-\d\[{\]])", text) or Path(path).suffix.lower() == ".json"
        return _from_arrays(json.loads(text)) if is_json else _read_csv(text)
    except InputError as error:
        raise InputError(f"initial: {path}: {str(error).removeprefix(f'{path}: ')}") from None
    except Exception as error:  # NumPy, zipfile, zlib, json and csv each report damage in their own way.
        raise InputError(f"initial: {path}: cannot be read as plain numbers: {error}") from None
