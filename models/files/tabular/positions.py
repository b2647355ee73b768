"""Place a file's rows about the BS, check the reading against itself, and say what was read."""

import math
import re

import numpy as np

from models.arrays import Points
from models.errors import InputError, report_reading
from models.files.tabular.cells import Cells, listed
from models.files.tabular.columns import setting
from models.files.tabular.coordinates import read_points
from models.files.tabular.names import Column
from models.files.tabular.units import words_of
from models.scenario import Cell
from models.site import (
    Positions,
    could_be_degrees,
    datum_doubt,
    from_crs,
    look_like_degrees,
    map_crs,
)

# A site within this fraction of the cell's radius is more likely in other units than real.
_SMALL = 0.02
# Words of a column that may bear on position, time, size or weight.
_MAY_BEAR = re.compile(
    r"[xy]|utm.*|(east|north)(ing)?|lat.*(?<!ency)|lon.*|lng|coord.*|pos(ition)?|loc(ation)?|wkt"
    r"|geom.*|hemi.*|ns|ew|crs|epsg|srid|datum|proj.*|zone|offset|units?|uom|scale|factor|mult.*"
    r"|t|ts|.*time.*|date|day|month|year|hours?|min(utes?)?|sec(onds?)?|[mun]s|arrival|start|epoch"
    r"|size|payload|len(gth)?|volume|[kmg]?(bits?|bytes?)|[kmg]b"
    r"|weights?|wt?|count|number|qty|quantity|requests?|demand|load|traffic|population|priority"
)


def place_rows(cells: Cells, kinds: list[list[Column]], cell: Cell) -> Positions:
    """The positions of the kind that the BS is given in, checked against the other kinds."""
    if cell.bs_degrees is not None and cell.bs_grid_m is None and cells.row_word == "line":
        kinds = sorted(kinds, key=lambda kind: kind[0].name != "lon")
    (kind, *others), doubt = kinds, ""
    positions = _read(cells, kind, cell, False)
    for other_kind in others:
        try:
            other = _read(cells, other_kind, cell, True)
        except InputError:  # its columns then stay among those that are not read
            continue
        both = [" and ".join(cells.label(each.at) for each in k) for k in (kind, other_kind)]
        fault = positions.disagreement(other)
        doubt = f"{both[0]} disagree with {both[1]}: {fault}" if fault else doubt
        if other.in_degrees and not positions.in_degrees:
            is_far = cell.bs_grid_m is None and np.abs(positions.points).min() > cell.radius_m
            is_usable = other.is_known.all() and (cell.bs_grid_m is None or cell.bs_degrees)
            if (fault or is_far) and is_usable:
                positions, kind, both = other, other_kind, both[::-1]
            elif fault:
                flags = " ".join(setting(cells, each.name, each.at) for each in other_kind)
                raise cells.header_error(
                    f"{doubt}. If x and y are right, name them as {cells.section}.x and .y, and "
                    f"give cell.crs unless they are metres. To read the degrees, add {flags}"
                )
        cells.used |= {each.at: "as a check" * (each not in kind) for each in kinds[0] + other_kind}
        if fault or cells.row_word == "line":
            cells.notes.append(f"of its two kinds of position, {both[0]} are read")
    cells.notes += [doubt] * bool(doubt)
    return positions._replace(doubt=doubt)


def _read(cells: Cells, kind: list[Column], cell: Cell, with_gaps: bool) -> Positions:
    """Degrees if the headings or a CRS lead to them, and else metres."""
    points, unit = read_points(cells, kind, with_gaps)
    name, is_valid = kind[0].name, could_be_degrees(points)
    own = map_crs(cells.crs) if name == "point" else None
    # GeoJSON is said to be in degrees even where it is not.
    crs = own if own and (own.is_projected or is_valid) else map_crs(cell.crs)
    if crs and (name != "lon" or crs.is_geographic):
        if own and cell.crs and not crs.equals(cell.crs):
            cells.notes.append(f"it is read in its own CRS, {crs.name}, and not in cell.crs")
        positions = from_crs(points, unit, crs, cell, cells.name_of)
        if positions.in_degrees and not with_gaps and (doubt := datum_doubt(points[0], crs)):
            cells.notes.append(doubt)
        return positions
    if name == "lon":
        return Positions(points, True, cells.name_of, "degrees")
    if unit is None and look_like_degrees(points, cell):
        if name == "point":
            return Positions(points, True, cells.name_of, "longitude and latitude in degrees")
        lon, lat = kind if np.nanmax(np.abs(points.imag)) <= 90 else kind[::-1]
        flags = f"{setting(cells, 'lon', lon.at)} {setting(cells, 'lat', lat.at)}"
        cause = f"x and y such as {points[0].real:.8g}, {points[0].imag:.8g} look like degrees"
        fix = "head each lat or lon, or head them x (m), y (m) if they are metres"
        raise cells.error(0, f"{cause}; {fix}. If {cells.label(lon.at)} is longitude, add {flags}")
    if unit is None and is_valid and (points != points.round(3)).all() and not with_gaps:
        cells.notes.append("x and y are read as metres, though all of them could be degrees")
    units = "taken as metres" if unit is None else f"in units of {unit:g} m"
    return Positions(points, False, cells.name_of, "metres" if unit == 1 else units)


def account_for(cells: Cells, units: str, gn_m: Points, cell: Cell) -> None:
    """Note what may bear on the result and was not read, and report what was."""
    reach_m = np.abs(gn_m).max()
    if len(cells.lines) > 1 and reach_m < _SMALL * cell.radius_m and (reach_m or "deg" in units):
        cause = f"a site within {reach_m:.3g} m of the BS is implausibly small for its cell"
        cells.notes.append(f"{cause}; check the columns, and whether they are in km or degrees")
    bearing = [
        cells.label(at)
        for at, text in cells.unused.items()
        if any(map(_MAY_BEAR.fullmatch, words_of(text)))
        or re.fullmatch(r"(?i)[nsew]|point.*\)|.*\d:\d\d.*", cells.first(at))
    ]
    bearing += [f"line {at}" for at, text in cells.titles.items() if re.search("EPSG|CRS", text)]
    if bearing := [label for label in bearing if not any(label in each for each in cells.notes)]:
        cells.notes.append(f"{listed(bearing)} may matter but went unread (see {cells.section}.*)")
    cells.tell()
    uses: dict[str, list[str]] = {}
    for at in cells.headings:
        use = cells.used.get(at, "not read") or f"position, {units}"
        uses.setdefault(use, []).append(cells.label(at))
    columns = "; ".join(f"{listed(labels)} ({use})" for use, labels in uses.items())
    report_reading(
        f"{cells.source}: {len(cells.lines):,} row(s) at {len(np.unique(gn_m)):,} place(s); "
        f"{columns}; {np.ptp(gn_m.real):,.0f} m east to west by {np.ptp(gn_m.imag):,.0f} m "
        f"north to south, out to {math.ceil(reach_m):,} m from the BS"
    )
