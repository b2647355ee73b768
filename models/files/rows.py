"""Split a text into its titles and headings, and the rows of data under them."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from models.files.names import Column
from models.files.numbers import is_number
from models.files.text import lines_of
from models.files.time_spellings import CLOCK, DATE, MOMENT, format_of, respelled

_SEPARATORS = ("\t", ";", ",", "|", " ")
# A spreadsheet's #N/A or #DIV/0! is a broken cell, not a comment.
_COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z/0]+[!?])(#|%|//)+")
_LINES_TO_SNIFF = 500


class Row(NamedTuple):
    """The cells of one line, which is numbered from 1."""

    line: int
    cells: list[str]


class TextLine(NamedTuple):
    """A line above the data. If it `is_spaced`, its cells may be the words of one heading."""

    line: int
    cells: list[str]
    text: str
    is_comment: bool
    is_spaced: bool


class LineError(ValueError):
    """A fault on one line of a file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Rows:
    """The rows `above` the data. Iterating splits the data anew, so that it is never all held."""

    def __init__(self, text: str, wanted: Sequence[Column], separator: str | None = None) -> None:
        self._is_formatted = wanted[0].time_format is not None
        if wanted[0].quantity == "time" and not self._is_formatted:
            text = respelled(text)
        self._text, self._joins_dates = text, True
        sample = list(islice(filter(str.strip, lines_of(text)), _LINES_TO_SNIFF))
        self.separator = separator or max(
            _SEPARATORS,
            key=lambda mark: sum(
                self._values_in(_cells(line, mark)) >= len(wanted) for line in sample
            ),
        )
        self.above: list[TextLine] = []
        # Faulty rows just above the first whole one are data, and must not pass for titles.
        slips = 0
        for row, line, is_comment in self._split(1):
            if not is_comment and self._values_in(row.cells) >= len(wanted):
                self._first_line = slips or row.line
                self.above = [each for each in self.above if each.line < self._first_line]
                # Under headings of their own, a date and a clock time need not belong together.
                width = max(at for at, cell in enumerate(row.cells) if cell) + 1
                self._joins_dates = self.separator == " " or not any(
                    len(each.cells) >= width and sum(map(bool, each.cells)) > len(wanted)
                    for each in self.above
                )
                return
            if not is_comment:
                slips = (slips or row.line) if _resembles_data(row.cells) else 0
            if (
                not (is_comment and _resembles_data(row.cells))
                and len(self.above) < _LINES_TO_SNIFF
            ):
                # NumPy and MATLAB write their headings as comments.
                cells, is_spaced = _split_headings(row.cells, self.separator), self.separator == " "
                self.above.append(TextLine(row.line, cells, line, is_comment, is_spaced))
        names = ", ".join(column.name for column in wanted)
        fix = f"write {names} on each line"
        if wanted[0].quantity == "time":
            fix += ", with the time in seconds or as 2024-05-01T10:00:00, "
            fix += f"or give its spelling, as in --time-format '{_suggested_format(sample)}'"
        raise LineError(slips or 1, f"found no rows of plain numbers; {fix}")

    def __iter__(self) -> Iterator[Row]:
        return (row for row, _, is_comment in self._split(self._first_line) if not is_comment)

    def _values_in(self, cells: list[str]) -> int:
        """How many cells are numbers or times. With a time format, any with a digit may be one."""
        others = [cell for cell in cells if not (is_number(cell) or MOMENT.fullmatch(cell))]
        may_be_time = self._is_formatted and any(
            re.search(r"\d.*\d", cell) and ";" not in cell for cell in others
        )
        return len(cells) - len(others) + may_be_time

    def _split(self, first_line: int) -> Iterator[tuple[Row, str, bool]]:
        for number, line in islice(enumerate(lines_of(self._text), 1), first_line - 1, None):
            comment = _COMMENT.match(line)
            text = line[comment.end() :] if comment else line
            if any(cells := _cells(text, self.separator, self._joins_dates)):
                yield Row(number, cells), text, bool(comment)


def _suggested_format(lines: list[str]) -> str:
    """A format for the last cell that has a clock time in it, or else an example."""
    cells = (cell.strip(' "') for cell in re.split(r"[\t;,|]", "\t".join(lines[-3:])))
    formats = [format_of(cell) for cell in cells if re.search(r"\d:\d\d", cell)]
    return next((each for each in formats if not re.search(r"\d", each)), "%d/%m/%Y %H:%M:%S")


def _cells(line: str, separator: str, joins_dates: bool = True) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell of absurd length
        cells = [line]
    cells = [cell.strip().strip("'") for cell in cells]
    if joins_dates and ":" in line:  # a date and the clock time beside it are one moment
        for at in range(1, len(cells)):
            if CLOCK.fullmatch(cells[at]) and DATE.fullmatch(cells[at - 1]):
                cells[at - 1 : at + 1] = "", f"{cells[at - 1]} {cells[at]}"
    return cells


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


def _resembles_data(cells: list[str]) -> bool:
    """Whether this is a row of numbers, perhaps with a slip that must not pass for a title."""
    filled = [cell for cell in cells if cell]
    numeric = sum(
        bool(
            re.fullmatch(r"[-+.(]?\d[\d.,e+-]*\s?\S{0,6}|nan|-?inf", cell, re.I)
            or MOMENT.fullmatch(cell)
        )
        for cell in filled
    )
    return 2 * numeric >= len(filled)
