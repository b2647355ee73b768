"""Read a measured curve: throughput against ground distance."""

from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.files.tabular.cells import Cells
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


def read_pairs(path: Path, columns: tuple[Column, Column]) -> tuple[Cells, Floats, Floats]:
    """A file's distinct values of the first column, and the mean of the second at each."""
    cells = read_cells(path, columns)
    factors = {column.at: factor_of(cells, column) or 1 for column in locate(cells, columns)}
    values = np.column_stack([cells.numbers(at, with_gaps=True) * factors[at] for at in factors])
    for row, column in np.argwhere(values < 0):
        raise cells.error(row, f"the {columns[column].name} is negative; correct or delete it")
    if (gaps := np.isnan(values).any(axis=1)).any():
        first = cells.lines[gaps][0]
        cells.notes.append(f"skipped {gaps.sum():,} row(s) with a gap, the first on line {first}")
    distinct, at, samples = np.unique(values[~gaps, 0], return_inverse=True, return_counts=True)
    if (many := samples > 1).any():
        where = f"{many.sum():,} {columns[0].name}s"
        cells.notes.append(f"averaged {samples[many].sum():,} samples at {where}")
    return cells, distinct, np.bincount(at, values[~gaps, 1]) / samples


def read_curve(path: Path) -> Curve:
    """The curve in a two-column file. Samples at one distance are averaged, and gaps skipped."""
    cells, distance_m, rate_mbps = read_pairs(path, _COLUMNS)
    if len(distance_m) < 2:
        raise cells.error(0, "a curve needs two or more distances; add rows")
    if not rate_mbps.any():
        raise cells.error(0, "the throughput is zero in every row; check the columns")
    cells.tell()
    return Curve(
        source=str(path), distance_m=tuple(distance_m.tolist()), rate_mbps=tuple(rate_mbps.tolist())
    )
