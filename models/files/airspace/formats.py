"""The zones of a GIS file as it states them: their names, heights and kinds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from models.errors import InputError
from models.files.airspace.properties import Properties, Unread
from models.files.maps.features import blaming, read_features
from models.files.maps.formats import has_features
from models.files.maps.shapes import Feature, Note, Volume
from models.files.text import file_and_part, read_bytes

_FORMATS = (
    "GeoJSON, KML, KMZ, GPX, GeoPackage, a shapefile, ArcGIS JSON, ED-318, ED-269 or a "
    "QGroundControl plan"
)
_ANSWERS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True)
_ANSWERS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False)
_LONGEST_NAME = 60


class StatedZone(NamedTuple):
    """`member` is its file in an archive. A UAV stays inside all the fences of one `is_plan`."""

    name: str
    volumes: list[Volume]
    is_restricted: bool
    is_fence: bool
    member: str
    is_plan: bool
    properties: Properties
    unread: list[Unread]


def read_stated_zones(
    path: Path, note: Note, settings: dict[str, str], is_fence: bool
) -> list[StatedZone]:
    """Every zone of a file, or of the layer that `zones.gpkg#layer` names.

    `settings` say which properties to read, and `is_fence` what a zone is that does not say.
    """
    path, layer = file_and_part(path)
    if not ((raw := read_bytes(path)).startswith(b"PK") or has_features(raw)):
        raise InputError(f"{path} is no file of zones; give {_FORMATS}")
    features = enumerate(read_features(path, note, layer), 1)
    return [_stated(each, number, path, settings, is_fence) for number, each in features]


def _stated(
    feature: Feature, number: int, path: Path, settings: dict[str, str], is_fence: bool
) -> StatedZone:
    properties = Properties(feature.properties, settings)
    plain = {key.lower(): value for key, value in properties.values.items()}
    with blaming(path, name := name_in(plain) or f"zone {number}"):
        is_fence = _inclusion(plain) if "inclusion" in plain else is_fence
        parts = [part for each in feature.volumes for part in plain_parts(each)]
        volumes = [_with_properties(part, properties, is_fence) for part in parts]
    is_bare_point = any(_is_point(each) and not each.radius_m for each in volumes)
    kind = str(plain.get("restriction", plain.get("type"))).strip().upper()
    return StatedZone(
        name=name,
        volumes=volumes,
        is_restricted=kind != "NO_RESTRICTION",
        is_fence=is_fence,
        member=feature.member,
        is_plan=feature.format == "plan",
        properties=properties,
        unread=properties.unread(is_bare_point) if volumes else [],
    )


def name_in(properties: dict[str, Any]) -> str:
    """What a feature is called, by its properties in lower case, or nothing."""
    keys = ("name", "name.text", "title", "label", "identifier")
    name = next((properties[key] for key in keys if properties.get(key)), "")
    if isinstance(name, list):  # ED-318 gives it in several languages
        texts = [each if isinstance(each, dict) else {"text": each} for each in name]
        name = next((each for each in texts if str(each.get("lang")).startswith("en")), texts[0])
    text = str(name.get("text", "") if isinstance(name, dict) else name)
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())[:_LONGEST_NAME]


def _inclusion(properties: dict[str, Any]) -> bool:
    if (answer := _ANSWERS.get(str(properties["inclusion"]).strip().lower())) is None:
        raise ValueError(f"its inclusion is {properties['inclusion']!r:.40}, not true or false")
    return answer


def plain_parts(volume: Volume) -> Iterator[Volume]:
    """Each holds only points, only lines or only areas."""
    if volume.shape is None or volume.shape.is_empty:
        return
    if not np.isfinite(shapely.get_coordinates(volume.shape)).all():
        raise ValueError("a coordinate is no number")
    if volume.shape.geom_type == "GeometryCollection":
        for part in volume.shape.geoms:
            yield from plain_parts(volume._replace(shape=part))
    else:
        yield volume


def _is_point(volume: Volume) -> bool:
    return shapely.get_dimensions(volume.shape) == 0


def _with_properties(volume: Volume, properties: Properties, is_fence: bool) -> Volume:
    """What the geometry itself states comes first."""
    if not volume.radius_m:
        volume = volume._replace(radius_m=properties.radius_m(_is_point(volume), is_fence))
    if volume.floor_m is None and volume.ceiling_m is None:
        floor_m, ceiling_m = properties.heights_m()
        volume = volume._replace(floor_m=floor_m, ceiling_m=ceiling_m)
    return volume
