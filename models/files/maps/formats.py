"""Tell a GIS file's format from its contents, without loading a library of maps."""

import re

FORMATS = "GeoJSON, KML, GPX, GeoPackage, or a shapefile with its .shx, .dbf and .prj"
SUFFIXES = (".kml", ".kmz", ".shp", ".gpkg", ".geojson", ".json", ".plan", ".gpx", ".zip")
_MARKUP = re.compile(
    rb'\{"|\[[{\[]|<(\?xml|!--|(?i:!doctype)|(\w+:)?(kml|gpx|Document|Folder)|OGR)'
)


def format_of(raw: bytes) -> str | None:
    """One of zip, shp, gpkg, xml and json, or None."""
    if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if raw.startswith(b"\0\0\x27\x0a"):
        return "shp"
    if raw.startswith(b"SQLite format 3\0"):
        return "gpkg" if raw[68:70] == b"GP" else None
    return {b"<": "xml", b"{": "json", b"[": "json"}.get(_start(raw)[:1])


def has_features(raw: bytes) -> bool:
    """Whether a file's contents are for the reader of features to read or refuse."""
    if (kind := format_of(raw)) == "zip":
        names = raw.lower()
        return any(suffix.encode() in names for suffix in SUFFIXES)
    return kind == "shp" or raw.startswith(b"SQLite format 3") or bool(_MARKUP.match(_start(raw)))


def _start(raw: bytes) -> bytes:
    """The first letters, in any Unicode encoding."""
    return raw[:4096].translate(None, b"\0\xef\xbb\xbf\xfe\xff \t\r\n")
