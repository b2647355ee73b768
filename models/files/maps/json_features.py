"""The features of GeoJSON, ArcGIS JSON, ED-318, ED-269 or a QGroundControl plan.

JSON is read here, since GDAL drops the members in which ED-318 gives circles and heights.
"""

from collections.abc import Iterator
from typing import Any

from models.files.airspace.lengths import circle_radius_m, is_ground, length_m, trusted_heights_m
from models.files.maps.downloads import note_if_partial, refuse_error_reply
from models.files.maps.json_shapes import ARCGIS_KEYS, arcgis_volume, crs_of, geojson_shape
from models.files.maps.shapes import WGS84, Feature, Note, Volume
from models.files.tabular.cells import listed

_LISTS = ("UASZoneList", "features")
# ArcGIS wraps its lists of features in these.
_WRAPPERS = ("layers", "featureSet", "featureCollection", "results")


def json_features(member: Any, note: Note, crs: str | None = WGS84) -> Iterator[Feature]:
    """Those in a document, in a list, or in one feature."""
    if isinstance(member, list):
        for each in member:
            yield from json_features(each, note, crs)
        return
    if not isinstance(member, dict):
        raise ValueError(f"{member!r:.40} stands where a feature should")
    crs = crs_of(member, crs)
    if "geoFence" in member or member.get("fileType") == "Plan":
        yield from _of_plan(member.get("geoFence") or {})
    elif lists := [member[key] for key in _LISTS if key in member]:
        yield from _of_lists(member, lists, note, crs)
        if member.get("geometry"):
            yield from json_features({k: member[k] for k in member if k not in _LISTS}, note, crs)
    elif isinstance(member.get("geometry"), list):
        yield Feature(member, (_of_ed269(each, crs) for each in member["geometry"]), "json")
    elif member.keys() & {"geometry", "attributes"} or member.get("type") == "Feature":
        given = member.get("properties", member.get("attributes"))
        yield Feature(given if isinstance(given, dict) else {}, _of_feature(member, crs), "json")
    elif _is_geometry(member):
        yield Feature({}, _of_geometry(member, {}, crs), "json")
    elif wrapped := [member[key] for key in _WRAPPERS if key in member]:
        yield from _of_lists(member, wrapped, note, crs)
    else:
        refuse_error_reply(member)
        raise ValueError(f"its JSON has {listed(member) or 'nothing'} where a feature should be")


def _of_lists(reply: dict[str, Any], lists: Any, note: Note, crs: str | None) -> list[Feature]:
    found = list(json_features(lists, note, crs))
    note_if_partial(reply, len(found), note)
    return found


def _is_geometry(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    is_arcgis = value.keys() & ARCGIS_KEYS and ("x" not in value or "spatialReference" in value)
    return bool(is_arcgis or value.keys() & {"coordinates", "geometries"})


def _of_feature(feature: dict[str, Any], crs: str | None) -> Iterator[Volume]:
    if feature.get("geometry") is None:
        for key, value in feature.items():
            if key != "properties" and (key == "coordinates" or _is_geometry(value)):
                raise ValueError(f"its shape stands under '{key}' and not under 'geometry'")
    yield from _of_geometry(feature.get("geometry"), {}, crs)


def _of_geometry(geometry: Any, layer: dict[str, Any], crs: str | None) -> Iterator[Volume]:
    """ED-318 adds to GeoJSON a `layer` of heights, and an `extent` to a circle's centre."""
    if geometry is None:
        return
    if not isinstance(geometry, dict):
        raise ValueError(f"its geometry is {geometry!r:.40}, not a JSON object")
    layer, crs = geometry.get("layer") or layer, crs_of(geometry, crs)
    if "geometries" in geometry:
        for part in geometry["geometries"]:
            yield from _of_geometry(part, layer, crs)
        return
    if "coordinates" not in geometry and geometry.keys() & ARCGIS_KEYS:
        yield arcgis_volume(geometry, crs)
        return
    shape, extent = geojson_shape(geometry["type"], geometry["coordinates"]), geometry.get("extent")
    circle = extent if extent and isinstance(extent, dict) else {"radius": 0} | geometry
    unit = next(filter(None, map(circle.get, ("radiusUnit", "radius_unit", "radius_units"))), None)
    flat = Volume(shape, crs, circle_radius_m(circle["radius"], unit))
    yield _between(flat, layer, "", "Reference", layer.get("uom")) if layer else flat


def _of_ed269(volume: Any, crs: str | None) -> Volume:
    """Its unit is that of the radius too."""
    outline, unit = volume["horizontalProjection"], volume.get("uomDimensions")
    crs = crs_of(outline, crs)
    if str(outline["type"]).lower() == "circle":
        centre = geojson_shape("Point", outline["center"])
        flat = Volume(centre, crs, circle_radius_m(outline["radius"], unit))
    else:
        flat = Volume(geojson_shape(outline["type"], outline["coordinates"]), crs)
    return _between(flat, volume, "Limit", "VerticalReference", unit)


def _between(flat: Volume, heights: Any, limit: str, reference: str, unit: Any) -> Volume:
    """The ground's own height is not known, so a height above sea level says nothing."""
    floor_m, ceiling_m = trusted_heights_m(
        *(
            length_m(heights.get(end + limit), unit)
            if is_ground(heights.get(end + reference))
            else None
            for end in ("lower", "upper")
        )
    )
    return flat._replace(floor_m=floor_m, ceiling_m=ceiling_m)


def _of_plan(fence: dict[str, Any]) -> Iterator[Feature]:
    """QGroundControl writes latitude first. Its first version had one polygon, to stay inside."""
    first = [{"polygon": fence["polygon"]}] if fence.get("polygon") else []
    for each in [*first, *(fence.get("polygons") or ()), *(fence.get("circles") or ())]:
        properties = {key: value for key, value in each.items() if key not in ("polygon", "circle")}
        yield Feature({"inclusion": True} | properties, map(_of_plan_outline, [each]), "plan")


def _of_plan_outline(outline: Any) -> Volume:
    if circle := outline.get("circle"):
        centre = geojson_shape("Point", circle["center"][1::-1])
        return Volume(centre, radius_m=circle_radius_m(circle["radius"]))
    return Volume(geojson_shape("Polygon", [[point[1::-1] for point in outline["polygon"]]]))
