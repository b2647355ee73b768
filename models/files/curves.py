"""Read a measured curve: throughput against ground distance."""

from pathlib import Path

import numpy as np

from models.files.tabular.columns import factor_of, locate
from models.files.tabular.names import Column
from models.files.tabular.sources import read_cells
from models.scenario import Curve

_DISTANCE_WORDS = "distance", "dist", "range", "radius", "separation"
_RATE_WORDS = "throughput", "rate", "bitrate", "datarate", "capacity", "goodput", "tput"
_COLUMNS = (
    Column("distance", "length", _DISTANCE_WORDS, ("d", "r", "x")),
    Column("throughput", "throughput", _RATE_WORDS, ("r", "y")),
)


def read_curve(path: Path) -> Curve:
    """The curve in a two-column file. Samples at one distance are averaged, and gaps skipped."""
    cells = read_cells(path, _COLUMNS)
    factors = {column.at: factor_of(cells, column) or 1 for column in locate(cells, _COLUMNS)}
    values = np.column_stack([cells.numbers(at, with_gaps=True) * factors[at] for at in factors])
    for row, column in np.argwhere(values < 0):
        raise cells.error(row, f"the {_COLUMNS[column].name} is negative; correct or delete it")
    if (gaps := np.isnan(values).any(axis=1)).any():
        first = cells.lines[gaps][0]
        cells.notes.append(f"skipped {gaps.sum():,} row(s) with a gap, the first on line {first}")
    distance_m, at, samples = np.unique(values[~gaps, 0], return_inverse=True, return_counts=True)
    rate_mbps = np.bincount(at, values[~gaps, 1]) / samples
    if (many := samples > 1).any():
        cells.notes.append(f"averaged {samples[many].sum():,} samples at {many.sum():,} distances")
    if len(distance_m) < 2:
        raise cells.error(0, "a curve needs two or more distances; add rows")
    if not rate_mbps.any():
        raise cells.error(0, "the throughput is zero in every row; check the columns")
    cells.tell()
    return Curve(
        source=str(path), distance_m=tuple(distance_m.tolist()), rate_mbps=tuple(rate_mbps.tolist())
    )
