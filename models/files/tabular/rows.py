"""Split a text into titles, headings and rows. A line that may be a row is never lost unnoted."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, tee, zip_longest

import numpy as np

from models.errors import InputError
from models.files.numbers import WKT, has_unit, is_number, read_angle
from models.files.tabular.cells import TEXT, UNSAVED, Cells, listed, unit_fault
from models.files.tabular.header import TextLine, with_header
from models.files.tabular.names import Column
from models.files.text import lines_of
from models.files.times.formats import evident_format, format_of, parts_of

_SEPARATORS = ("\t", ";", ",", "|", " ")
# A spreadsheet's #N/A or #DIV/0! is a broken cell, not a comment.
_COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z/0]+[!?])(#|%|//)+")
_MAY_HAVE_CLOCK = re.compile(r":|\d[.-]\d\d[.-]\d")
_LINES_TO_SNIFF, _ROWS_AT_ONCE = 500, 2000


def split_text(source: str, text: str, wanted: Sequence[Column], separator: str = "") -> Cells:
    """The rows start at the first line that has a value for each `wanted` column."""

    def whole_rows(mark: str) -> int:
        sample = islice(_records(text, mark), _LINES_TO_SNIFF)
        return sum(_is_whole(_cells(line, mark), wanted) for _, line in sample)

    if not re.search(r"(?m)^(?!#).*\d", text):  # every row is numbered, as #1, #2, ...
        text = re.sub(r"(?m)^#(?=\w)", "", text)
    separator = separator or max(_SEPARATORS, key=whole_rows)
    above, first_line, joins_dates = _find_start(source, text, wanted, separator)
    chunks, lines, skipped, notes = [], [], [], []

    def rows() -> Iterator[list[str]]:
        for number, line in _records(text, separator):
            cells = _cells(line, separator, joins_dates)
            if _is_comment(line, cells, wanted):
                if number > first_line or _is_whole(_cells(_bare(line), separator), wanted):
                    skipped.extend([number] * bool(re.search(r"\d", line)))
            elif number >= first_line and any(cells):
                parts = line.split("\n") if "\n" in line else ()
                if sum(_is_whole(_cells(part, separator), wanted) for part in parts) > 1:
                    notes.append(f"a quote on line {number} takes in what may be further rows")
                lines.append(number)
                yield cells

    remaining = rows()
    while chunk := list(islice(remaining, _ROWS_AT_ONCE)):
        chunks.append(np.array(list(zip_longest(*chunk, fillvalue="")), TEXT))
    columns = {}
    for at in range(max(map(len, chunks))):
        parts = [each[at] if at < len(each) else np.full(len(each[0]), "", TEXT) for each in chunks]
        if ((column := np.concatenate(parts)) != "").any():
            columns[at] = column
    if skipped:
        notes.append(f"skipped line(s) {listed(skipped)} as comments; put a name's # in quotes")
    cells = Cells(source, columns, dict.fromkeys(columns, ""), np.array(lines), notes)
    cells.separator = separator
    return with_header(cells, above, wanted)


def _find_start(
    source: str, text: str, wanted: Sequence[Column], separator: str
) -> tuple[list[TextLine], int, bool]:
    """The lines above the rows, the first row's line, and whether to join a date and a clock."""
    above: list[TextLine] = []
    # Faulty rows just above the first whole one are data, and must not pass for titles.
    slips, number, line = 0, 1, ""
    for number, line in _records(text, separator):
        is_comment = _is_comment(line, _cells(line, separator), wanted)
        if not any(cells := _cells(_bare(line), separator)):
            continue
        if not is_comment and _is_whole(cells, wanted):
            above = [each for each in above if each.line < (slips or number)]
            # Under headings of their own, a date and a clock time need not belong together.
            width = max(at for at, cell in enumerate(cells) if cell) + 1
            joins_dates = separator == " " or not any(
                len(each.cells) >= width and sum(map(bool, each.cells)) > len(wanted)
                for each in above
            )
            return above, slips or number, joins_dates
        if not is_comment:
            slips = (slips or number) if _resembles_data(cells) else 0
        if not (is_comment and _resembles_data(cells)):
            # NumPy and MATLAB write their headings as comments.
            above.append(TextLine(number, cells, _bare(line), is_comment))
    fix = f"give {listed(each.example or each.name for each in wanted)} a column each"
    fix += " (two columns of metres or decimal degrees, or WKT)" * (wanted[-1].name == "y")
    if wanted[0].quantity == "time":
        clock = re.search(r"[^\t;,|\"]*\d:\d\d[^\t;,|\"]*", line)
        codes = format_of(clock[0].strip() if clock else "31/05/2024 10:00:00")
        fix += f", the time in seconds or as 2024-05-01T10:00:00, or give --time-format '{codes}'"
    # With no row to go by, the separator is not known either.
    if cell := next((c for mark in _SEPARATORS for c in _cells(line, mark) if has_unit(c)), None):
        fix = unit_fault(cell)
    shown = f" in lines such as {line.strip()[:80]!r}" * bool(line)
    raise InputError(f"{source}, line {slips or number}: found no rows of numbers{shown}; {fix}")


