"""Which of the lines above the rows is the header, and which are titles."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from models.files.tabular.cells import Cells, listed
from models.files.tabular.names import Column, is_all_names, names, names_a_quantity, names_another
from models.files.tabular.units import words_of

# A header need not share the separator of its rows: numpy.savetxt writes it as it is given.
_OTHER_SPLITS = r"\s*[,;|\t]\s*", r"\s{2,}", r"\s+(?![\s(\[])"
_MAY_BE_UNIT = re.compile(r"(?i)[(\[].*|(?!n/?a$)[^\d\s]*( \D\S*)?")


class TextLine(NamedTuple):
    """A line above the rows."""

    line: int
    cells: list[str]
    text: str
    is_comment: bool


def with_header(cells: Cells, above: list[TextLine], wanted: Sequence[Column]) -> Cells:
    """Give `cells` their headings, joined with any units under them, and their titles."""
    filled, is_spaced = list(cells.columns), cells.separator == " "
    found = {
        each.line: row for each in above if (row := _as_headings(each, filled, wanted, is_spaced))
    }

    def named(line: int) -> int:
        return sum(any(names(cell, column) for cell in found[line]) for column in wanted)

    used = [max(reversed(found), key=named)] if found else []
    for line, row in found.items():
        if line > used[0] and all(map(_MAY_BE_UNIT.fullmatch, row)):
            used.append(line)
            if not is_all_names(" ".join(row), wanted):
                cells.notes.append(f"line {line} is taken for a part of the headings")
    cells.titles = {each.line: each.text for each in above if each.line not in used}
    if used:
        cells.header_line = used[-1]
        cells.headings = {at: " ".join(found[line][at] for line in used).strip() for at in filled}
        # A date's column is empty once it has joined its clock time.
        bare = (text for at, text in enumerate(found[used[0]]) if text and at not in filled)
        if empty := [text for text in bare if not names(text, wanted[0])]:
            cells.notes.append(f"there are no values under {listed(map(repr, empty))}")
        under = (each for each in above if each.line > used[0] and each.line not in used)
        if lost := [each.line for each in under if not each.is_comment and words_of(each.text)]:
            first = cells.lines[0]
            cells.notes.append(f"rows above line {first} lack values: skipped line {listed(lost)}")
        return cells
    cells.header_line = int(cells.lines[(cells.columns[filled[-1]] != "").argmax()])
    order = listed(column.name for column in wanted)
    for title in above[-1:]:
        # Headings that do not line up with the columns must not pass for a title.
        if is_all_names(title.text, wanted) and names_another(title.text, wanted[-1]):
            cause = f"'{title.text.strip()[:60]}' names another quantity"
            raise cells.header_error(f"{cause}; the columns must be {order}", title.line)
        cells.notes.append(f"line {listed(cells.titles)} is taken for a title over {order}")
    return cells


def _as_headings(
    line: TextLine, filled: list[int], wanted: Sequence[Column], is_spaced: bool
) -> list[str] | None:
    """The line's cells, each in its column's place, if it can be a row of headings."""

    def mostly_names(cells: list[str]) -> bool:
        return 2 * sum(names_a_quantity(cell, wanted) for cell in cells) > len(cells)

    row = _regrouped(line.cells) if is_spaced else line.cells
    headed = {place for place, cell in enumerate(row) if cell}
    for split in _OTHER_SPLITS if len(headed) != len(filled) else ():
        cells = re.split(split, line.text.strip(' \t"'))
        names_all = all(any(names(cell, each) for cell in cells) for each in wanted)
        if len(cells) == len(filled) and (mostly_names(cells) or (is_spaced and names_all)):
            by_place = dict(zip(filled, cells, strict=True))
            return [by_place.get(place, "") for place in range(filled[-1] + 1)]
    # A data frame's index column has no heading, and a heading may have no data.
    if len(row) <= filled[-1] or len(headed & set(filled)) < min(len(wanted), len(filled)):
        return None
    over_data = [row[place] for place in filled]
    if len(headed) > len(filled):
        is_first_named = not is_spaced and any(names(cell, wanted[0]) for cell in row)
        return row if is_first_named or mostly_names(over_data) else None
    is_prose = (
        line.is_comment
        and any(" " in cell for cell in over_data)
        and not any(
            names_a_quantity(cell, wanted) or re.search(r"[(\[]", cell) for cell in over_data
        )
    )
    return row if any(map(words_of, row)) and not is_prose else None


def _regrouped(words: list[str]) -> list[str]:
    """Keep 'distance (km)' together when spaces separate the columns."""
    if any(" " in word for word in words) or all(word[:1] in "([" for word in words):
        return words
    line = " ".join(words)
    if re.fullmatch(r"([^()\[\]]+[(\[][^()\[\]]*[)\]]){2,}", line):
        return re.split(r"(?<=[)\]]) ", line)
    return re.split(r" (?![(\[])", line)
