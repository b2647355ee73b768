"""The features of a GIS file: JSON, KML, KMZ, GPX, GeoPackage, or a shapefile, zipped or not.

GDAL would follow a URL, a /vsi path or a file that points to others. So it only sees copies,
under names of our own, of files whose contents were found to be in one of these formats.
"""

import json
import re
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

from models.errors import InputError
from models.files.cells import listed
from models.files.json_features import Feature, Volume, json_features
from models.files.text import as_text, check_unpacked_size, read_bytes

_SHAPEFILE, _SQLITE, _ZIP = b"\0\0\x27\x0a", b"SQLite format 3", b"PK\x03\x04"
_MARKUP = re.compile(rb'\{"|\[[{\[]|<(\?xml|!--|kml|gpx|OGR)')
_IN_ARCHIVES = (".kml", ".shp", ".gpkg", ".geojson", ".gpx")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal")


def has_features(raw: bytes) -> bool:
    """Whether a file's contents are for this reader to read or refuse."""
    if raw.startswith(_ZIP):
        return any(suffix.encode() in raw.lower() for suffix in _IN_ARCHIVES)
    start = raw[:4096].translate(None, b"\0\xef\xbb\xbf\xfe\xff \t\r\n")  # in any Unicode encoding
    return raw.startswith((_SHAPEFILE, _SQLITE)) or bool(_MARKUP.match(start))


def read_features(
    path: Path, note: Callable[[str], None], layer: str | None = None, also: tuple[str, ...] = ()
) -> list[Feature]:
    """Every feature of a layer, or of all. `note` is told of whatever may be missing from them.

    In an archive, `also` has the endings of further files to read.
    """
    try:
        with warnings.catch_warnings(record=True, action="always") as complaints:
            datasets = _datasets(path, _IN_ARCHIVES + also)
            found = [each for files in datasets for each in _read(files, path, note)]
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in GDAL or a parser
        cause = re.sub(r"\S*/copy\.\w+'?", path.name, str(error)).split(";")[0].split(". ")[0]
        formats = "GeoJSON, KML, GPX, GeoPackage, or a shapefile with its .shx, .dbf and .prj"
        raise InputError(f"cannot read {path} ({cause}); save it again as {formats}") from None
    for text in {str(each.message) for each in complaints if each.category is RuntimeWarning}:
        note(f"GDAL says: {text}")
    if layer and layer not in (layers := dict.fromkeys(each.layer for each in found)):
        raise InputError(f"{path} has no layer '{layer}'; its layers: {listed(layers) or 'none'}")
    return [each for each in found if layer in (None, each.layer)]


@contextmanager
def blaming(path: Path, name: str) -> Iterator[None]:
    """Name a feature in any fault that the block finds in it."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: cannot read {name} ({cause}); correct or delete it") from None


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
    raw = files.pop("")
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
        yield from (each._replace(layer=path.stem) for each in json_features(json.loads(text)))
        return

    import pyogrio.raw
    import shapely

    with tempfile.TemporaryDirectory() as folder:
        for end, contents in (files | {suffix: raw}).items():
            Path(folder, f"copy{end}").write_bytes(contents)
        copy = str(Path(folder, f"copy{suffix}"))
        for layer, _ in pyogrio.list_layers(copy):
            about, ids, shapes, columns = pyogrio.raw.read(
                copy, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
            )
            shapes = [None] * len(ids) if shapes is None else shapely.from_wkb(shapes, "fix")
            for shape, *values in zip(shapes, *(each.tolist() for each in columns), strict=True):
                properties = dict(zip(about["fields"], values, strict=True))
                name = path.stem if layer == "copy" else layer
                yield Feature(properties, [Volume(shape)], about["crs"], name)
