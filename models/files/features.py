"""The features of a GIS file: GeoJSON, KML, KMZ, GPX, GeoPackage, or a shapefile, zipped or not.

GDAL would follow a URL, a /vsi path or a file that points to others. So it only sees copies,
under names of our own, of files whose contents were found to be in one of these formats.
"""

import json
import re
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from models.errors import InputError
from models.files.text import as_text, check_unpacked_size, read_bytes

_SHAPEFILE, _SQLITE, _ZIP = b"\0\0\x27\x0a", b"SQLite format 3", b"PK\x03\x04"
_MARKUP = re.compile(rb'\s*(\{\s*"|\[\s*[{\[]|<(\?xml|!--|kml|gpx|OGR))')
_IN_ARCHIVES = (".kml", ".shp", ".gpkg", ".geojson", ".gpx")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal")


class Feature(NamedTuple):
    """A Shapely geometry or None, in a CRS that pyproj takes or None if the file states none."""

    geometry: Any
    properties: dict[str, Any]
    layer: str
    crs: str | None


def has_features(raw: bytes) -> bool:
    """Whether a file's contents are for this reader to read or refuse."""
    if raw.startswith(_ZIP):
        return any(suffix.encode() in raw.lower() for suffix in _IN_ARCHIVES)
    start = raw[:200].translate(None, b"\0\xef\xbb\xbf\xfe\xff")  # in any Unicode encoding
    return raw.startswith((_SHAPEFILE, _SQLITE)) or bool(_MARKUP.match(start))


def read_features(
    path: Path, note: Callable[[str], None], members: tuple[str, ...] = _IN_ARCHIVES
) -> list[Feature]:
    """Every feature of every layer. `note` is told of whatever may be missing from them.

    Of an archive, the files with the endings in `members` are read.
    """
    try:
        with warnings.catch_warnings(record=True, action="always") as complaints:
            datasets = _datasets(path, members)
            found = [each for files in datasets for each in _read(files, path, note)]
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in GDAL or a parser
        cause = re.sub(r"\S*/copy\.\w+'?", path.name, str(error)).split(";")[0].split(". ")[0]
        formats = "GeoJSON, KML, GPX, GeoPackage, a shapefile with its .shx, .dbf and .prj, or CSV"
        raise InputError(f"cannot read {path} ({cause}); save it again as {formats}") from None
    for text in {str(each.message) for each in complaints if each.category is RuntimeWarning}:
        note(f"GDAL says: {text}")
    return found


def _datasets(path: Path, members: tuple[str, ...]) -> Iterator[dict[str, bytes]]:
    """The contents of each main file under "", and of those that go with it under their suffix."""
    raw = read_bytes(path)
    if not raw.startswith(_ZIP):
        beside = (each for each in path.parent.iterdir() if each.stem == path.stem)
        sidecars = {each.suffix.lower(): each for each in beside}
        yield {"": raw} | {end: read_bytes(sidecars[end]) for end in _SIDECARS if end in sidecars}
        return
    archive = zipfile.ZipFile(BytesIO(raw))
    check_unpacked_size(archive, path)
    names = {name.lower(): name for name in archive.namelist() if "__MACOSX" not in name}
    for name in (name for name in names if name.endswith(members)):
        parts = {"": name} | {end: name.rpartition(".")[0] + end for end in _SIDECARS}
        yield {end: archive.read(names[part]) for end, part in parts.items() if part in names}


def _read(files: dict[str, bytes], path: Path, note: Callable[[str], None]) -> Iterator[Feature]:
    import pyogrio.raw
    import shapely

    raw, driver = files.pop(""), ""
    if raw.startswith(_SHAPEFILE):
        suffix = ".shp"
        if ".dbf" not in files:
            note("its .dbf file is missing, so the features have no properties")
    elif raw.startswith(_SQLITE) and raw[68:70] == b"GP":
        suffix = ".gpkg"
    elif (text := as_text(raw, path, plain=False).lstrip("\ufeff \t\r\n")).startswith("<"):
        suffix = "." + ElementTree.fromstring(text).tag.rpartition("}")[2]
        if suffix not in (".kml", ".gpx"):
            raise ValueError("this XML is neither KML nor GPX")
        if "<NetworkLink" in text:
            note("its network links are not followed")
    else:
        suffix, driver = ".geojson", "GeoJSON:"
        raw = json.dumps(json.loads(text, object_hook=_without_links)).encode()
    with tempfile.TemporaryDirectory() as folder:
        for end, contents in (files | {suffix: raw}).items():
            Path(folder, f"copy{end}").write_bytes(contents)
        copy = driver + str(Path(folder, f"copy{suffix}"))
        for layer, _ in pyogrio.list_layers(copy):
            about, ids, shapes, columns = pyogrio.raw.read(
                copy, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
            )
            shapes = [None] * len(ids) if shapes is None else shapely.from_wkb(shapes, "fix")
            for shape, *values in zip(shapes, *(each.tolist() for each in columns), strict=True):
                properties = dict(zip(about["fields"], values, strict=True))
                name = path.stem if layer == "copy" else layer
                yield Feature(shape, properties, name, about["crs"])


def _without_links(member: dict[str, Any]) -> dict[str, Any]:
    """GeoJSON of 2008 may give its CRS as an address, which GDAL would fetch."""
    for crs in (value for key, value in member.items() if key.lower() == "crs"):
        kinds = [v for k, v in crs.items() if k.lower() == "type"] if isinstance(crs, dict) else []
        if any(str(kind).lower() not in ("name", "epsg") for kind in kinds):
            raise ValueError("its JSON gives the CRS as a link, and links are not followed")
    return member
