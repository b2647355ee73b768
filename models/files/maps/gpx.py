"""The waypoints, routes and tracks of a GPX document, in the layers that a GIS shows."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from models.arrays import Floats
from models.files.maps.markup import children, descendants, tag_of, text_of
from models.files.maps.shapes import Feature, Volume, combined, line

_LAYERS = {
    "waypoints": "wpt",
    "routes": "rte",
    "tracks": "trk",
    "route_points": "rtept",
    "track_points": "trkpt",
}


def gpx_features(root: Element) -> Iterator[Feature]:
    """A route or a track is a line, and each of its points is a feature too."""
    for layer, tag in _LAYERS.items():
        for element in descendants(root, tag):
            yield Feature(_properties(element), _volumes(element), "gpx", (layer,))


def _properties(element: Element) -> dict[str, str]:
    found = {tag_of(each): text_of(each) for each in element if not len(each)}
    for extensions in children(element, "extensions"):
        for each in (each for each in extensions.iter() if not len(each)):
            found[each.tag.removeprefix("ogr:").replace(":", "_")] = text_of(each)
    return {key: value for key, value in found.items() if value}


def _volumes(element: Element) -> Iterator[Volume]:
    if tag_of(element) == "trk":
        segments = [children(each, "trkpt") for each in (element, *children(element, "trkseg"))]
        yield Volume(combined(line(_points(each)) for each in segments if each))
    elif points := children(element, "rtept") if tag_of(element) == "rte" else [element]:
        yield Volume(line(_points(points)))


def _points(elements: list[Element]) -> Floats:
    try:
        return np.array([(each.attrib["lon"], each.attrib["lat"]) for each in elements], float)
    except (KeyError, ValueError):
        raise ValueError("a point has no numbers as its lat and lon") from None
