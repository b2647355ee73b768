"""The cells of a text file, of a workbook's sheet, or of the points in a GIS file's layer."""

import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from models.arrays import Points
from models.errors import InputError
from models.files.maps.formats import has_features
from models.files.tabular.cells import TEXT, Cells, listed
from models.files.tabular.names import Column, names
from models.files.tabular.rows import split_text
from models.files.tabular.units import stated_factors
from models.files.tabular.workbooks import is_workbook, read_sheets
from models.files.text import as_text, file_and_part, read_bytes
from models.site import datum_doubt, map_crs, to_wgs84


def read_cells(path: Path, wanted: Sequence[Column]) -> Cells:
    """`wanted` marks the header and the rows. `book.xlsx#Sheet2` names a sheet or a layer."""
    path, part = file_and_part(path)
    raw = read_bytes(path)
    if is_workbook(raw, path):
        return _of_workbook(path, raw, part, wanted)
    if wanted[-1].name == "y" and has_features(raw):
        return _of_features(path, part)
    if part:
        raise InputError(f"{path} has no sheets or layers; drop #{part}")
    text = as_text(raw, path)
    del raw
    return split_text(str(path), text, wanted)


def _of_workbook(path: Path, raw: bytes, name: str | None, wanted: Sequence[Column]) -> Cells:
    """The visible sheet whose headings fit best. A fault in its rows is no reason for another."""
    sheets, found, faults = read_sheets(raw, path), {}, {}
    if name is not None and name not in sheets:
        raise InputError(f"{path} has no sheet '{name}'; its sheets are {listed(sheets)}")
    for each in [name] if name else sheets:
        try:
            found[each] = split_text(f"{path}#{each}", sheets[each].text, wanted, "\t")
        except InputError as fault:
            faults[len(sheets[each].text)] = fault
    if not found:
        raise faults[max(faults)]
    fits = {each: _fit(found[each], wanted) for each in found if name or sheets[each].is_visible}
    if not fits:
        example = f"{path.name}#{next(iter(found))}"
        raise InputError(f"only hidden sheets of {path} have such data; name one, as in {example}")
    best = _the_one(path, "sheets", [each for each in fits if fits[each] == max(fits.values())])
    cells = found.pop(best)
    if found:
        cells.notes.append(f"the numbers on the sheet(s) {listed(found)} are not read")
    if hidden := sorted(sheets[best].hidden_rows.intersection(cells.lines.tolist())):
        cells.notes.append(f"the hidden or filtered row(s) {listed(hidden)} are read like the rest")
    return cells


def _fit(cells: Cells, wanted: Sequence[Column]) -> tuple[int, bool, bool]:
    headings = list(cells.headings.values())
    named = sum(
        any(names(text, column) or stated_factors(text, column.quantity) for text in headings)
        for column in wanted
    )
    return named, named == len(wanted) or len(headings) == len(wanted), any(headings)


def _the_one(path: Path, parts: str, found: list[str]) -> str:
    if len(found) > 1:
        fix = f"name one, as in {shlex.quote(f'{path}#{found[0]}')}"
        raise InputError(f"{path} has such data on the {parts} {listed(found)}; {fix}")
    return found[0]


def _of_features(path: Path, layer: str | None) -> Cells:
    """A row for each point: its WKT, then its feature's properties."""
    from models.files.maps.features import blaming, read_features
    from models.zones import parts_of

    notes: list[str] = []
    source = str(path) + f"#{layer}" * bool(layer)
    points, left_out = [], Counter[str]()
    for number, feature in enumerate(read_features(path, notes.append, layer), 1):
        with blaming(path, f"feature {number}"):
            volumes = [each for each in feature.volumes if each.shape is not None]
        parts = [(part, each.crs) for each in volumes for part in parts_of(each.shape)]
        for part, crs in parts or [(None, None)]:
            if part and part.geom_type == "Point":
                points.append((number, complex(part.x, part.y), crs, feature))
            else:
                left_out[f"{part.geom_type if part else 'no geometry'} in {feature.layer}"] += 1
    others = listed(f"{count:,} with {kind}" for kind, count in left_out.items())
    if not points:
        found = "; ".join([f"features left out: {others or 'none'}", *notes])
        raise InputError(f"found no points in {source} ({found}); give each GN as a point")
    numbers, places, systems, owners = zip(*points, strict=True)
    layers = list(dict.fromkeys(each.layer for each in owners))
    if any(each.format != "kml" for each in owners):  # whose layers are only folders
        _the_one(path, "layers", layers)
        _the_one(path, "layers", list(dict.fromkeys(each.member for each in owners)))
    elif len(layers) > 1:
        notes.append(f"the folders {listed(layers)} are all read; add #NAME to the path for one")
    if left_out:
        notes.append(f"only points are read, which leaves out features: {others}")
    if len(set(numbers)) < len(numbers):
        notes.append("each point of a multi-point counts as a row, with all of its properties")
    xy, crs = _in_one_crs(np.array(places), systems, source, notes)
    shapes = [f"POINT ({each.real!r} {each.imag!r})" for each in xy.tolist()]
    texts = [("geometry", np.array(shapes, TEXT))]
    for key in dict.fromkeys(key for each in owners for key in each.properties):
        values = (str(each.properties.get(key)).strip() for each in owners)
        column = np.array(["" if text in ("None", "nan") else text for text in values], TEXT)
        if (column != "").any():
            texts.append((key, column))
    headings, columns = (dict(enumerate(each)) for each in zip(*texts, strict=True))
    return Cells(source, columns, headings, np.array(numbers), notes, crs=crs, row_word="feature")


def _in_one_crs(
    points: Points, systems: Sequence[str | None], source: str, notes: list[str]
) -> tuple[Points, str | None]:
    """The points and their CRS, which is WGS 84 if they come in several."""
    if len(set(systems)) == 1:
        return points, systems[0]
    for name in dict.fromkeys(systems):
        if not (crs := map_crs(name)):
            raise InputError(f"{source}: pyproj knows no CRS {name!s:.60}; save the file in WGS 84")
        rows = np.array([each == name for each in systems])
        notes += filter(None, [datum_doubt(points[rows][0], crs)])
        points[rows] = to_wgs84(points[rows], crs)
    return points, "EPSG:4326"
