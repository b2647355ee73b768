"""The features of a GIS file: JSON, KML, GPX, GeoPackage or a shapefile, or an archive of them.

Whatever is in a file becomes a feature, or is named in a note, or has the file refused.
"""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from shapely.errors import ShapelyError

from models.errors import InputError
from models.files.maps import kml
from models.files.maps.archives import Member, members_of
from models.files.maps.formats import FORMATS, format_of
from models.files.maps.gpx import gpx_features
from models.files.maps.json_features import json_features
from models.files.maps.markup import tag_of, xml_tree
from models.files.maps.shapes import Feature, Note
from models.files.tabular.cells import listed
from models.files.text import as_text

_MUST_BE_READ = (".kml", ".kmz", ".shp", ".gpkg", ".geojson", ".plan", ".gpx", ".zip")
_SIGNS = {
    "xml": re.compile(rb"<(\w+:)?(kml|gpx|Placemark)\b"),
    "json": re.compile(rb'"(features|geometry|coordinates|UASZoneList|geoFence|rings|error)"\s*:'),
}
_ICONS = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".xsl")


def read_features(path: Path, note: Note, layer: str | None = None) -> list[Feature]:
    """Every feature of a layer, or of all. `note` is told of whatever may be missing from them.

    Each file of an archive is a layer, and a layer includes those inside it.
    """
    with refusing(str(path), path.name):
        members = members_of(path, note)
    others = [each.name for each in members if not _is_gis_file(each)]
    members = [each for each in members if _is_gis_file(each)]
    files = {PurePosixPath(each.name).name for each in members} - {""}
    found = []
    for member, own in zip(members, _layer_names(members, path), strict=True):
        with refusing(f"{member.name} in {path}".removeprefix(" in "), member.name or path.name):
            features = _read(member, path, _about(member, note, len(members)), files)
            found += [each._replace(layers=(own, *each.layers), member=own) for each in features]
    if any(each.format == "kml" for each in found):
        others = [name for name in others if not name.lower().endswith(_ICONS)]
    if others and layer is None:
        note(f"its member(s) {listed(others)} are in no GIS format that is read")
    layers = dict.fromkeys(name for each in found for name in each.layers)
    if layer in layers:
        # A layer that is named like its file is meant, and not the whole file.
        has_inner = {each.member for each in found if layer in each.layers[1:]}
        return [each for each in found if layer in each.layers[each.member in has_inner :]]
    if layer not in (None, path.stem):
        raise InputError(f"{path} has no layer '{layer}'; its layers: {listed(layers) or 'none'}")
    return found


@contextmanager
def blaming(path: Path, name: str) -> Iterator[None]:
    """Name a feature in any fault that the block finds in it."""
    faults = ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError
    try:
        yield
    except InputError:
        raise
    except (*faults, ShapelyError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: cannot read {name} ({cause}); correct or delete it") from None


@contextmanager
def refusing(where: str, name: str) -> Iterator[None]:
    """Turn any fault of a parser into a refusal of the file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in GDAL or a parser
        cause = re.sub(r"\S*/copy\.\w+'?", lambda _: name, str(error)).split(";")[0].split(". ")[0]
        fix = f"download it again, or save it as {FORMATS}"
        raise InputError(f"cannot read {where} ({cause}); {fix}") from None


def _is_gis_file(member: Member) -> bool:
    """An archive may hold other XML and JSON, such as its metadata."""
    if not member.name or member.name.lower().endswith(_MUST_BE_READ):
        return True
    if (kind := format_of(member.raw)) in _SIGNS:
        return bool(_SIGNS[kind].search(member.raw.replace(b"\0", b"")))
    return kind in ("shp", "gpkg")


def _layer_names(members: list[Member], path: Path) -> list[str]:
    """A file's name alone, or with its folder and suffix where two share one."""
    stems = [PurePosixPath(each.name).stem or path.stem for each in members]
    counts = Counter(stems)
    return [
        each.name if counts[stem] > 1 else stem for each, stem in zip(members, stems, strict=True)
    ]


def _about(member: Member, note: Note, members: int) -> Note:
    return note if members == 1 else lambda text: note(f"in {member.name}, {text}")


def _read(member: Member, path: Path, note: Note, files: Collection[str]) -> Iterable[Feature]:
    if (kind := format_of(member.raw)) in ("shp", "gpkg"):
        from models.files.maps.gdal_features import geopackage_features, shapefile_features

        reader = shapefile_features if kind == "shp" else geopackage_features
        return reader(member.raw, member.sidecars, note)
    if kind == "json":
        text = as_text(member.raw, path, plain=False).lstrip("\ufeff \t\r\n")
        return json_features(json.loads(text, object_pairs_hook=_without_loss), note)
    if kind != "xml":
        raise ValueError("its contents are in no GIS format")
    if (tag := tag_of(root := xml_tree(member.raw, path))) in kml.ROOTS:
        return kml.kml_features(root, note, files)
    if "exception" in tag or tag == "error":
        raise ValueError(
            f"it is a server's error: {' '.join(''.join(root.itertext()).split()):.200}"
        )
    if tag != "gpx":
        raise ValueError(f"its XML is <{root.tag}>, and neither KML nor GPX")
    return gpx_features(root)


def _without_loss(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Of two members with one name, Python keeps only the last."""
    if len(members := dict(pairs)) < len(pairs):
        for key, value in pairs:
            if isinstance(value, list | dict) and value != members[key]:
                raise ValueError(f"its JSON has '{key}' twice in one object")
    return members
