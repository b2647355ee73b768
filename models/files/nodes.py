"""Read a site's nodes: a list of GNs with optional weights, or a trace."""

from pathlib import Path

import numpy as np

from models.errors import InputError
from models.files.numbers import is_number
from models.files.tabular.cells import listed
from models.files.tabular.columns import as_named, locate
from models.files.tabular.coordinates import ANY_POSITION, position_kinds
from models.files.tabular.names import Column, names
from models.files.tabular.positions import account_for, place_rows
from models.files.tabular.sources import read_cells
from models.scenario import MAX_NODES, Cell, NodeColumns, Nodes
from models.site import merged

_WEIGHT = Column("weight", "weight", ("weight", "weights"), example="weight")


def read_nodes(path: Path, cell: Cell, columns: NodeColumns) -> Nodes:
    """The distinct places in a file, in metres or degrees. Without weights, a row counts once."""
    cells = read_cells(path, ANY_POSITION)
    cells.section, cells.named = "node_columns", dict(columns)
    kind, *others = position_kinds(cells)
    if len(cells.columns) > 2 and not any(cells.headings.values()) and kind[0].place is None:
        flags = "--set node_columns.x=1 --set node_columns.y=2 --set node_columns.weight=3"
        cause = "columns with no headings could be x, y, weight or time, x, y"
        raise cells.header_error(f"{cause}; head them, or for the first add {flags}")
    is_weighted = columns.weight or any(names(text, _WEIGHT) for text in cells.headings.values())
    found = locate(cells, kind + [as_named(cells, _WEIGHT)] * bool(is_weighted))
    positions = place_rows(cells, [found[: len(kind)], *others], cell)
    weight = cells.numbers(found[-1].at) if is_weighted else np.ones(len(cells.lines))
    if is_weighted:
        cells.used[found[-1].at] = "weight"
    elif cells.unused:
        numeric = listed(cells.label(at) for at in cells.unused if is_number(cells.first(at)))
        offer = f"; if one of {numeric} holds it, name that as node_columns.weight" * bool(numeric)
        cells.notes.append(f"no column is headed weight, so each row counts once{offer}")
    for row in np.flatnonzero(weight < 0):
        raise cells.error(row, f"the weight {weight[row]:g} is negative; write 0 or more")
    if not weight.any():
        raise cells.error(0, "every weight is zero; give some node a weight above 0")
    if not weight.all():
        cells.notes.append(f"weight 0 leaves out row(s) {listed(cells.lines[weight == 0])}")
    rows, weight = merged(positions.points, weight)
    if len(rows) > MAX_NODES:
        cause = f"has {len(rows):,} distinct positions and the limit is {MAX_NODES:,}"
        raise InputError(f"{cells.source} {cause}; round them so that near ones merge, or cut rows")
    positions = positions.only(rows)
    account_for(cells, positions.units, positions.from_bs_m(cell), cell)
    east, north = ("lon", "lat") if positions.in_degrees else ("x_m", "y_m")
    values: dict[str, np.ndarray] = {east: positions.points.real, north: positions.points.imag}
    values |= {"weight": weight} | ({"line": cells.lines[rows]} if cells.row_word == "line" else {})
    return Nodes(source=str(path), **{name: each.tolist() for name, each in values.items()})
