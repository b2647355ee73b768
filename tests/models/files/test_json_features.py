"""ArcGIS JSON, a CRS on any object, downloads that are not whole, and plans."""

import numpy as np
import pytest
import shapely
from shapely.geometry import mapping

from models import InputError
from models.site import site_of
from tests.models.files.gis import (
    BARN,
    GRID,
    ISLE,
    POND,
    PYLON,
    assert_covers_just,
    inside_of,
    on_grid,
    read,
    saved,
)
from tests.models.files.test_positions import sited
from tests.skies import BS, feature, in_degrees


def xy(shape_m):
    return shapely.get_coordinates(on_grid(shape_m, "EPSG:3857")).tolist()


def arcgis(geometry, **attributes):
    features = [{"attributes": attributes, "geometry": geometry}]
    return {"spatialReference": {"wkid": 102100}, "features": features}


CABLE = shapely.LineString([(0, 600), (300, 700)])
WEST, NORTH, EAST, CENTRE = xy(shapely.MultiPoint([(-200, 0), (0, 200), (200, 0), (0, 0)]))


@pytest.mark.parametrize(
    ("geometry", "expected"),
    [
        ({"rings": [xy(ISLE), xy(BARN.reverse()), xy(POND.reverse())]}, [POND - ISLE, BARN]),
        ({"rings": [xy(POND.reverse()), xy(BARN)]}, [POND, BARN]),
        ({"rings": [xy(POND)]}, [POND]),
        ({"paths": [xy(CABLE)]}, [CABLE]),
        ({"points": xy(CABLE)}, [CABLE.boundary]),
        (dict(zip("xy", xy(PYLON)[0], strict=True)), [PYLON]),
        ({"x": 8.3, "y": 47.1, "spatialReference": {"wkid": 4326}}, [shapely.Point(0, 0)]),
    ],
)
def test_each_geometry_of_arcgis(tmp_path, geometry, expected):
    document = arcgis(geometry, NAME="pond")
    for wrapped in (document, {"layers": [{"featureSet": document}]}):
        found, notes = read(saved(tmp_path, wrapped))
        assert_covers_just(found, *expected)
        assert found[0].name == "pond" and not notes


@pytest.mark.parametrize(
    ("curve", "north_m"),
    [
        ({"c": [EAST, NORTH]}, 150),
        ({"a": [EAST, CENTRE, 0, 1]}, 150),
        ({"a": [EAST, CENTRE, 0, 0]}, -150),
    ],
)
def test_an_arc_of_arcgis_bulges_to_its_side(tmp_path, curve, north_m):
    (zone,), _ = read(saved(tmp_path, arcgis({"curveRings": [[WEST, curve, WEST]]})))
    assert zone.shape.area == pytest.approx(np.pi * 200**2 / 2, rel=0.01)
    assert zone.shape.covers(shapely.Point(0, north_m)) and zone.keep_m > 10


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (arcgis({"curveRings": [[WEST, {"b": [EAST, NORTH, NORTH]}, WEST]]}), "Bézier"),
        (arcgis({"curveRings": [[WEST, {"a": [WEST, CENTRE, 0, 1, 0, 9, 0.5]}]]}), "ellipse"),
        ({"error": {"code": 498, "message": "Invalid token"}}, "server's error: Invalid token"),
        ({"code": "NotFound", "description": "No such layer"}, "server's error: No such layer"),
        ('<?xml version="1.0"?><o:ExceptionReport>Busy</o:ExceptionReport>', "error: Busy"),
        ([feature(BARN), {"type": "Feature", "place": mapping(POND)}], "under 'place'"),
        ([feature(BARN), {"geometry": {"type": "Polygon", "coordinates": ""}}], "not a list"),
        ('{"features": [{"geometry": null}], "features": []}', "'features' twice"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, document, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, document))


@pytest.mark.parametrize(
    ("members", "sign"),
    [
        ({"exceededTransferLimit": True}, "exceededTransferLimit"),
        ({"properties": {"exceededTransferLimit": True}}, "exceededTransferLimit"),
        ({"numberMatched": 2500, "numberReturned": 1}, "numberMatched is 2,500"),
        ({"totalFeatures": "2"}, "totalFeatures is 2"),
        ({"links": [{"rel": "self"}, {"rel": "next", "href": "page2"}]}, "next page"),
        ({"remark": "runtime error: Query timed out"}, "timed out"),
        ({"exceededTransferLimit": False, "totalFeatures": "unknown"}, ""),
        ({"numberMatched": 1, "links": [{"rel": "next", "href": "page2"}]}, ""),
    ],
)
def test_a_download_that_says_it_is_partial_gets_a_note(tmp_path, members, sign):
    _, notes = read(saved(tmp_path, {"features": [feature(POND)]} | members))
    assert sign in notes and ("incomplete" in notes) == bool(sign)


@pytest.mark.filterwarnings("ignore::models.errors.InputNote")
def test_the_innermost_crs_counts_for_zones_and_nodes(tmp_path):
    def point(x_m, crs, states_it=True):
        stated = {"crs": {"type": "name", "properties": {"name": crs}}} if states_it else {}
        return mapping(on_grid(shapely.Point(x_m, 0), crs)) | stated

    parts = [point(100, "EPSG:4230"), point(200, "EPSG:3857", False)]
    several = {"crs": "EPSG:3857", "geometry": {"type": "GeometryCollection", "geometries": parts}}
    path = saved(tmp_path, {"crs": GRID, "features": [several, point(300, GRID, False)]})
    assert_covers_just(read(path)[0], shapely.MultiPoint([(100, 0), (200, 0), (300, 0)]))
    assert site_of(sited(path, BS)).gn_m == pytest.approx([100, 200, 300], abs=0.02)


def plan(*inclusions, radius_m):
    corners = (shapely.get_coordinates(in_degrees(each))[:-1, ::-1].tolist() for each in inclusions)
    circles = [{"inclusion": True, "circle": {"center": [47.1, 8.3], "radius": radius_m}}]
    return {"geoFence": {"polygons": [{"polygon": each} for each in corners], "circles": circles}}


def test_a_plan_keeps_the_uav_inside_all_its_inclusions(tmp_path):
    north, east = shapely.box(-900, -50, 900, 900), shapely.box(-50, -900, 900, 900)
    found, _ = read(saved(tmp_path, plan(north, east, radius_m=500)))
    shared = north & east & shapely.Point(0, 0).buffer(500, quad_segs=500)
    assert inside_of(found).hausdorff_distance(shared) < 0.1
    for apart in (POND, shapely.box(9e3, 0, 1e4, 900)):
        with pytest.raises(InputError, match=r"all 2 inclusions.*do not overlap"):
            read(saved(tmp_path, plan(apart, radius_m=100)))
