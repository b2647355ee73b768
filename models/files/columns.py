"""The one reader for columns of numbers, as editors, MATLAB and spreadsheets write them."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.errors import InputError
from models.files.headings import Column, LineError, Row, locate_columns
from models.files.numbers import is_number, read_number
from models.files.text import read_lines

_SEPARATORS = ("\t", ";", ",", "|", " ")
# A spreadsheet's #N/A or #DIV/0! is a broken cell, not a comment.
_COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z/0]+[!?])(#|%|//)+")
_LINES_TO_SNIFF = 500


@dataclass(frozen=True)
class Columns:
    """`values[row, column]` in base units, and the line that each row came from."""

    path: Path
    values: Floats
    lines: list[int]

    def error(self, row: int | np.intp, cause: str) -> InputError:
        """An error that points at a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")


def read_columns(path: Path, wanted: Sequence[Column]) -> Columns:
    """Read the `wanted` columns: by heading if there are headings, and in order if not."""
    lines = read_lines(path)
    sample = [line for line in lines if line.strip()][:_LINES_TO_SNIFF]
    separator = max(
        _SEPARATORS,
        key=lambda mark: sum(_numbers_in(_split(line, mark)) >= len(wanted) for line in sample),
    )
    try:
        above, rows = _split_rows(lines, separator, wanted)
        places, factors = locate_columns(above, rows, wanted)
        picked = [
            Row(line, [cells[at] if at < len(cells) else "" for at in places])
            for line, cells in rows
        ]
        values = _values(picked, separator) * factors
    except LineError as fault:
        raise InputError(f"{path}, line {fault.line}: {fault}") from None
    return Columns(path, values, [row.line for row in rows])


def _split_rows(
    lines: list[str], separator: str, wanted: Sequence[Column]
) -> tuple[list[Row], list[Row]]:
    """The rows above the numbers, and the rows from the first numbers on."""
    above: list[Row] = []
    rows: list[Row] = []
    slips: list[Row] = []
    for number, line in enumerate(lines, 1):
        comment = _COMMENT.match(line)
        row = Row(number, _split(line[comment.end() :] if comment else line, separator))
        if not any(row.cells) or (comment and (rows or _resembles_data(row.cells))):
            continue
        if not comment and (rows or _numbers_in(row.cells) >= len(wanted)):
            rows.append(row)
            continue
        # NumPy and MATLAB write their headings as comments.
        above.append(Row(number, _split_headings(row.cells, separator)))
        if not comment:
            slips = [*slips, row] if _resembles_data(row.cells) else []
    names = ", ".join(column.name for column in wanted)
    if slips:
        found = lines[slips[0].line - 1].strip()[:60]
        raise LineError(
            slips[0].line,
            f"'{found}' is not {len(wanted)} plain numbers ({names}); correct or delete the row",
        )
    if not rows:
        raise LineError(1, f"found no rows of numbers; write {names} on each line")
    return above, rows


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell of absurd length
        cells = [line]
    return [cell.strip().strip("'") for cell in cells]


def _split_headings(cells: list[str], separator: str) -> list[str]:
    """Keep 'distance (km)' together when spaces separate the columns."""
    if (
        separator != " "
        or any(" " in cell for cell in cells)
        or all(cell[:1] in "([" for cell in cells)
    ):
        return cells
    line = " ".join(cells)
    if re.fullmatch(r"([^()\[\]]+[(\[][^()\[\]]*[)\]]){2,}", line):
        return re.split(r"(?<=[)\]]) ", line)
    return re.split(r" (?![(\[])", line)


def _numbers_in(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _resembles_data(cells: list[str]) -> bool:
    """Whether this is a row of numbers, perhaps with a slip that must not pass for a title."""
    filled = [cell for cell in cells if cell]
    numeric = sum(
        bool(re.fullmatch(r"[-+.(]?\d[\d.,e+-]*\s?\S{0,6}|nan|-?inf", cell, re.I))
        for cell in filled
    )
    return 2 * numeric >= len(filled)


def _values(rows: list[Row], separator: str) -> Floats:
    """The numbers in `rows`, read with the one decimal mark that suits them all."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    # 1.250 is a decimal unless commas or semicolons hint at a locale that groups with points.
    hinted = separator == ";" or any("," in cell for _, cell in cells)
    readings = [
        [read_number(cell, mark) for _, cell in cells] for mark in (".," if hinted else ".")
    ]
    complete = [reading for reading in readings if None not in reading]
    if not complete:
        line, cell = cells[max(reading.index(None) for reading in readings)]
        if is_number(cell):
            raise LineError(
                line, f"'{cell}' has another decimal mark than the rows above; use one throughout"
            )
        shown = repr(cell[:40]) if cell else "an empty cell"
        raise LineError(line, f"{shown} is not a number; correct or delete the row")
    for (line, cell), value, other in zip(cells, complete[0], complete[-1], strict=True):
        if value != other:
            raise LineError(
                line,
                f"'{cell}' could be {value:g} or {other:g}; "
                "write it without grouping or with more decimals",
            )
        if value is not None and math.isinf(value):
            raise LineError(line, f"'{cell}' is too large; correct or delete the row")
    return np.array(complete[0]).reshape(len(rows), -1)
