"""Read a measured curve: throughput against ground distance."""

from pathlib import Path

import numpy as np

from models.files.columns import read_columns
from models.files.names import Column
from models.scenario import Curve

_COLUMNS = (
    Column(
        "distance", "length", ("distance", "dist", "range", "radius", "separation"), ("d", "r", "x")
    ),
    Column(
        "throughput",
        "throughput",
        ("throughput", "rate", "bitrate", "datarate", "capacity", "goodput", "tput"),
        ("r", "y"),
    ),
)


def read_curve(path: Path) -> Curve:
    """The curve in a two-column file. Samples at one distance are averaged, and gaps skipped."""
    table = read_columns(path, _COLUMNS, skip_gaps=True)
    for row, column in np.argwhere(table.values < 0):
        raise table.error(
            row, f"the {_COLUMNS[column].name} is negative; correct or delete the row"
        )
    distance_m, at, samples = np.unique(table.values[:, 0], return_inverse=True, return_counts=True)
    rate_mbps = np.bincount(at, table.values[:, 1]) / samples
    if (repeated := samples > 1).any():
        table.notes.append(
            f"averaged {samples[repeated].sum():,} samples at {repeated.sum():,} distance(s)"
        )
    if len(distance_m) < 2:
        raise table.error(0, "a curve needs two or more distances; add rows")
    if not rate_mbps.any():
        raise table.error(0, "the throughput is zero in every row; check the columns")
    table.tell()
    return Curve(
        source=str(path), distance_m=tuple(distance_m.tolist()), rate_mbps=tuple(rate_mbps.tolist())
    )
