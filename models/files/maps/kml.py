"""The placemarks of a KML document."""

import re
from collections.abc import Collection, Iterator
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from models.arrays import Floats
from models.files.maps.markup import children, descendants, tag_of, text_of
from models.files.maps.shapes import Feature, Note, Volume, combined, line, polygon, polygons
from models.files.tabular.cells import listed

ROOTS = ("kml", "document", "folder", "placemark")
_GROUPS = ("multigeometry", "multitrack", "geometrycollection")
_GEOMETRIES = ("point", "linestring", "linearring", "polygon", "track", "model", *_GROUPS)
_OVERLAYS = ("groundoverlay", "screenoverlay", "photooverlay")
# What describes a feature or a geometry, and holds no shape on the ground.
_DESCRIPTIVE = {
    *("name", "description", "snippet", "address", "addressdetails", "phonenumber", "author"),
    *("link", "visibility", "balloonvisibility", "open", "camera", "lookat", "region", "tour"),
    *("style", "stylemap", "styleurl", "cascadingstyle", "timestamp", "timespan", "schema"),
    *("extendeddata", "metadata", "altitudemode", "extrude", "tessellate", "interpolate"),
    *("draworder", "carousel"),
}
_FIELDS = {
    "Name": ("name",),
    "description": ("description",),
    "timestamp": ("timestamp", "when"),
    "begin": ("timespan", "begin"),
    "end": ("timespan", "end"),
}
_REMARKS = {
    "overlay": "the overlay(s) {} are pictures, and are not read as shapes",
    "networklink": "the network link(s) {} are not followed, so what they hold is missing",
    "update": "the Update(s) of {} are not applied, so what they add or change is missing",
    "unknown": "the element(s) {} are no geometry of KML, and are not read",
    "model": "of the 3D model(s) {} only the location is read, and not the outline",
}
# Numbers that are not set apart as points are grouped only in a way that keeps them this close.
_WIDEST_DEG = 5


def kml_features(root: Element, note: Note, read_anyway: Collection[str] = ()) -> list[Feature]:
    """Every placemark, with its folders as its layers. A link to `read_anyway` loses nothing."""
    remarks: dict[str, list[str]] = {kind: [] for kind in _REMARKS}

    def walk(elements: list[Element], layers: tuple[str, ...]) -> Iterator[Feature]:
        """A folder's own placemarks come before those of its subfolders."""
        inner = []
        for element in elements:
            tag, name = tag_of(element), text_of(element, "name")
            if tag in _OVERLAYS:
                remarks["overlay"].append(name or element.tag)
            elif tag in ("networklink", "update"):
                links = descendants(element, "href", "targethref")
                link = text_of(links[0]) if links else ""
                is_inside = not (":" in link or link.startswith(("/", "..")))
                is_local = is_inside and PurePosixPath(unquote(link)).name in read_anyway
                if tag == "update" or not is_local:
                    remarks[tag].append(name or link[:80] or element.tag)
            elif _is_placemark(element):
                if descendants(element, "model"):
                    remarks["model"].append(name or "with no name")
                remarks["unknown"] += [f"<{each.tag}>" for each in _others(element) if len(each)]
                yield Feature(_properties(element), _volumes(element), "kml", layers)
                yield from walk([each for each in element if _is_feature(each)], layers)
            elif tag not in _DESCRIPTIVE or (tag != "tour" and descendants(element, "placemark")):
                inner.append((list(element), (*layers, name) if name else layers))
        for each in inner:
            yield from walk(*each)

    found = list(walk([root], ()))
    for kind, names in remarks.items():
        if names:
            note(_REMARKS[kind].format(listed(dict.fromkeys(names))))
    return found


def _is_feature(element: Element) -> bool:
    return tag_of(element) in (*ROOTS, *_OVERLAYS, "networklink")


def _is_placemark(element: Element) -> bool:
    """A geometry may stand alone, and KML 2.0 lets a schema give placemarks a tag of its own."""
    if (tag := tag_of(element)) == "placemark" or _is_geometry(element):
        return True
    return tag not in (*ROOTS, *_DESCRIPTIVE) and any(map(_is_geometry, element))


def _is_geometry(element: Element) -> bool:
    return tag_of(element) in (*_GEOMETRIES, "coordinates")


