"""The sheets of an .xlsx workbook as tab-separated text, for the one reader of columns."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from models.errors import InputError
from models.files.text import check_unpacked_size

# A workbook holds 25 hours as a date just after its epoch, which is in 1900 or 1904.
_FIRST_REAL_YEAR = 1910


class Sheet(NamedTuple):
    """A line of `text` is a row. A formula gives its saved value, or `cells.UNSAVED` with none."""

    text: str
    is_visible: bool
    hidden_rows: set[int]


def is_workbook(raw: bytes, path: Path) -> bool:
    """Whether a file is one, by its contents or by its name."""
    return (raw.startswith(b"PK") and b"xl/workbook" in raw) or (
        path.suffix.lower() in (".xlsx", ".xlsm") and b"\0" in raw[:100]
    )


def read_sheets(raw: bytes, path: Path) -> dict[str, Sheet]:
    """Each sheet by name."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        check_unpacked_size(archive, path)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            return _sheets(raw, archive)
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in the reader
        raise InputError(f"{path} is damaged or has a password; save it again as CSV") from None


def _sheets(raw: bytes, archive: zipfile.ZipFile) -> dict[str, Sheet]:
    import openpyxl

    def has(pattern: bytes, folder: str) -> bool:
        parts = (name for name in archive.namelist() if name.startswith(folder))
        return any(re.search(pattern, archive.read(name)) for name in parts)

    # openpyxl's quick mode gives values, but neither the formulas nor which rows are hidden.
    values = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    typed = None
    if has(rb'<(?:\w+:)?(?:f[ >/]|row [^>]*hidden="[1t])', "xl/worksheets/"):
        typed = openpyxl.load_workbook(io.BytesIO(raw))
    # XlsxWriter saves 0 for what it has not calculated, and asks for a calculation on loading.
    blanks = (None, 0) if has(rb'fullCalcOnLoad="(?:1|true)"', "xl/workbook") else (None,)
    return {
        sheet.title: _sheet(sheet, typed and typed[sheet.title], blanks)
        for sheet in values.worksheets
    }


def _sheet(values: Any, typed: Any, blanks: tuple[int | None, ...]) -> Sheet:
    values.reset_dimensions()  # some programs save a wrong size
    text = io.StringIO()
    for line, row in enumerate(values.iter_rows(), 1):
        cells = [_cell(cell.value, values.parent.epoch) for cell in row]
        for place, saved in enumerate(row if typed else ()):
            cell = typed.cell(line, place + 1)
            # The type "str" marks a formula that was calculated and gave an empty text.
            if cell.data_type == "f" and saved.value in blanks and saved.data_type != "str":
                cells[place] = f"={cell.coordinate}?"
        print(*cells, sep="\t", file=text)
    hidden = {line for line, row in typed.row_dimensions.items() if row.hidden} if typed else set()
    return Sheet(text.getvalue(), values.sheet_state == "visible", hidden)


def _cell(value: Any, epoch: datetime.datetime) -> str:
    if isinstance(value, datetime.datetime) and epoch.year <= value.year < _FIRST_REAL_YEAR:
        # Excel counts a 29 February 1900, and openpyxl moves the days before it to make up.
        value -= epoch + datetime.timedelta(days=value < datetime.datetime(1900, 3, 1))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()  # its clock time may be in the next cell
    return "" if value is None else " ".join(str(value).split()).lstrip('"')
