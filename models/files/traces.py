"""Read a request trace: when each request arrives, and from where."""

from pathlib import Path

import numpy as np

from models.decisions.requests import EDGE_MARGIN, Requests
from models.files.columns import read_columns
from models.files.headings import Column

_COLUMNS = (
    Column("time", "time", frozenset({"time", "t", "timestamp", "arrival"})),
    Column("x", "length", frozenset({"x", "east", "easting"})),
    Column("y", "length", frozenset({"y", "north", "northing"})),
)


def read_trace(path: str | Path, radius_m: float) -> Requests:
    """The requests in a file of time, x and y, in order of time. The BS is at (0, 0)."""
    table = read_columns(Path(path), _COLUMNS)
    time_s, x_m, y_m = table.values.T
    gn_m = x_m + 1j * y_m
    for row in np.flatnonzero(time_s < 0):
        raise table.error(row, "the time is negative; count time from the start of the flight")
    for row in np.flatnonzero(np.abs(gn_m) > radius_m * (1 + EDGE_MARGIN)):
        raise table.error(
            row,
            f"x and y lie {abs(gn_m[row]):g} m from the BS, outside the cell of {radius_m:g} m; "
            "give positions relative to the BS",
        )
    order = np.lexsort((y_m, x_m, time_s))
    return Requests(time_s[order], gn_m[order])
