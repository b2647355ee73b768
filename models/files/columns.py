"""The one reader for columns of numbers, as editors, loggers and spreadsheets write them."""

import math
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from models.arrays import Floats, Indices
from models.errors import InputError, InputNote
from models.files.layout import Layout, locate_columns
from models.files.moments import MomentError, read_moments
from models.files.names import Choice, Column
from models.files.numbers import is_number, read_number, read_plain_numbers
from models.files.rows import LineError, Row, Rows
from models.files.text import as_text, read_bytes
from models.files.time_columns import joined
from models.files.time_formats import read_formatted
from models.files.workbooks import Sheet, is_workbook, read_sheets, unsaved_error

_GAP = re.compile(r"|-+|nan|n/?a|#n/a|null|none", re.I)
_ROWS_AT_ONCE = 2000


@dataclass(frozen=True)
class Columns:
    """`values[row, column]` in base units, and the line that each row came from.

    `notes` says what was assumed or skipped, and `layout` how the headings were read.
    """

    source: str
    values: Floats
    lines: Indices
    layout: Layout
    notes: list[str] = field(default_factory=list)

    def name_of(self, row: int | np.intp) -> str:
        """A row's file and line."""
        return f"{self.source}, line {self.lines[row]}"

    def error(self, row: int | np.intp, cause: str) -> InputError:
        """An error that points at a row."""
        return InputError(f"{self.name_of(row)}: {cause}")

    def tell(self) -> None:
        """Pass the notes on, as one warning."""
        if self.notes:
            warnings.warn(f"{self.source}: {'; '.join(self.notes)}", InputNote, stacklevel=3)


def read_columns(
    path: Path, wanted: Sequence[Column], *, skip_gaps: bool = False, choose: Choice | None = None
) -> Columns:
    """Read the `wanted` columns: by heading if there are headings, and in order if not.

    A workbook's sheet is the one that holds such columns, or is named as in `book.xlsx#Sheet2`.
    If the columns depend on the headings, `wanted` finds the header and `choose` then picks them.
    """
    sheet = None
    if not path.exists() and (named := re.fullmatch(r"(.+\.xls[xm])#(.+)", path.name, re.I)):
        path, sheet = path.with_name(named[1]), named[2]
    raw = read_bytes(path)
    if not is_workbook(raw, path):
        text = as_text(raw, path)
        del raw
        return _read(str(path), text, wanted, choose, skip_gaps)
    sheets = read_sheets(raw, path)
    if sheet is None:
        sheet = _sheet_of_data(path, sheets, wanted, choose)
    elif sheet not in sheets:
        raise InputError(f"{path} has no sheet '{sheet}'; its sheets are {', '.join(sheets)}")
    return _read_sheet(f"{path}#{sheet}", sheets[sheet], wanted, choose, skip_gaps)


def _sheet_of_data(
    path: Path, sheets: dict[str, Sheet], wanted: Sequence[Column], choose: Choice | None
) -> str:
    """The one visible sheet of data. A fault in it is no reason to take another sheet."""
    layouts = {
        name: layout
        for name, sheet in sheets.items()
        if (layout := _layout_of(sheet, wanted, choose))
    }
    shown = [name for name, sheet in sheets.items() if not sheet.is_hidden]
    with_data = [name for name in shown if name in layouts]
    found = [name for name in with_data if layouts[name].is_headed] or with_data
    if len(found) > 1:
        raise InputError(
            f"{path} has such data on the sheets {', '.join(found)}; "
            f"name one, as in {path.name}#{found[0]}"
        )
    if not found and (layouts or not shown):
        raise InputError(
            f"no visible sheet of {path} has such data; "
            f"to read a hidden one, name it, as in {path.name}#{next(iter(layouts or sheets))}"
        )
    return max(found or shown, key=lambda name: len(sheets[name].text))


def _layout_of(sheet: Sheet, wanted: Sequence[Column], choose: Choice | None) -> Layout | None:
    for text in (sheet.with_stand_ins(), sheet.text):
        with suppress(LineError):
            return locate_columns(Rows(text, wanted, "\t"), wanted, choose)
    return None


def _read_sheet(
    source: str, sheet: Sheet, wanted: Sequence[Column], choose: Choice | None, skip_gaps: bool
) -> Columns:
    """A formula with no saved value is refused, unless it lies outside the wanted columns."""
    if sheet.unsaved:
        layout = _layout_of(sheet, wanted, choose)
        for line, place in sheet.unsaved:
            if layout is None or (
                line >= layout.first_line and place in (*layout.places, *layout.moment_places)
            ):
                raise unsaved_error(source, line, place)
    return _read(source, sheet.text, wanted, choose, skip_gaps, "\t")


