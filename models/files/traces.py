"""Read a request trace: when each request arrives, from where, and how large it is."""

from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.decisions.requests import Requests
from models.errors import InputError
from models.files.columns import Columns, read_columns
from models.files.names import Column, names, names_another
from models.files.positions import ANY_POSITION, position_columns, positions_in
from models.files.time_formats import fault_of
from models.files.time_spellings import format_of
from models.files.units import has_size_unit, size_factor, stated_factors, words_of
from models.scenario import Cell

_TIME = Column(
    "time",
    "time",
    ("time", "t", "timestamp", "arrival", "datetime", "date", "epoch", "ts"),
    ("start", "begin"),
)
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


def read_trace(
    path: str | Path, radius_m: float, time_format: str | None = None, cell: Cell | None = None
) -> Requests:
    """The requests in a file of times, positions and perhaps sizes, in order of time.

    `time_format` says in strptime codes how the times are written, as in "%d/%m/%Y %H:%M".
    A scenario's `cell` says where the BS stands, for positions in degrees or on a map grid.
    """
    if time_format is not None and (fault := fault_of(time_format)):
        raise InputError(f"--time-format '{time_format}' {fault}; write it like '%d/%m/%Y %H:%M'")
    time = _TIME._replace(time_format=time_format)
    cell = (cell or Cell()).model_copy(update={"radius_m": float(radius_m)})
    table = read_columns(
        Path(path),
        (time, *ANY_POSITION),
        choose=lambda headings: [time, *position_columns(headings, cell), *_size_column(headings)],
    )
    time_s = _in_seconds(table) if table.layout.factors[0] is None else table.values[:, 0]
    positions = positions_in(table, cell)
    for row in np.flatnonzero(time_s < 0):
        raise table.error(row, "the time is negative; count time from the start of the flight")
    gn_m = positions.from_bs_m(cell, " in a new runs.sweep, since a policy is tied to its radius")
    payload_mbit = _sizes_mbit(table)
    table.tell()
    order = np.lexsort((table.values[:, -1], gn_m.imag, gn_m.real, time_s))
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


def _sizes_mbit(table: Columns) -> Floats | None:
    """The sizes, or None with a note on any column that might have held them."""
    if table.layout.wanted[-1].quantity == "size":
        for row in np.flatnonzero(table.values[:, -1] <= 0):
            raise table.error(row, "the size must be above 0; correct or delete the row")
        return table.values[:, -1]
    if unread := [
        f"'{text}'"
        for text in table.layout.headings.values()
        if has_size_unit(text) or (names(text, _SIZE) and not stated_factors(text, "length"))
    ]:
        table.notes.append(
            f"no size is read from {' or '.join(unread)}, so each request has "
            "traffic.payload_mbit; to read sizes, head one column payload (Mbit) or payload (bytes)"
        )
    return None


def _in_seconds(table: Columns) -> Floats:
    """Times with no stated unit are seconds, unless only another reading makes a date of them."""
    times = table.values[:, 0]
    for unit, per_s in _FINER_UNITS.items():
        if _EPOCH_S[0] <= times.min() / per_s and times.max() / per_s <= _EPOCH_S[1]:
            table.notes.append(f"the times are read as {unit} since 1970")
            return times / per_s
    if times.max() > _EPOCH_S[1]:
        raise table.error(
            times.argmax(),
            f"the time {times.max():.0f} is too large for seconds; "
            "state its unit, as in time_ms, or if it is a date give "
            f"--time-format '{format_of(f'{times.max():.0f}')}'",
        )
    if _SERIAL_DAYS[0] < times.min() < _SERIAL_DAYS[1] and np.ptp(times) < 60 and (times % 1).any():
        table.notes.append("the times are read as seconds; head a spreadsheet's dates time (days)")
    return times
