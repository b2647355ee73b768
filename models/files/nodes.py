"""Read a site's nodes: a list of GNs with optional weights, or a trace."""

from pathlib import Path

import numpy as np

from models.errors import InputError
from models.files.columns import read_columns
from models.files.names import Column, names
from models.files.positions import ANY_POSITION, position_columns, positions_in
from models.scenario import MAX_NODES, Cell, Nodes
from models.site import merged

_WEIGHT = Column("weight", "weight", ("weight", "weights"), example="weight")


def read_nodes(path: Path, cell: Cell) -> Nodes:
    """The distinct places in a file, in its own coordinates. Without weights, a row counts once."""

    def choose(headings: dict[int, str]) -> list[Column]:
        if len(headings) > 2 and not any(headings.values()):
            raise ValueError("columns with no headings could be x, y, weight or time, x, y")
        has_weight = any(names(text, _WEIGHT) for text in headings.values())
        return position_columns(headings, cell) + [_WEIGHT] * has_weight

    table = read_columns(path, ANY_POSITION, choose=choose)
    positions, is_weighted = positions_in(table, cell), _WEIGHT in table.layout.wanted
    weight = table.values[:, 2] if is_weighted else np.ones(len(table.values))
    if not is_weighted and len(table.layout.headings) > 2:
        table.notes.append("no column is headed weight, so each row counts once")
    for row in np.flatnonzero(weight < 0):
        raise table.error(row, f"the weight {weight[row]:g} is negative; write 0 or more")
    if not weight.any():
        raise table.error(0, "every weight is zero; give some node a weight above 0")
    rows, weight = merged(positions.points, weight)
    if len(rows) > MAX_NODES:
        raise InputError(
            f"{table.source} has {len(rows):,} distinct positions and the limit is {MAX_NODES:,}; "
            "round them, so that near ones merge, or keep fewer rows"
        )
    table.tell()
    east, north = ("lon", "lat") if positions.in_degrees else ("x_m", "y_m")
    points = positions.points[rows]
    columns = {east: points.real, north: points.imag, "weight": weight, "line": table.lines[rows]}
    return Nodes(source=str(path), **{name: values.tolist() for name, values in columns.items()})