def _records(text: str, separator: str) -> Iterator[tuple[int, str]]:
    """Each line that is not blank and its number, with the lines that a quoted cell runs into."""
    lines = enumerate(lines_of(text), 1)
    while record := next(lines, None):
        number, line = record
        if line.count('"') % 2 and not _COMMENT.match(line):
            lines, ahead = tee(lines)  # type: ignore[assignment]
            following = chain([line], (each for _, each in ahead))
            reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
            with suppress(csv.Error):  # a stray quote
                next(reader)
                line = "\n".join([line, *(each for _, each in islice(lines, reader.line_num - 1))])
        if line.strip():
            yield number, line


def _cells(line: str, separator: str, joins_dates: bool = True) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell of absurd length
        cells = [line]
    cells = [cell.replace("\n", " ").strip().strip("'") for cell in cells]
    for at in range(1, len(cells)) if _MAY_HAVE_CLOCK.search(line) else ():
        # A date and the clock time beside it are one moment. Alone, 10.00.00 would be a date.
        moment, is_clock = f"{cells[at - 1]} {cells[at]}", re.match(r"\d\d?([:.-])", cells[at])
        if cells[at - 1].isdigit():  # as 20240501, which alone would be a count
            is_joined = is_clock and is_clock[1] == ":" and cells[at - 1].startswith(("19", "20"))
        else:
            is_joined = is_clock and (joins_dates or is_clock[1] != ":") and cells[at - 1] != ""
        if is_joined and parts_of(evident_format(moment)).startswith("YmdH"):
            cells[at - 1 : at + 1] = "", moment
    return cells


def _bare(line: str) -> str:
    return line[mark.end() :] if (mark := _COMMENT.match(line)) else line


def _is_comment(line: str, cells: list[str], wanted: Sequence[Column]) -> bool:
    """A name such as '#2 well' starts none. A lone formula under the rows is as good as one."""
    if "?" in line and all(map(UNSAVED.fullmatch, filter(None, cells))):
        return not _is_whole(cells, wanted)
    if not _COMMENT.match(line):
        return False
    is_name = re.match(r"#\d", cells[0]) and not _is_whole([cells[0][1:]], wanted[:1])
    return not (is_name and _is_whole(cells[1:], wanted))


def _is_whole(cells: list[str], wanted: Sequence[Column]) -> bool:
    """Whether there is a value for each column. With a time format, any digits may be a time."""
    kinds = is_number, evident_format, UNSAVED.fullmatch
    others = [cell for cell in cells if not any(kind(cell) for kind in kinds)]
    values = len(cells) - len(others)
    if wanted[-1].name == "y":
        values += sum(2 if WKT.fullmatch(cell) else read_angle(cell) is not None for cell in others)
    if wanted[0].time_format is not None:
        values += any(re.search(r"\d.*\d", cell) and ";" not in cell for cell in others)
    return values >= len(wanted)


def _resembles_data(cells: list[str]) -> bool:
    """Whether this is a row of numbers, perhaps with a slip that must not pass for a title."""
    slip = re.compile(r"[-+.(]?\d[\d.,e+-]*\s?\S{0,6}|nan|-?inf", re.I)
    numeric = sum(bool(slip.fullmatch(cell) or evident_format(cell)) for cell in cells)
    return 2 * numeric >= sum(map(bool, cells))
