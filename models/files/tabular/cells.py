"""A file's cells under their headings, with an account of which were read and which were not."""

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats, Indices
from models.errors import InputError, InputNote
from models.files.numbers import has_unit, is_number, read_number

# A quarter of the memory of Python's strings.
TEXT = np.dtypes.StringDType()
# What stands in a workbook's cell whose formula was never calculated.
UNSAVED = re.compile(r"=([A-Z]+\d+)\?")
_GAP = re.compile(r"|-+|nan|n/?a|#n/a|null|none", re.I)
_MOST_LISTED = 12


@dataclass
class Cells:
    """The text of each column that has any, by its place, and the line that each row came from.

    `used` says how each column was read, and `notes` what was assumed or skipped. `named` holds
    the user's names for the columns, which are the settings in the scenario's `section`.
    """

    source: str
    columns: dict[int, np.ndarray]
    headings: dict[int, str]
    lines: Indices
    notes: list[str]
    header_line: int = 0
    titles: dict[int, str] = field(default_factory=dict)
    separator: str = ""
    crs: str | None = None
    row_word: str = "line"
    used: dict[int, str] = field(default_factory=dict)
    section: str = ""
    named: Mapping[str, str | None] = field(default_factory=dict)

    @property
    def unused(self) -> dict[int, str]:
        """The headings of the columns that were not read."""
        return {at: text for at, text in self.headings.items() if at not in self.used}

    def first(self, place: int) -> str:
        """The first cell of a column that is not empty."""
        return next(filter(None, self.columns[place]))

    def label(self, place: int) -> str:
        """What a message calls a column."""
        return f"'{self.headings[place]}'" if self.headings[place] else f"column {place + 1}"

    def name_of(self, row: int | np.intp) -> str:
        """A row's file and line."""
        return f"{self.source}, {self.row_word} {self.lines[row]}"

    def error(self, row: int | np.intp, cause: str) -> InputError:
        """An error that points at a row."""
        return InputError(f"{self.name_of(row)}: {cause}")

    def header_error(self, cause: str, line: int = 0) -> InputError:
        """An error that points at the headings, or at another line above the rows."""
        line = line or self.header_line
        return InputError(self.source + f", line {line}" * bool(line) + f": {cause}")

    def tell(self) -> None:
        """Pass the notes on, as one warning."""
        if self.notes:
            warnings.warn(f"{self.source}: {'; '.join(self.notes)}", InputNote, stacklevel=3)

    def numbers(self, place: int, with_gaps: bool = False) -> Floats:
        """A column's values, with the decimal mark that suits all the used columns."""
        texts = self.columns[place]
        others = [self.columns[at] for at in {place, *self.used} if is_number(self.first(at))]
        # 1.250 is a decimal unless commas or semicolons hint at a locale that groups with points.
        hinted = self.separator == ";" or any((np.char.find(c, ",") >= 0).any() for c in others)
        marks = ".,"[: 1 + hinted]
        readings = {mark: _reading(texts, mark) for mark in marks}
        faults = {mark: _faults(texts, readings[mark], with_gaps) for mark in marks}
        if not (marks := "".join(mark for mark in marks if not faults[mark])):
            row = max(rows[0] for rows in faults.values())
            raise self.error(row, _fault_of(texts[row]))
        point, comma = readings[marks[0]], readings[marks[-1]]
        for row in np.flatnonzero(np.abs(point - comma) > 0)[:1]:
            fit = [m for m in marks if not any(_faults(c, _reading(c, m), True) for c in others)]
            if len(fit) == 1:
                return readings[fit[0]]
            cause = f"'{texts[row]}' could be {point[row]:g} or {comma[row]:g}"
            raise self.error(row, f"{cause}; write it without grouping or with more decimals")
        return point


def listed(items: Iterable[object]) -> str:
    """The first few of a list, for a message."""
    texts = list(map(str, items))
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def unit_fault(text: str) -> str:
    """The cause and the fix for a cell such as 23.5 Mbits/sec."""
    return (
        f"'{text[:40]}' is not a number, and units in cells are not read; write each column in one "
        "unit, and name that in its heading, as in 'x (km)' or 'throughput (kbit/s)'"
    )


def _reading(texts: np.ndarray, mark: str) -> Floats:
    return np.fromiter((read_number(text, mark) for text in texts), float, len(texts))


def _faults(texts: np.ndarray, values: Floats, with_gaps: bool) -> list[int]:
    rows = np.flatnonzero(~np.isfinite(values)).tolist()
    return [row for row in rows if not (with_gaps and _GAP.fullmatch(texts[row]))]


def _fault_of(text: str) -> str:
    if formula := UNSAVED.fullmatch(text):
        fix = "recalculate and save the workbook in a spreadsheet program, or write values"
        return f"the formula in cell {formula[1]} has no saved value; {fix}"
    if np.isinf(read_number(text, ".") or read_number(text, ",") or 0):
        return f"'{text}' is too large; correct or delete the row"
    if is_number(text):
        return f"'{text}' has another decimal mark than the rows above; use one throughout"
    if has_unit(text):
        return unit_fault(text)
    shown = repr(text[:40]) if text else "an empty cell"
    return f"{shown} is not a number; correct or delete the row"
