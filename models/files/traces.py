"""Read a request trace: when each request arrives, and from where."""

from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.decisions.requests import EDGE_MARGIN, Requests
from models.errors import InputError
from models.files.columns import Columns, read_columns
from models.files.names import Column
from models.files.time_formats import fault_of
from models.files.time_spellings import format_of

_POLAR = ("r", "radius", "range", "distance")
_COLUMNS = (
    Column(
        "time",
        "time",
        ("time", "t", "timestamp", "arrival", "datetime", "date", "epoch", "ts"),
        ("start", "begin"),
    ),
    Column("x", "length", ("x", "east", "easting"), never=_POLAR),
    Column("y", "length", ("y", "north", "northing"), never=_POLAR),
)
# The seconds since 1970 of dates from 1990 to 2100. No trace runs for that many in another unit.
_EPOCH_S = 6e8, 4e9
# The same years as a spreadsheet counts them.
_SERIAL_DAYS = 33_000, 73_000
_FINER_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


def read_trace(path: str | Path, radius_m: float, time_format: str | None = None) -> Requests:
    """The requests in a file of time, x and y, in order of time. The BS is at (0, 0).

    `time_format` says in strptime codes how the times are written, as in "%d/%m/%Y %H:%M".
    """
    if time_format is not None and (fault := fault_of(time_format)):
        raise InputError(f"--time-format '{time_format}' {fault}; write it like '%d/%m/%Y %H:%M'")
    table = read_columns(Path(path), (_COLUMNS[0]._replace(time_format=time_format), *_COLUMNS[1:]))
    time_s, x_m, y_m = table.values.T
    if table.layout.factors[0] is None:
        time_s = _in_seconds(table)
    if not any(table.layout.factors[1:]) and _look_like_degrees(table.values[:, 1:], radius_m):
        raise table.error(
            0,
            f"x and y such as {x_m[0]:.8g}, {y_m[0]:.8g} look like degrees of longitude and "
            "latitude; give metres from the BS, or head them x (m), y (m) if they are metres",
        )
    gn_m = x_m + 1j * y_m
    for row in np.flatnonzero(time_s < 0):
        raise table.error(row, "the time is negative; count time from the start of the flight")
    for row in np.flatnonzero(np.abs(gn_m) > radius_m * (1 + EDGE_MARGIN)):
        raise table.error(
            row,
            f"x and y lie {abs(gn_m[row]):g} m from the BS, outside the cell of {radius_m:g} m; "
            "give positions relative to the BS",
        )
    table.tell()
    order = np.lexsort((y_m, x_m, time_s))
    return Requests(time_s[order], gn_m[order])


def _look_like_degrees(positions: Floats, radius_m: float) -> bool:
    """Whether `positions[row, axis]` are valid degrees that, as metres, would be a single spot."""
    positions = positions[positions.any(axis=1)]  # a receiver with no fix writes 0, 0
    if not len(positions):
        return False
    nearer, farther = np.sort(np.abs(positions).max(axis=0))
    spread = np.ptp(positions, axis=0).max()
    # One fixed position is ordinary in metres, unless it is given to under a millimetre.
    is_fine = (positions != positions.round(0 if spread else 3)).any(axis=0).all()
    return bool(nearer <= 90 and 1 < farther <= 360 and spread < min(1, radius_m / 50) and is_fine)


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
