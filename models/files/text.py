"""Lines of text from a file, whatever saved it."""

import codecs
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from models.errors import InputError, files_read

MAX_FILE_BYTES = 50_000_000
# Higher, since XML is several times as long as the same rows in CSV.
MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Word processors and locales swap these in for their plain forms. Ctrl-Z ends old DOS files.
_PLAIN = str.maketrans(
    "\u00a0\u202f\u2009\u2212\u201c\u201d\u2018\u2019", "   -\"\"''", "\ufeff\u200b\x1a"
)


def lines_of(text: str) -> Iterator[str]:
    """One line at a time, since a list of them takes several times the memory."""
    start = 0
    for end in re.finditer(r"\r*\n|[\r\x85\u2028]", text):
        yield text[start : end.start()]
        start = end.end()
    yield text[start:]


def file_and_part(path: Path) -> tuple[Path, str | None]:
    """Split `book.xlsx#Sheet2` into a file and its sheet or layer, unless a file is so named."""
    if path.exists():
        return path, None
    text = path.as_posix()
    for mark in re.finditer(r"(?<=\w)#(?=.)", text):  # a layer's name may have a / or a # too
        if (file := Path(text[: mark.start()])).is_file():
            return file, text[mark.end() :]
    named = re.fullmatch(r"(.+\.\w+)#(.+)", path.name)
    return (path.with_name(named[1]), named[2]) if named else (path, None)


def read_bytes(path: Path) -> bytes:
    """The contents of a file within the size limit."""
    files_read.get(set()).add(path)
    try:
        with path.open("rb") as file:
            raw = file.read(min(path.stat().st_size or MAX_FILE_BYTES, MAX_FILE_BYTES) + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read {path}: {cause}; check the path") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over {MAX_FILE_BYTES // 10**6} MB, the limit; keep fewer rows")
    return raw


def check_unpacked_size(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse a workbook that is over the limit."""
    if sum(part.file_size for part in archive.infolist()) > (limit := MAX_UNPACKED_BYTES):
        raise InputError(f"{path} unpacks to over {limit // 10**6} MB; save the data as CSV")


def as_text(raw: bytes, path: Path, plain: bool = True) -> str:
    """The decoded contents of `path`, without typographic look-alikes if it is to be `plain`."""
    text = _decode(raw)
    if text is None or re.search(r"[\x00-\x08]", text):
        raise InputError(f"{path} is not a text file; save it as CSV, plain text or .xlsx")
    return text.translate(_PLAIN) if plain else text


def _decode(raw: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
        if raw.count(0) < len(raw) / 4 or raw.startswith((b"PK", b"MATLAB")):
            return None
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Digits, keys and units are ASCII in every Windows code page, so any one of them will do.
        return None if encoding else raw.decode("cp1252", errors="replace")
