"""Read a request trace: when each request arrives, from where, and how large it is."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.decisions.requests import Requests
from models.errors import InputError
from models.files.tabular.cells import Cells
from models.files.tabular.columns import as_named, factor_of, locate
from models.files.tabular.coordinates import ANY_POSITION, position_kinds
from models.files.tabular.names import Column, names, names_another
from models.files.tabular.positions import account_for, place_rows
from models.files.tabular.sources import read_cells
from models.files.tabular.units import has_size_unit, size_factor, words_of
from models.files.times.columns import TimeColumns
from models.files.times.formats import fault_of, format_of
from models.scenario import Cell, TraceColumns

_TIME_WORDS = "time", "t", "timestamp", "arrival", "datetime", "date", "epoch", "ts"
_TIME = Column("time", "time", _TIME_WORDS, ("start", "begin"))
_SIZE = Column(
    "size",
    "size",
    ("payload", "size", "filesize", "length", "len", "volume"),
    never=("buffer", "cache", "header", "memory", "queue", "window", "total", "cumulative"),
    example="payload (Mbit)",
)
# The seconds since 1970 of dates from 1990 to 2100. No trace runs for that many in another unit.
_EPOCH_S = 6e8, 4e9
# The same years as a spreadsheet counts them.
_SERIAL_DAYS = 33_000, 73_000
_FINER_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
# A clock time or a date with nothing between its parts, as in 095950.00, 0959 and 20240501.
_DIGITS = re.compile(r"([01]?\d|2[0-3])([0-5]\d){1,2}([.,]\d+)?|(19|20)\d\d[01]\d[0-3]\d")


def read_trace(
    path: str | Path,
    radius_m: float,
    time_format: str | None = None,
    cell: Cell | None = None,
    columns: TraceColumns | Mapping[str, str] | None = None,
) -> Requests:
    """The requests in a file of times, positions and perhaps sizes, in order of time.

    `time_format` says in strptime codes how the times are written, as in "%d/%m/%Y %H:%M".
    A scenario's `cell` says where the BS stands, for positions in degrees or on a map grid.
    `columns` is a scenario's `trace_columns`, or some of them, as in {"time": "sent (ms)"}.
    """
    if time_format is not None and (fault := fault_of(time_format)):
        raise InputError(f"--time-format '{time_format}' {fault}; write it like '%d/%m/%Y %H:%M'")
    time = _TIME._replace(time_format=time_format)
    cell = (cell or Cell()).model_copy(update={"radius_m": float(radius_m)})
    named = dict(columns or {})
    for key in named.keys() - TraceColumns.model_fields.keys():
        raise InputError(f"columns has no '{key}'; use {', '.join(TraceColumns.model_fields)}")
    cells = read_cells(Path(path), (time, *ANY_POSITION))
    cells.section, cells.named = "trace_columns", named
    kind, *others = position_kinds(cells)
    size = [as_named(cells, _SIZE)] if named.get("size") else _size_column(cells.headings)
    wanted = [as_named(cells, time), *kind, *size]
    times = TimeColumns(cells, wanted)
    found = locate(cells, wanted, times.headings())
    if (time_s := times.moments_s(found[0].at)) is None:
        time_s = _counted_s(cells, found[0])
    for row in np.flatnonzero(time_s < 0):
        raise cells.error(row, "the time is negative; count time from the start of the flight")
    positions = place_rows(cells, [found[1 : 1 + len(kind)], *others], cell)
    gn_m = positions.from_bs_m(cell, " in a new runs.sweep, since a policy is tied to its radius")
    payload_mbit = _sizes_mbit(cells, size)
    account_for(cells, positions.units, gn_m, cell)
    keys = (gn_m.imag, gn_m.real, time_s)
    order = np.lexsort(keys if payload_mbit is None else (payload_mbit, *keys))
    return Requests(
        time_s[order], gn_m[order], None if payload_mbit is None else payload_mbit[order]
    )


def _size_column(headings: dict[int, str]) -> list[Column]:
    """The one column that surely holds each request's size, if there is one."""
    sized = {
        at: text
        for at, text in headings.items()
        if size_factor(text) and not names_another(text, _SIZE)
    }
    for places in (
        [at for at, text in sized.items() if "payload" in words_of(text)],
        [at for at, text in sized.items() if names(text, _SIZE)],
        [at for at, text in sized.items() if has_size_unit(text) and len(words_of(text)) == 1],
    ):
        if places:
            return [_SIZE._replace(place=places[0])] if len(places) == 1 else []
    return []


def _sizes_mbit(cells: Cells, size: list[Column]) -> Floats | None:
    """The sizes, or None with a note on any column that might have held them."""
    for column in size:
        factor, sizes = factor_of(cells, column) or 1, cells.numbers(column.at)
        for row in np.flatnonzero(sizes <= 0):
            raise cells.error(row, "the size must be above 0; correct or delete the row")
        cells.used[column.at] = f"size, in units of {factor * 1e6:,.0f} bit"
        return sizes * factor
    unsure = (at for at, text in cells.unused.items() if has_size_unit(text) or names(text, _SIZE))
    if unread := " or ".join(map(cells.label, unsure)):
        fix = "to read one, set trace_columns.size='NAME (bytes)'"
        cells.notes.append(f"no size is read from {unread}, so all are traffic.payload_mbit; {fix}")
    return None


def _counted_s(cells: Cells, time: Column) -> Floats:
    """Numbers with no stated unit are seconds, unless they spell a date or a clock time."""
    factor, times = factor_of(cells, time), cells.numbers(time.at)
    cells.used[time.at] = f"time, in units of {factor or 1:g} s"
    if factor:
        return times * factor
    texts, heading = cells.columns[time.at], cells.headings[time.at]
    is_valid = all(map(_DIGITS.fullmatch, texts))
    is_padded = any(re.match(r"0\d{3}", text) for text in texts)
    is_said = is_valid and (is_padded or re.search(r"(?i)utc|gmt|clock|^date$", heading))
    fix = f"give --time-format '{format_of(max(texts, key=len))}'"
    if is_said or re.search(r"(?i)hhmm|mmss|yymm|ddmm|mmdd", heading):
        cause = f"'{texts[0]}' under {cells.label(time.at)} seems to be a clock time or a date"
        raise cells.error(0, f"{cause}; if it counts seconds, head it time (s), and if not, {fix}")
    if is_padded or (is_valid and times.min() >= 1e4):
        cells.notes.append(f"the times are read as seconds; if they are a clock or a date, {fix}")
    for unit, per_s in _FINER_UNITS.items():
        if _EPOCH_S[0] <= times.min() / per_s and times.max() / per_s <= _EPOCH_S[1]:
            cells.notes.append(f"the times are read as {unit} since 1970")
            cells.used[time.at] = f"time, in {unit}"
            return times / per_s
    if times.max() > _EPOCH_S[1]:
        cause = f"the time {times.max():.0f} is too large for seconds"
        raise cells.error(times.argmax(), f"{cause}; state its unit, as in time_ms, or {fix}")
    if _SERIAL_DAYS[0] < times.min() < _SERIAL_DAYS[1] and np.ptp(times) < 60 and (times % 1).any():
        cells.notes.append("the times are read as seconds; head a spreadsheet's dates time (days)")
    return times
