"""The one reader for columns of numbers, as editors, loggers and spreadsheets write them."""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from models.arrays import Floats, Indices
from models.errors import InputError, InputNote
from models.files.layout import Layout, locate_columns
from models.files.moments import MomentError, read_moments
from models.files.names import Column
from models.files.numbers import is_number, read_number, read_plain_numbers
from models.files.rows import LineError, Row, Rows
from models.files.text import as_text, read_bytes
from models.files.workbooks import is_workbook, sheet_texts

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

    def error(self, row: int | np.intp, cause: str) -> InputError:
        """An error that points at a row."""
        return InputError(f"{self.source}, line {self.lines[row]}: {cause}")

    def tell(self) -> None:
        """Pass the notes on, as one warning."""
        if self.notes:
            warnings.warn(f"{self.source}: {'; '.join(self.notes)}", InputNote, stacklevel=3)


def read_columns(path: Path, wanted: Sequence[Column], *, skip_gaps: bool = False) -> Columns:
    """Read the `wanted` columns: by heading if there are headings, and in order if not.

    A workbook's sheet is the one that holds such columns, or is named as in `book.xlsx#Sheet2`.
    """
    sheet = None
    if not path.exists() and (named := re.fullmatch(r"(.+\.xls[xm])#(.+)", path.name, re.I)):
        path, sheet = path.with_name(named[1]), named[2]
    raw = read_bytes(path)
    if not is_workbook(raw, path):
        text = as_text(raw, path)
        del raw
        return _read(str(path), text, wanted, skip_gaps)
    sheets = sheet_texts(raw, path)
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{path} has no sheet '{sheet}'; its sheets are {', '.join(sheets)}")
    return _read_sheet(path, {sheet: sheets[sheet]} if sheet else sheets, wanted, skip_gaps)


def _read_sheet(
    path: Path, sheets: dict[str, str], wanted: Sequence[Column], skip_gaps: bool
) -> Columns:
    """The one sheet of data. A fault in it is an error, and no reason to take another sheet."""
    headed: list[str] = []
    bare: list[str] = []
    for name, text in sheets.items():
        try:
            rows = Rows(text, wanted, "\t")
            (headed if locate_columns(rows, wanted).is_headed else bare).append(name)
        except LineError:
            continue
    found = headed or bare or [max(sheets, key=lambda name: len(sheets[name]))]
    if len(found) > 1:
        raise InputError(
            f"{path} has such data on the sheets {', '.join(found)}; "
            f"name one, as in {path.name}#{found[0]}"
        )
    return _read(f"{path}#{found[0]}", sheets[found[0]], wanted, skip_gaps, "\t")


def _read(
    source: str, text: str, wanted: Sequence[Column], skip_gaps: bool, separator: str | None = None
) -> Columns:
    try:
        rows = Rows(text, wanted, separator)
        layout = locate_columns(rows, wanted)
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
        if self._layout.is_dated:
            self._moments += cells[:: len(places)]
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
        if self._layout.is_dated:
            try:
                values[:, 0] = read_moments(self._moments, notes.append)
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
