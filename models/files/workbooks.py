"""The sheets of an .xlsx workbook as tab-separated text, for the one reader of columns."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from models.errors import InputError
from models.files.text import MAX_FILE_BYTES

# A sheet's XML is several times as long as the same rows in CSV.
_MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
# A workbook holds 25 hours as a date just after its epoch, which is in 1900 or 1904.
_FIRST_REAL_YEAR = 1910


class Sheet(NamedTuple):
    """A line of `text` is a row, and a formula gives the value that was saved with it.

    `unsaved` has the line and the place in it of each formula with none. Its cell is left empty.
    """

    text: str
    is_hidden: bool
    unsaved: list[tuple[int, int]]

    def with_stand_ins(self) -> str:
        """The text with a number for each unsaved formula, to show where the data would lie."""
        if not self.unsaved:
            return self.text
        lines = self.text.split("\n")
        for line, place in self.unsaved:
            cells = lines[line - 1].split("\t")
            cells[place] = str(line)
            lines[line - 1] = "\t".join(cells)
        return "\n".join(lines)


def unsaved_error(source: str, line: int, place: int) -> InputError:
    """The refusal of a formula that has no saved value."""
    from openpyxl.utils import get_column_letter

    return InputError(
        f"{source}, line {line}: the formula in cell {get_column_letter(place + 1)}{line} has no "
        "saved value; recalculate and save the workbook in a spreadsheet program, or write values"
    )


def is_workbook(raw: bytes, path: Path) -> bool:
    """Whether a file is one, by its contents or by its name."""
    return (raw.startswith(b"PK") and b"xl/workbook" in raw) or (
        path.suffix.lower() in (".xlsx", ".xlsm") and b"\0" in raw[:100]
    )


def read_sheets(raw: bytes, path: Path) -> dict[str, Sheet]:
    """Each sheet by name."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB; save the data as CSV"
            )
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            return _sheets(raw, archive)
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in the reader
        raise InputError(
            f"{path} is damaged or has a password; save it again as .xlsx or CSV"
        ) from None


def _sheets(raw: bytes, archive: zipfile.ZipFile) -> dict[str, Sheet]:
    import openpyxl

    def has(pattern: bytes, folder: str) -> bool:
        parts = (name for name in archive.namelist() if name.startswith(folder))
        return any(re.search(pattern, archive.read(name)) for name in parts)

    # openpyxl gives values or formulas, never both, and the second pass is seldom needed.
    values = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    formulas = None
    if has(rb"<(?:\w+:)?f[ >/]", "xl/worksheets/"):
        formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
    # XlsxWriter saves 0 for what it has not calculated, and asks for a calculation on loading.
    blanks = (None, 0) if has(rb'fullCalcOnLoad="(?:1|true)"', "xl/workbook") else (None,)
    return {
        sheet.title: _sheet(sheet, formulas and formulas[sheet.title], blanks)
        for sheet in values.worksheets
    }


def _sheet(values: Any, formulas: Any, blanks: tuple[int | None, ...]) -> Sheet:
    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some programs save a wrong size
        return sheet.iter_rows()

    text, unsaved = io.StringIO(), []
    both = zip(rows(values), rows(formulas) if formulas else repeat(()), strict=False)
    for line, (row, as_typed) in enumerate(both, 1):
        cells = [_cell(cell.value, values.parent.epoch) for cell in row]
        for place, (saved, typed) in enumerate(zip(row, as_typed, strict=False)):
            # The type "str" marks a formula that was calculated and gave an empty text.
            if typed.data_type == "f" and saved.value in blanks and saved.data_type != "str":
                unsaved.append((line, place))
                cells[place] = ""
        print(*cells, sep="\t", file=text)
    return Sheet(text.getvalue(), values.sheet_state != "visible", unsaved)


def _cell(value: Any, epoch: datetime.datetime) -> str:
    if isinstance(value, datetime.datetime) and epoch.year <= value.year < _FIRST_REAL_YEAR:
        # Excel counts a 29 February 1900, and openpyxl moves the days before it to make up.
        value -= epoch + datetime.timedelta(days=value < datetime.datetime(1900, 3, 1))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()  # its clock time may be in the next cell
    return "" if value is None else " ".join(str(value).split())
