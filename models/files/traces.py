"""Read a request trace: when each request arrives, and from where."""

from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.decisions.requests import EDGE_MARGIN, Requests
from models.files.columns import Columns, read_columns
from models.files.names import Column

_POLAR = ("r", "radius", "range", "distance")
_COLUMNS = (
    Column(
        "time", "time", ("time", "t", "timestamp", "arrival", "datetime", "date", "epoch", "ts")
    ),
    Column("x", "length", ("x", "east", "easting"), never=_POLAR),
    Column("y", "length", ("y", "north", "northing"), never=_POLAR),
)
# The seconds since 1970 of dates from 1990 to 2100. No trace runs for that many in another unit.
_EPOCH_S = 6e8, 4e9
# The same years as a spreadsheet counts them.
_SERIAL_DAYS = 33_000, 73_000
_FINER_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


def read_trace(path: str | Path, radius_m: float) -> Requests:
    """The requests in a file of time, x and y, in order of time. The BS is at (0, 0)."""
    table = read_columns(Path(path), _COLUMNS)
    time_s, x_m, y_m = table.values.T
    if table.layout.factors[0] is None:
        time_s = _in_seconds(table)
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
            "state its unit, as in time_ms, or write it as 2024-05-01T10:00:00",
        )
    if _SERIAL_DAYS[0] < times.min() < _SERIAL_DAYS[1] and np.ptp(times) < 60 and (times % 1).any():
        table.notes.append("the times are read as seconds; head a spreadsheet's dates time (days)")
    return times
