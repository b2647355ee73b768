"""Which of the lines above the data is the header, and which are titles."""

import re
from collections.abc import Sequence

from models.files.names import Column, is_all_names, names, names_a_quantity, names_another
from models.files.rows import LineError, Row, TextLine
from models.files.units import words_of

# A header need not share the separator of its rows: numpy.savetxt writes it as it is given.
_OTHER_SPLITS = r"\s*[,;|\t]\s*", r"\s{2,}", r"\s+(?![\s(\[])"


def find_header(
    above: list[TextLine], filled: list[int], wanted: Sequence[Column]
) -> tuple[Row | None, list[TextLine]]:
    """The headings of the `filled` columns, joined with any units under them, and the titles."""
    candidates = [
        Row(each.line, cells) for each in above if (cells := _as_headings(each, filled, wanted))
    ]
    if not candidates:
        _check_title(above[-1:], wanted)
        return None, above
    named = [
        row for row in candidates if any(names(cell, each) for cell in row.cells for each in wanted)
    ]
    used = [(named or candidates)[-1]]
    below = [row for row in candidates if row.line > used[0].line]
    used += [row for row in below if all(len(cell.split()) <= 2 for cell in row.cells)]
    cells = [" ".join(parts).strip() for parts in zip(*(row.cells for row in used), strict=False)]
    titles = [each for each in above if all(each.line != row.line for row in used)]
    return Row(used[-1].line, cells), titles


def _as_headings(line: TextLine, filled: list[int], wanted: Sequence[Column]) -> list[str] | None:
    """The line's cells, each in its column's place, if it can be a row of headings."""

    def mostly_names(cells: list[str]) -> bool:
        return 2 * sum(names_a_quantity(cell, wanted) for cell in cells) > len(cells)

    headed = {place for place, cell in enumerate(line.cells) if cell}
    if len(headed) != len(filled):
        for split in _OTHER_SPLITS:
            cells = re.split(split, line.text.strip(' \t"'))
            names_all = all(any(names(cell, each) for cell in cells) for each in wanted)
            if len(cells) == len(filled) and (
                mostly_names(cells) or (line.is_spaced and names_all)
            ):
                by_place = dict(zip(filled, cells, strict=True))
                return [by_place.get(place, "") for place in range(filled[-1] + 1)]
    # A data frame's index column has no heading, and a heading may have no data.
    if len(line.cells) <= filled[-1] or len(headed & set(filled)) < len(wanted):
        return None
    over_data = [line.cells[place] for place in filled]
    if len(headed) > len(filled):
        is_first_named = not line.is_spaced and any(names(cell, wanted[0]) for cell in line.cells)
        return line.cells if is_first_named or mostly_names(over_data) else None
    is_prose = (
        line.is_comment
        and any(" " in cell for cell in over_data)
        and not any(
            names_a_quantity(cell, wanted) or re.search(r"[(\[]", cell) for cell in over_data
        )
    )
    return line.cells if any(map(words_of, line.cells)) and not is_prose else None


def _check_title(last: list[TextLine], wanted: Sequence[Column]) -> None:
    """Headings that do not line up with the columns must not pass for a title."""
    for title in last:
        if is_all_names(title.text, wanted) and names_another(title.text, wanted[-1]):
            raise LineError(
                title.line,
                f"'{title.text.strip()[:60]}' names another quantity; "
                f"the columns must be {', '.join(column.name for column in wanted)}",
            )