def _read(
    source: str,
    text: str,
    wanted: Sequence[Column],
    choose: Choice | None,
    skip_gaps: bool,
    separator: str | None = None,
) -> Columns:
    try:
        rows = Rows(text, wanted, separator)
        layout = locate_columns(rows, wanted, choose)
        # 1.250 is a decimal unless commas or semicolons hint at a locale that groups with points.
        hinted = rows.separator == ";" or layout.has_commas
        reader = _Reader(layout, ".," if hinted else ".", skip_gaps)
        remaining = iter(rows)
        while chunk := list(islice(remaining, _ROWS_AT_ONCE)):
            reader.add(chunk)
        columns = reader.columns(source)
    except LineError as fault:
        raise InputError(f"{source}, line {fault.line}: {fault}") from None
    if rows.above and not layout.is_headed:
        columns.notes.append(
            f"line {rows.above[-1].line} is taken for a title, "
            f"and the columns for {', '.join(column.name for column in wanted)}"
        )
    elif any(
        is_number(cell) and at in layout.places and not last.is_comment
        for last in rows.above[-1:]
        for at, cell in enumerate(last.cells)
    ):
        columns.notes.append(f"the rows above line {layout.first_line} lack values and are skipped")
    return columns


class _Reader:
    """Turns rows into numbers, with each decimal mark that has suited all of them so far."""

    def __init__(self, layout: Layout, marks: str, skip_gaps: bool) -> None:
        self._layout, self._skip_gaps = layout, skip_gaps
        self._chunks: dict[str, list[Floats]] = {mark: [] for mark in marks}
        self._lines: list[Indices] = []
        self._moments: list[str] = []
        self._ambiguity: LineError | None = None

    def add(self, rows: list[Row]) -> None:
        places, lines = self._layout.places, [row.line for row in rows]
        cells = [row.cells[at] if at < len(row.cells) else "" for row in rows for at in places]
        if self._layout.moment_places:
            self._moments += [joined(row.cells, self._layout.moment_places) for row in rows]
            cells[:: len(places)] = ["0"] * len(rows)
        readings = {mark: self._numbers(cells, mark) for mark in self._chunks}
        whole = {mark: np.array(values) for mark, values in readings.items() if None not in values}
        if not whole:
            at = max(values.index(None) for values in readings.values())
            raise LineError(lines[at // len(places)], _fault_of(cells[at]))
        first, last = whole[max(whole)], whole[min(whole)]  # the point sorts after the comma
        for at in np.flatnonzero(np.isinf(first)).tolist():
            raise LineError(
                lines[at // len(places)], f"'{cells[at]}' is too large; correct or delete the row"
            )
        for at in np.flatnonzero((first != last) & ~np.isnan(first))[:1].tolist():
            cause = f"'{cells[at]}' could be {first[at]:g} or {last[at]:g}; "
            cause += "write it without grouping or with more decimals"
            self._ambiguity = self._ambiguity or LineError(lines[at // len(places)], cause)
        self._chunks = {mark: self._chunks[mark] for mark in whole}
        for mark, values in whole.items():
            self._chunks[mark].append(values.reshape(len(rows), -1))
        self._lines.append(np.array(lines))

    def columns(self, source: str) -> Columns:
        if self._ambiguity and len(self._chunks) > 1:
            raise self._ambiguity
        values, lines = np.concatenate(self._chunks.popitem()[1]), np.concatenate(self._lines)
        self._chunks.clear()
        values *= [factor or 1.0 for factor in self._layout.factors]
        notes: list[str] = []
        if self._layout.moment_places:
            try:
                values[:, 0] = (
                    read_formatted(
                        self._moments,
                        self._layout.time_format,
                        notes.append,
                        self._layout.is_format_implied,
                    )
                    if self._layout.time_format
                    else read_moments(self._moments, self._layout.time_heading, notes.append)
                )
            except MomentError as fault:
                raise LineError(int(lines[fault.row]), str(fault)) from None
        if (gaps := np.isnan(values).any(axis=1)).any():
            if gaps.all():
                raise LineError(int(lines[0]), "every row has an empty cell; check the columns")
            notes.append(
                f"skipped {gaps.sum():,} row(s) with a gap, the first on line {lines[gaps][0]}"
            )
            values, lines = values[~gaps], lines[~gaps]
        return Columns(source, values, lines, self._layout, notes)

    def _numbers(self, cells: list[str], mark: str) -> list[float | None]:
        if plain := read_plain_numbers(cells, mark):
            return plain
        return [
            math.nan if self._skip_gaps and _GAP.fullmatch(cell) else read_number(cell, mark)
            for cell in cells
        ]


def _fault_of(cell: str) -> str:
    if is_number(cell):
        return f"'{cell}' has another decimal mark than the rows above; use one throughout"
    shown = repr(cell[:40]) if cell else "an empty cell"
    return f"{shown} is not a number; correct or delete the row"
