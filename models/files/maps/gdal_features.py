"""The features of a shapefile or a GeoPackage.

GDAL would follow a URL, a /vsi path or a file that points to others. So it only sees copies, under
names of our own, of files whose first bytes leave it no choice of driver.
"""

import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.raw

from models.files.maps.shapes import Feature, Note, Volume
from models.files.maps.wkb import wkb_volume
from models.files.tabular.cells import listed

_HEADER_BYTES = 100
_BLOB = "geometry as stored"
# The bytes of a GeoPackage geometry's bounding box, by the code in its flags.
_ENVELOPE_BYTES = {0: 0, 1: 32, 2: 48, 3: 48, 4: 64}


def shapefile_features(shp: bytes, sidecars: dict[str, bytes], note: Note) -> Iterator[Feature]:
    """GDAL passes over damage in silence, so the three files are first checked by each other."""
    has_shape = _indexed_records(shp, sidecars.get(".shx"))
    if ".dbf" in sidecars:
        _check_table(sidecars[".dbf"], len(has_shape))
    else:
        note("its .dbf file is missing, so the features have no properties")
    with gdal_copy(shp, ".shp", sidecars, note) as copy:
        about, ids, shapes, columns = pyogrio.raw.read(
            copy, force_2d=True, return_fids=True, datetime_as_string=True
        )
    if sidecars.get(".prj", b"").strip() and not about["crs"]:
        note("its .prj file cannot be read, so it states no CRS")
    if deleted := sorted(set(range(len(has_shape))) - set(ids.tolist())):
        note(f"its .dbf file marks record(s) {listed(at + 1 for at in deleted)} as deleted")
    shapes = [None] * len(ids) if shapes is None else shapes
    for at, wkb, properties in zip(ids, shapes, gdal_rows(about, ids, columns), strict=True):
        yield Feature(properties, _of_record(wkb, has_shape[at], about["crs"]), "shp")


def _indexed_records(shp: bytes, shx: bytes | None) -> list[bool]:
    """Whether each record has a shape. Lengths and places are counted in pairs of bytes."""
    if shx is None:
        raise ValueError("its .shx file is missing")
    # Some programs get the length in one header wrong, so it takes both to show a loss.
    is_short = [len(raw) < 2 * int.from_bytes(raw[24:28]) for raw in (shp, shx)]
    if all(is_short) or min(len(shp), len(shx)) < _HEADER_BYTES:
        raise ValueError("its .shp or .shx file is cut short")
    count = (len(shx) - _HEADER_BYTES) // 8
    index = 2 * np.frombuffer(shx, ">u4", 2 * count, _HEADER_BYTES).reshape(-1, 2).astype(int)
    has_shape, last_end = list[bool](), _HEADER_BYTES
    for start, listed_size in index.tolist():
        size = 2 * int.from_bytes(shp[start + 4 : start + 8])
        if len(record := shp[start : start + 8 + size]) < 8 + size:
            raise ValueError(f"its .shp file is cut short at record {len(has_shape) + 1}")
        if listed_size not in (size, size + 8):  # some count the record's own header
            raise ValueError(f"its .shp and .shx files disagree at record {len(has_shape) + 1}")
        kind = int.from_bytes(record[8:12], "little")
        # Only a single point has no counts of parts and points after its type and its box.
        has_shape.append(kind != 0 and (kind % 10 == 1 or any(record[44:52])))
        last_end = max(last_end, start + len(record))
    if any(shp[last_end : last_end + 12][4:]):
        raise ValueError("its .shp file has more records than its .shx file lists")
    return has_shape


def _check_table(dbf: bytes, shapes: int) -> None:
    rows, header_bytes, row_bytes = struct.unpack_from("<IHH", dbf.ljust(12, b"\xff"), 4)
    if len(dbf) < header_bytes + rows * row_bytes:
        raise ValueError("its .dbf file is cut short")
    if rows != shapes:
        raise ValueError(f"its .shp file has {shapes:,} record(s) and its .dbf file has {rows:,}")


def _of_record(wkb: bytes | None, has_shape: bool, crs: str | None) -> Iterator[Volume]:
    if wkb is not None:
        yield wkb_volume(wkb, crs)
    elif has_shape:
        raise ValueError("its geometry is damaged")


def geopackage_features(gpkg: bytes, sidecars: dict[str, bytes], note: Note) -> list[Feature]:
    """Geometry is taken as stored, since GDAL cuts across arcs and blanks what it cannot read."""
    found = []
    with gdal_copy(gpkg, ".gpkg", sidecars, note) as copy:
        for layer, _ in pyogrio.list_layers(copy):
            info = pyogrio.read_info(copy, layer=layer)
            if layer == "layer_styles" and not info["geometry_name"]:  # QGIS keeps its colours here
                continue
            blob = f"hex({_quoted(info['geometry_name'])})" if info["geometry_name"] else "''"
            fields = [*map(_quoted, info["fields"]), f"{blob} AS {_quoted(_BLOB)}"]
            order = f" ORDER BY {_quoted(info['fid_column'])}" * bool(info["fid_column"])
            query = f"SELECT {', '.join(fields)} FROM {_quoted(layer)}{order}"
            about, ids, _, columns = pyogrio.raw.read(
                copy, sql=query, return_fids=True, datetime_as_string=True
            )
            for properties in gdal_rows(about, ids, columns):
                volumes = _of_blob(bytes.fromhex(properties.pop(_BLOB)), info["crs"])
                found.append(Feature(properties, volumes, "gpkg", (layer,)))
    return found


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _of_blob(blob: bytes, crs: str | None) -> Iterator[Volume]:
    if not blob:
        return
    envelope_bytes = _ENVELOPE_BYTES.get(int.from_bytes(blob[3:4]) >> 1 & 7)
    if not blob.startswith(b"GP") or envelope_bytes is None:
        raise ValueError("its geometry is damaged")
    yield wkb_volume(blob[8 + envelope_bytes :], crs)


def gdal_rows(about: dict[str, Any], ids: Any, columns: Any) -> list[dict[str, Any]]:
    """The properties of each feature that GDAL has read."""
    rows = zip(ids, *(each.tolist() for each in columns), strict=True)
    return [dict(zip(about["fields"], values, strict=True)) for _, *values in rows]


@contextmanager
def gdal_copy(raw: bytes, suffix: str, sidecars: dict[str, bytes], note: Note) -> Iterator[str]:
    """The path of a copy. Whatever GDAL complains of meanwhile is noted."""
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(record=True, action="always") as complaints,
    ):
        for end, contents in (sidecars | {suffix: raw}).items():
            Path(folder, f"copy{end}").write_bytes(contents)
        yield str(Path(folder, f"copy{suffix}"))
    texts = (str(each.message) for each in complaints if each.category is RuntimeWarning)
    for text in dict.fromkeys(texts):
        note(f"GDAL says: {text}")
