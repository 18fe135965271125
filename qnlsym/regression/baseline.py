"""The text of a baseline.

It is TOML that holds the scheme's own formulas, so nothing in it passes through a SymPy printer. Every release
must go on reading every earlier format.
"""

import json
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import sympy

from qnlsym.analysis.derivations.stencil import stencil
from qnlsym.errors import InputError
from qnlsym.exact.balls import approximate
from qnlsym.files import checksum
from qnlsym.limits import MAX_FILE_BYTES
from qnlsym.model.scheme import Scheme
from qnlsym.model.scheme_file import parse_scheme

FORMAT = 1

Table = Mapping[str, Any]

_HEADER = "# A qnlsym baseline. `qnlsym snapshot` writes it and `qnlsym diff` reads it. Do not edit it."
_SAMPLE = "# Some weights (times h^2) by row and offset, for the constant kernel. `diff` covers every r and kernel."
_SIGNS = re.compile(r"^(# A qnlsym baseline|(format|sha256) *=|\[\[?(scheme|sample|checksum)\b)", re.MULTILINE)
_VERSION = re.compile(r"^format *= *([0-9]{1,9}) *$", re.MULTILINE)
_SAMPLED_R = range(3, 10)
_LONGEST = 10**30


def _toml(value: object) -> str:
    """A value in TOML, whose escapes are those of JSON."""
    if not isinstance(value, str):
        return json.dumps(value)
    # Editors strip the ends of lines, which must not break the checksum.
    lines = [json.dumps(line.rstrip(), ensure_ascii=False)[1:-1] for line in value.rstrip().split("\n")]
    lines = [line.replace("\x7f", r"\u007f") for line in lines]
    return "\n".join(['"""', *lines, '"""']) if lines[1:] else f'"{lines[0]}"'


def _pairs(table: Table) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in table.items()]


def _scheme_lines(table: Table, regions: str) -> Iterator[str]:
    """A scheme's table as lines of TOML, with each region under the heading ``regions``."""
    yield from _pairs({key: value for key, value in table.items() if key != "region"})
    for region in table["region"]:
        yield from ["", f"[[{regions}]]", *_pairs(region)]


def _scheme_table(scheme: Scheme) -> Table:
    """The scheme with its defaults written out, so that a later release may change them."""
    notes = {key: text for key in ("description", "source") if (text := getattr(scheme, key))}
    regions = [
        {"name": each.name, "target": each.target, "rows": each.rows, "operator": each.operator}
        for each in scheme.regions
    ]
    given = [{key: text for key, text in region.items() if text is not None} for region in regions]
    return {"name": scheme.name, **notes, "claims": scheme.claims, "region": given}


def _number(weight: sympy.Expr) -> str:
    """A fraction if it is short, and otherwise twelve digits marked with ~."""
    if weight.is_Rational and max(abs(weight.p), weight.q) < _LONGEST:
        return str(Fraction(weight.p, weight.q))
    return f"~{approximate(weight):.12g}"


def _sample(scheme: Scheme, r: int) -> dict[str, dict[str, str]]:
    """The weights of rows −1 to r + 1 for the constant kernel, by row and offset."""
    rows = stencil(scheme, r=r)
    return {str(i): {str(d): _number(w) for d, w in rows.row(i).weights.items()} for i in range(-1, r + 2)}


def _sample_lines(scheme: Scheme) -> list[str]:
    """The weights at r = 3, or at the next r for a scheme that needs a wider horizon."""
    errors = []
    for r in _SAMPLED_R:
        try:
            rows = _sample(scheme, r)
        except InputError as error:
            errors.append(error)
        else:
            return [f"r = {r}", *(f"row.{i} = {{ {', '.join(_pairs(row))} }}" for i, row in rows.items())]
    raise errors[0]


def write(scheme: Scheme) -> str:
    """The baseline of a scheme."""
    lines = [_HEADER, f"format = {FORMAT}", "", "[scheme]", *_scheme_lines(_scheme_table(scheme), "scheme.region")]
    raw = "\n".join([*lines, "", _SAMPLE, "[sample]", *_sample_lines(scheme)]).encode("utf-8", "replace")
    if len(raw) > MAX_FILE_BYTES // 2:
        raise InputError(f"{scheme.origin}: its baseline would pass the limit of {MAX_FILE_BYTES // 2**21} MiB.")
    body = raw.decode()
    return f'{body}\n\n[checksum]\nsha256 = "{checksum(tomllib.loads(body))}"\n'


def is_recognised(text: str) -> bool:
    """Whether text that is no scheme file is a baseline, or what is left of one."""
    return bool(_SIGNS.search(text)) and not re.search(r"^\[\[region]]", text, re.MULTILINE)


def _damaged(origin: str, cause: str) -> InputError:
    return InputError(
        f"{origin}: the baseline is damaged: {cause}. Restore it from version control, or write it anew with "
        "`qnlsym snapshot`."
    )


def _checked_table(text: str, origin: str) -> Table:
    """The parsed baseline, once its format and its checksum are found to be right."""
    if (version := _VERSION.search(text)) and int(version[1]) > FORMAT:
        raise InputError(
            f"{origin}: the baseline has format {version[1]}, which is newer than format {FORMAT} of this release. "
            "Upgrade qnlsym."
        )
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        conflict = re.search("^<<<<<<< ", text, re.MULTILINE)
        raise _damaged(origin, "it holds a merge conflict" if conflict else f"it is not valid TOML: {error}") from None
    if table.get("format") != FORMAT:
        raise _damaged(origin, "it names no known format")
    if "checksum" not in table:
        raise _damaged(origin, "it ends before its checksum")
    if table.pop("checksum") != {"sha256": checksum(table)}:
        raise _damaged(origin, "its content does not match its checksum")
    return table


def _agree(recorded: str, found: str) -> bool:
    if "~" not in recorded + found:
        return recorded == found
    return math.isclose(*(float(Fraction(text.lstrip("~"))) for text in (recorded, found)), rel_tol=1e-10)


def _check_sample(scheme: Scheme, sample: Table) -> None:
    """Both sides of a diff are read by one release, so only these weights can show that its reading changed."""
    for i, row in _sample(scheme, sample["r"]).items():
        for offset in row | sample["row"][i]:
            recorded, found = sample["row"][i].get(offset, "0"), row.get(offset, "0")
            if not _agree(recorded, found):
                raise InputError(
                    f"{scheme.origin}: the baseline records the weight {recorded} for u[i{int(offset):+}] in row {i} "
                    f"at r = {sample['r']}, but this release reads its formulas as giving {found}. That is a fault "
                    "of one of the two releases: please report it."
                )


def read(text: str, origin: str) -> Scheme:
    """The scheme that a baseline holds."""
    try:
        table = _checked_table(text, origin)
        scheme = parse_scheme("\n".join(_scheme_lines(table["scheme"], "region")) + "\n", origin=origin)
        _check_sample(scheme, table["sample"])
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        raise _damaged(origin, "a table or a value is missing or of the wrong kind") from None
    return scheme
