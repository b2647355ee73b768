"""The areas of an OpenStreetMap extract, as `.osm.pbf` or `.osm`, with all their tags."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import tostring

import pyogrio.raw

from models.files.maps.gdal_features import gdal_copy, gdal_rows
from models.files.maps.markup import xml_tree
from models.files.maps.shapes import WGS84, Feature, Note, Volume
from models.files.maps.wkb import wkb_volume

_PBF = b"\x0a\x09OSMHeader"
_XML = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<osm[\s>]", re.S)
_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')


def is_osm(raw: bytes) -> bool:
    """Whether a file's first bytes are those of either format."""
    return raw[4:].startswith(_PBF) or bool(_XML.match(raw[:4096]))


def other_tags(text: object) -> dict[str, str]:
    """The tags that GDAL has no column for, which it writes as "key"=>"value"."""
    return dict(_TAG.findall(text)) if isinstance(text, str) else {}


def osm_features(raw: bytes, path: Path, note: Note) -> Iterator[Feature]:
    """Every area, and the lines that are parts of buildings, since GDAL leaves those open."""
    suffix = ".osm.pbf"
    if not raw[4:].startswith(_PBF):  # written anew, so that GDAL meets no link to another file
        raw, suffix = tostring(xml_tree(raw, path)), ".osm"

    def plain_note(text: str) -> None:
        is_of_a_cut = "closed ring" in text or "organizePolygons" in text
        note("the edge of the extract cuts some outlines" if is_of_a_cut else text)

    with gdal_copy(raw, suffix, {}, plain_note) as copy:
        layers = [
            pyogrio.raw.read(copy, layer=layer, where=where, return_fids=True)
            for layer, where in (("multipolygons", None), ("lines", "other_tags LIKE '%building%'"))
        ]
    for about, ids, shapes, columns in layers:
        for wkb, properties in zip(shapes, gdal_rows(about, ids, columns), strict=True):
            yield Feature(properties, _volumes(wkb), "osm")


def _volumes(wkb: bytes | None) -> Iterator[Volume]:
    """The edge of an extract can leave an outline two points. Nobody can mend that in the file."""
    with suppress(ValueError):
        if wkb:
            yield wkb_volume(wkb, WGS84)
