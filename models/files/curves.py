"""Read a measured curve: throughput against ground distance."""

from pathlib import Path

import numpy as np

from models.files.columns import read_columns
from models.files.headings import Column
from models.scenario import Curve

_COLUMNS = (
    Column("distance", "length", frozenset({"distance", "dist", "range", "radius"})),
    Column(
        "throughput",
        "throughput",
        frozenset({"throughput", "rate", "bitrate", "datarate", "capacity"}),
    ),
)


def read_curve(path: Path) -> Curve:
    """The curve in a two-column file. Rows may come in any order."""
    table = read_columns(path, _COLUMNS)
    for row, column in np.argwhere(table.values < 0):
        raise table.error(
            row, f"the {_COLUMNS[column].name} is negative; correct or delete the row"
        )
    values, rows = np.unique(table.values, axis=0, return_index=True)
    distance_m, rate_mbps = values.T
    for first in np.flatnonzero(np.diff(distance_m) == 0):
        earlier, later = sorted(rows[first : first + 2])
        raise table.error(
            later,
            f"line {table.lines[earlier]} gives another throughput at {distance_m[first]:g} m; "
            "keep one row for each distance",
        )
    if len(values) < 2:
        raise table.error(0, "a curve needs two or more distances; add rows")
    if not rate_mbps.any():
        raise table.error(0, "the throughput is zero in every row; check the columns")
    return Curve(
        source=str(path), distance_m=tuple(distance_m.tolist()), rate_mbps=tuple(rate_mbps.tolist())
    )
