"""The zones of a GIS file as it states them: their names, heights and kinds."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from models.errors import InputError
from models.files.features import blaming, has_features, read_features
from models.files.json_features import Feature, Volume, circle_radius_m, length_m
from models.files.text import file_and_part, read_bytes

_FORMATS = "GeoJSON, KML, KMZ, GeoPackage, a shapefile, ED-318, ED-269 or a QGroundControl plan"
_ANSWERS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True)
_ANSWERS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False)
_LONGEST_NAME = 60


class StatedZone(NamedTuple):
    """`inclusion` is None if the file does not say whether to stay inside or outside."""

    name: str
    volumes: list[Volume]
    is_restricted: bool
    inclusion: bool | None
    crs: str | None


def read_stated_zones(path: Path, note: Callable[[str], None]) -> list[StatedZone]:
    """Every zone of a file, or of the layer that `zones.gpkg#layer` names."""
    path, layer = file_and_part(path)
    if not ((raw := read_bytes(path)).startswith(b"PK") or has_features(raw)):
        raise InputError(f"{path} is no file of zones; give {_FORMATS}")
    features = read_features(path, note, layer, (".json", ".plan"))
    return [_stated(each, number, path) for number, each in enumerate(features, 1)]


def _stated(feature: Feature, number: int, path: Path) -> StatedZone:
    given = feature.properties.items()
    properties = {key.strip().lower(): value for key, value in given if _is_set(value)}
    with blaming(path, name := _name(properties) or f"zone {number}"):
        volumes = [part for each in feature.volumes for part in _with_properties(each, properties)]
        inclusion = _inclusion(properties)
    kind = str(properties.get("restriction", properties.get("type"))).upper()
    return StatedZone(name, volumes, kind.strip() != "NO_RESTRICTION", inclusion, feature.crs)


def _is_set(value: Any) -> bool:
    """A table's empty cell comes as None, NaN or no text."""
    return value is not None and value == value and value != ""


def _name(properties: dict[str, Any]) -> str:
    keys = ("name", "title", "label", "identifier")
    name = next((properties[key] for key in keys if properties.get(key)), "")
    if isinstance(name, list):  # ED-318 gives it in several languages
        texts = [each if isinstance(each, dict) else {"text": each} for each in name]
        name = next((each for each in texts if str(each.get("lang")).startswith("en")), texts[0])
    text = str(name.get("text", "") if isinstance(name, dict) else name)
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())[:_LONGEST_NAME]


def _inclusion(properties: dict[str, Any]) -> bool | None:
    if "inclusion" not in properties:
        return None
    if (answer := _ANSWERS.get(str(properties["inclusion"]).strip().lower())) is None:
        raise ValueError(f"its inclusion is {properties['inclusion']!r:.40}, not true or false")
    return answer


def _with_properties(volume: Volume, properties: dict[str, Any]) -> Iterator[Volume]:
    """`radius` makes a point a circle, and `height` is a ceiling. Tables write 0 for unknown."""
    if volume.shape is None or volume.shape.is_empty:
        return
    if not np.isfinite(shapely.get_coordinates(volume.shape)).all():
        raise ValueError("a coordinate is no number")
    if volume.shape.geom_type == "GeometryCollection":
        for part in volume.shape.geoms:
            yield from _with_properties(volume._replace(shape=part), properties)
        return
    radius = properties.get("radius", properties.get("radius_m"))
    if radius is not None and not volume.radius_m and shapely.get_dimensions(volume.shape) == 0:
        volume = volume._replace(radius_m=circle_radius_m(radius))
    height_m = length_m(properties.get("height", properties.get("height_m")))
    if height_m and volume.ceiling_m is None and volume.floor_m is None:
        volume = volume._replace(ceiling_m=height_m)
    yield volume