def _properties(placemark: Element) -> dict[str, Any]:
    found = {"id": placemark.get("id", "")}
    found |= {key: text_of(placemark, *tags) for key, tags in _FIELDS.items()}
    fields = [each for each in _others(placemark) if not len(each)]
    for data in children(placemark, "extendeddata"):
        arrays = {value for each in descendants(data, "simplearraydata") for value in each}
        fields += [each for each in data.iter() if each not in arrays]
    for field in fields:
        if tag_of(field) == "data":
            value = text_of(field, "value") or (field.text or "").strip()
        elif tag_of(field) in ("value", "displayname") or len(field):
            continue
        else:
            value = text_of(field)
        key = field.get("name") or field.tag.rpartition(":")[2]
        if value:
            found["Name" if key.lower() == "name" else key] = value
    return {key: value for key, value in found.items() if value}


def _others(placemark: Element) -> list[Element]:
    """The children that KML does not define. One with only text is a property."""
    known = {*_DESCRIPTIVE, *_GEOMETRIES}
    others = [each for each in placemark if tag_of(each) not in known and not _is_feature(each)]
    return [] if _is_geometry(placemark) else others


def _volumes(placemark: Element) -> Iterator[Volume]:
    parts = [placemark] if _is_geometry(placemark) else list(filter(_is_geometry, placemark))
    for other in _others(placemark):
        if descendants(other, "coordinates", "coord") or (len(other) and not parts):
            raise ValueError(f"<{other.tag}> is no geometry of KML")
    yield from (Volume(_shape(part)) for part in parts)


def _shape(element: Element) -> Any:
    if (tag := tag_of(element)) in _GROUPS:
        return combined(_shape(each) for each in element if tag_of(each) not in _DESCRIPTIVE)
    if tag == "polygon":
        return _polygon(element)
    if tag == "model":
        place = [text_of(element, "location", axis) for axis in ("longitude", "latitude")]
        return shapely.Point(_numbers(place))
    if tag not in _GEOMETRIES:
        raise ValueError(f"<{element.tag}> is no geometry of KML")
    if tag == "track":
        texts = [text_of(each) for each in children(element, "coord")]
        texts = [" ".join(",".join(text.replace(",", " ").split()) for text in texts)]
    else:
        texts = [text_of(each) for each in descendants(element, "coordinates")]
    if not (lists := [_points(text) for text in texts if text.strip()]):
        return _nothing(element)
    if tag == "point":
        parts = list(shapely.points(np.concatenate(lists)))
    else:
        is_ring = tag == "linearring"
        parts = [
            line(np.r_[xy, xy[:1]] if is_ring and (xy[0] != xy[-1]).any() else xy) for xy in lists
        ]
    return parts[0] if len(parts) == 1 else combined(parts)


def _polygon(element: Element) -> Any:
    """A ring is an outline unless it is marked as a hole."""
    inner = [
        ring
        for boundary in descendants(element, "innerboundaryis")
        for ring in descendants(boundary, "coordinates")
    ]
    outer = [ring for ring in descendants(element, "coordinates") if ring not in inner]
    shells, holes = (
        [_points(text) for text in map(text_of, rings) if text] for rings in (outer, inner)
    )
    if not shells and holes:
        raise ValueError("its polygon has a hole and no outer boundary")
    if not shells:
        return _nothing(element)
    return polygon(shells[0], holes) if len(shells) == 1 else polygons(shells, holes)


def _nothing(geometry: Element) -> None:
    """A geometry with no coordinates is empty, unless its points stand under another tag."""
    for each in geometry.iter():
        if tag_of(each) not in (*_DESCRIPTIVE, "when") and re.search(r"\d", each.text or ""):
            raise ValueError(f"it has numbers in <{each.tag}>, where KML has <coordinates>")


def _points(text: str) -> Floats:
    """KML has commas within a point and spaces between points. Files have either in both roles."""
    for tidied in (text, re.sub(r"\s*,\s*", ",", text)):
        tuples = [each.strip(",").split(",") for each in tidied.split()]
        if all(len(each) in (2, 3) for each in tuples):
            return _numbers([each[:2] for each in tuples])
    numbers = _numbers(text.replace(",", " ").split())
    readings = [numbers.reshape(-1, size)[:, :2] for size in (2, 3) if len(numbers) % size == 0]
    readings = [xy for xy in readings if len(xy) and np.ptp(xy, axis=0).max() < _WIDEST_DEG]
    if len(readings) != 1:
        raise ValueError("its coordinates are not longitude,latitude with a space between points")
    return readings[0]


def _numbers(texts: list[Any]) -> Floats:
    try:
        numbers = np.array(texts, float)
    except ValueError as error:
        shown = str(error).rpartition(": ")[2][:40]
        raise ValueError(f"its coordinates have {shown}, which is no number") from None
    if not np.isfinite(numbers).all():
        raise ValueError("one of its coordinates is no number")
    return numbers
