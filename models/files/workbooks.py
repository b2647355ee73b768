"""The sheets of an .xlsx workbook as tab-separated text, for the one reader of columns."""

import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from models.errors import InputError
from models.files.text import MAX_FILE_BYTES

# A sheet's XML is several times as long as the same rows in CSV.
_MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES


def is_workbook(raw: bytes, path: Path) -> bool:
    """Whether a file is one, by its contents or by its name."""
    return (raw.startswith(b"PK") and b"xl/workbook" in raw) or (
        path.suffix.lower() in (".xlsx", ".xlsm") and b"\0" in raw[:100]
    )


def sheet_texts(raw: bytes, path: Path) -> dict[str, str]:
    """Each sheet by name. A line is a row, and a formula gives the value that was saved with it."""
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            > _MAX_UNPACKED_BYTES
        ):
            raise InputError(
                f"{path} unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB; save the data as CSV"
            )
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            workbook = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return {sheet.title: _text(sheet) for sheet in workbook.worksheets}
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in the reader
        raise InputError(
            f"{path} is damaged or has a password; save it again as .xlsx or CSV"
        ) from None


def _text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs save a wrong size
    text = io.StringIO()
    for row in sheet.iter_rows(values_only=True):
        print(*map(_cell, row), sep="\t", file=text)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()  # its clock time may be in the next cell
    return "" if value is None else " ".join(str(value).split())
