"""The one place that reads users' files, and the one that writes them."""

import codecs
import hashlib
import json
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from qnlsym.errors import InputError
from qnlsym.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encodings(raw: bytes) -> list[str]:
    """The encodings to try, from the byte order mark or else from where the zero bytes stand."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if raw.count(0) > len(raw) // 4:
        return ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def _cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def read_text(path: PathLike) -> str:
    """A text file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends, as clean text."""
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_cause(error)}. Check the path.") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: not a text file. Save it as UTF-8.")


def checksum(content: object) -> str:
    """SHA-256 of parsed content, so that layout and encoding do not matter. Saved files depend on this form."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _copy_permissions(source: Path, copy: Path) -> None:
    """Give a file the mode of another and, where the system allows, its owner and group."""
    with suppress(OSError, AttributeError):  # Windows has no chown.
        os.chown(copy, source.stat().st_uid, source.stat().st_gid)
    shutil.copymode(source, copy)


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write a file whole or not at all, keeping its permissions and making its folder. Text becomes UTF-8."""
    raw = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        given = Path(path)
        if given.exists() and not given.is_file():
            given.write_bytes(raw)  # A pipe or device cannot be replaced, and a folder fails here.
            return
        target = given.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
        try:
            with open(draft, "xb") as file:
                if target.exists():
                    _copy_permissions(target, draft)
                file.write(raw)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}. Choose another path.") from None
