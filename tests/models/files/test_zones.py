"""Files of zones in each format, which of their zones bind, and what is refused."""

import json
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Geod, Transformer
from shapely.geometry import mapping

from models import InputError
from models.errors import InputNote, reading_listener
from models.files.scenarios import changed_scenario
from models.zones import obstacles_of
from runs import load_scenario
from solvers import Solver
from solvers.tables.batch import Job
from tests.skies import BS, feature, in_degrees, zones_file

BLOCK = shapely.box(200, -100, 400, 150)
YARD = shapely.box(-700, -700, -300, -300) - shapely.box(-600, -600, -400, -400)
MAST = shapely.Point(-100, 500)


def read(path, key="zones", **more):
    settings = {name.replace("__", "."): value for name, value in more.items()}
    return load_scenario("quick", BS | {f"airspace.{key}": path} | settings)


def assert_obstacles(scenario, *expected):
    """Each is a name, a shape and the distance to keep."""
    found = obstacles_of(scenario)
    assert [(each.name, pytest.approx(each.keep_m)) for each in found] == [
        (name, keep_m) for name, _, keep_m in expected
    ]
    for each, (_, shape, _) in zip(found, expected, strict=True):
        assert each.shape.hausdorff_distance(shape) < 0.02
        assert each.shape.area == pytest.approx(shape.area, rel=1e-4)


def saved(folder, document, name="zones.json"):
    (folder / name).write_text(json.dumps(document))
    return folder / name


@pytest.fixture
def reported():
    token = reading_listener.set((lines := []).append)
    yield lines
    reading_listener.reset(token)


@pytest.mark.parametrize(
    ("name", "crs", "archive"),
    [
        ("a.geojson", "EPSG:4326", None),
        ("a.geojson", "EPSG:3857", "b.zip"),
        ("a.gpkg", "EPSG:2056", None),
        ("a.shp", "EPSG:32632", None),
        ("a.shp", "EPSG:3035", "b.zip"),
        ("a.kml", "EPSG:4326", None),
        ("a.kml", "EPSG:4326", "b.kmz"),
    ],
)
def test_each_gis_format_gives_the_same_zones(tmp_path, name, crs, archive):
    to_crs = Transformer.from_crs(4326, crs, always_xy=True).transform
    shapes = shapely.transform(in_degrees([BLOCK, YARD, BLOCK]), to_crs, interleaved=False)
    columns = [np.array(["block", "yard", "shed"], object), np.array([np.nan, 195, 190])]
    pyogrio.raw.write(
        path := tmp_path / name, shapely.to_wkb(shapes), columns, ["Name", "HEIGHT"],
        geometry_type="Polygon", crs=crs, driver="LIBKML" if name == "a.kml" else None,
    )  # fmt: skip
    if archive:
        with zipfile.ZipFile(path := tmp_path / archive, "w") as packed:
            for part in tmp_path.glob("a.*"):
                packed.write(part, part.name)
    assert_obstacles(read(path), ("block", BLOCK, 10), ("yard", YARD, 10))


@pytest.mark.filterwarnings("ignore:.*Non closed ring")
def test_kml_with_an_open_ring_and_a_circle(tmp_path):
    ring, centre = (
        " ".join(f"{x},{y},0" for x, y in shapely.get_coordinates(in_degrees(each))[:4])
        for each in (BLOCK, MAST)
    )
    (tmp_path / "a.kml").write_text(
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark><Polygon>'
        f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing>"
        "</outerBoundaryIs></Polygon></Placemark><Placemark><name>mast</name><ExtendedData>"
        '<Data name="radius"><value>100 ft</value></Data></ExtendedData>'
        f"<Point><coordinates>{centre}</coordinates></Point></Placemark></Document></kml>"
    )
    assert_obstacles(read(tmp_path / "a.kml"), ("zone 1", BLOCK, 10), ("mast", MAST, 40.48))


def test_every_feature_is_kept_or_counted_with_its_reason(tmp_path, reported):
    cable = shapely.LineString([(0, 300), (500, 400)])
    path = zones_file(
        tmp_path,
        feature(cable, name="cable"),
        feature(MAST, name="mast"),
        feature(MAST, name="ring", radius="75"),
        feature(shapely.Point(5000, 0), name="airport", radius=4000),
        feature(BLOCK | YARD, name="two parts", height="tall"),
        feature(shapely.Point(5000, 0), radius=3800),
        feature(shapely.Point(1500, 0)),
        feature(BLOCK, height=190),
        feature(BLOCK, type="NO_RESTRICTION"),
        {"type": "Feature", "geometry": None, "properties": None},
    )
    with pytest.warns(InputNote, match="no shape to avoid: zone 10; 'height'"):
        scenario = read(path)
    assert_obstacles(
        scenario,
        ("cable", cable, 10),
        ("mast", MAST, 10),
        ("ring", MAST, 85),
        ("airport", shapely.Point(5000, 0), 4010),
        ("two parts", BLOCK | YARD, 10),
    )
    reasons = "2 out of reach, 1 below the UAV, 1 with no restriction, 1 with no shape"
    assert reported == [f"{path}: 10 zone(s); 5 bind, {reasons}"]


def test_all_that_a_crossed_or_overlapping_outline_encloses_binds(tmp_path):
    star = shapely.Polygon([(300 * np.sin(a), 300 * np.cos(a)) for a in np.arange(5) * 0.8 * np.pi])
    bow_tie = shapely.Polygon([(0, 0), (200, 400), (0, 400), (200, 0)])
    overlapping = shapely.MultiPolygon([BLOCK, shapely.box(300, 0, 500, 100)])
    found = obstacles_of(read(zones_file(tmp_path, *map(feature, (star, bow_tie, overlapping)))))
    inside = [(0, 0), (0, 250)], [(100, 50), (100, 350)], [(350, 50), (450, 50)]
    for each, points in zip(found, inside, strict=True):
        assert each.shape.is_valid and each.shape.covers(shapely.MultiPoint(points))


LAYERS = [
    (0, "AGL", 190, "AGL", "m", False),
    (0, "AGL", 191, "AGL", "M", True),
    (210, "AGL", 400, "AGL", "m", False),
    (209, "AGL", 400, "AGL", "m", True),
    (0, "AGL", "600", "AGL", "FT", False),
    ("600", "AGL", 900, "AGL", "ft", True),
    (0, "AGL", None, "AGL", "m", True),
    (0, "AGL", 0, "AGL", "m", True),
    (0, "AGL", 100, "AMSL", "m", True),
    (900, "AMSL", 1000, "AMSL", "m", True),
    (300, "AGL", 3000, "AMSL", "m", False),
    (0, "AGL", 50, "AGL", "FL", True),
]


def test_heights_of_ed318_and_ed269_bind_when_in_doubt(tmp_path):
    ed318 = "lower", "lowerReference", "upper", "upperReference", "uom"
    ed269 = [f"{end}{key}" for end in ("lower", "upper") for key in ("Limit", "VerticalReference")]
    newer, older = [], []
    for at, (*values, _) in enumerate(LAYERS):
        newer.append(feature(BLOCK, name=[{"text": "?", "lang": "de"}, {"text": at, "lang": "en"}]))
        newer[-1]["geometry"]["layer"] = dict(zip(ed318, values, strict=True))
        volume = dict(zip([*ed269, "uomDimensions"], values, strict=True))
        volume["horizontalProjection"] = mapping(in_degrees(BLOCK))
        older.append({"name": str(at), "restriction": "REQ_AUTHORISATION", "geometry": [volume]})
    older.append(older[1] | {"restriction": "NO_RESTRICTION"})
    for document in ({"features": newer}, {"UASZoneList": older}, {"features": older}, older):
        names = [each.name for each in obstacles_of(read(saved(tmp_path, document)))]
        assert names == [str(at) for at, layer in enumerate(LAYERS) if layer[-1]]


def test_circles_and_stacked_layers_survive_an_archive(tmp_path, reported):
    def layer(lower, upper):
        ends = {"lower": lower, "upper": upper, "lowerReference": "AGL", "upperReference": "AGL"}
        return {"layer": ends | {"uom": "m"}}

    circle = mapping(in_degrees(MAST)) | {"extent": {"subType": "Circle", "radius": 80}}
    parts = [mapping(in_degrees(BLOCK)) | layer(0, 150), circle | layer(150, 300)]
    stack = {"geometry": {"type": "GeometryCollection", "geometries": parts}}
    outline = {"type": "Circle", "center": circle["coordinates"], "radius": 1000}
    older = {"name": "old", "geometry": [{"uomDimensions": "FT", "horizontalProjection": outline}]}
    with zipfile.ZipFile(path := tmp_path / "zones.zip", "w") as packed:
        packed.writestr("new.geojson", json.dumps({"features": [stack]}))
        packed.writestr("old.json", json.dumps({"UASZoneList": [older]}))
    assert_obstacles(scenario := read(path), ("zone 1", MAST, 90), ("old", MAST, 314.8))
    assert reported == [f"{path}: 2 zone(s); 2 bind"]
    path.unlink()
    lower = changed_scenario(scenario, {"uav.height_m": 100})
    assert_obstacles(lower, ("zone 1", BLOCK, 10), ("old", MAST, 314.8))


@pytest.mark.parametrize("key", ["zones", "fence"])
def test_a_ground_stations_plan_has_latitude_first_and_says_what_to_stay_in(tmp_path, key):
    def lat_lon(shape):
        return shapely.get_coordinates(in_degrees(shape))[:4, ::-1].tolist()

    fence = {
        "polygons": [{"inclusion": False, "polygon": lat_lon(BLOCK)}],
        "circles": [{"inclusion": True, "circle": {"center": lat_lon(MAST)[0], "radius": 450}}],
    }
    block, beyond = obstacles_of(read(saved(tmp_path, {"geoFence": fence}, "a.plan"), key))
    assert block.shape.hausdorff_distance(BLOCK) < 0.01 and not block.is_fence
    assert beyond.is_fence and 449.9 <= beyond.shape.distance(MAST) <= 450
    assert beyond.shape.covers(shapely.MultiPoint([(-100, 49), (1100, -1100)]))


def test_the_uav_stays_within_some_outline_of_each_files_fence(tmp_path):
    west, east = shapely.box(-500, -500, 0, 500), shapely.box(0, -500, 500, 500)
    fence = zones_file(tmp_path, feature(west), feature(east.exterior), name="fence.json")
    zones = zones_file(tmp_path, feature(shapely.box(-900, -900, 900, 0), inclusion="true"))
    beyond = [each.shape for each in obstacles_of(read(zones, airspace__fence=fence))]
    free = shapely.box(-1100, -1100, 1100, 1100) - shapely.union_all(beyond)
    assert free.hausdorff_distance(shapely.box(-500, -500, 500, 0)) < 0.01
    wide = zones_file(tmp_path, feature(shapely.box(-9e4, -9e4, 9e4, 9e4)))
    assert obstacles_of(read(wide, "fence")) == ()


def test_a_long_edge_is_straight_in_degrees_and_may_cross_the_antimeridian(tmp_path):
    north = saved(tmp_path, mapping(shapely.box(-170, 47.105, 170, 80)))
    (zone,) = obstacles_of(read(north))
    away_m = Geod(ellps="WGS84").inv(8.3, 47.1, 8.3, 47.105)[2]
    assert zone.shape.distance(shapely.Point(0, 0)) == pytest.approx(away_m, abs=0.1)
    across = saved(tmp_path, mapping(shapely.box(179.998, -0.001, -179.998, 0.001)))
    for lon in (179.999, -179.999):
        (zone,) = obstacles_of(read(across, cell__bs_lat=0, cell__bs_lon=lon))
        assert zone.shape.area == pytest.approx(445.3 * 221.1, rel=1e-3)


def test_a_changed_cell_or_clearance_never_leaves_a_zone_out(tmp_path):
    far = shapely.box(4000, -100, 4200, 100)
    path = zones_file(tmp_path, feature(BLOCK), feature(far))
    moved = {"cell.bs_lon": 8.35}
    for change in ({"cell.radius_m": 4000}, {"airspace.clearance_m": 3000}, moved):
        changed = obstacles_of(changed_scenario(read(path), change))
        assert changed == obstacles_of(read(path, **change)) and changed[-1].name == "zone 2"
    scenario = read(path)
    wider = scenario.cell.model_copy(update={"radius_m": 4000})
    with pytest.raises(InputError, match=r"airspace\.zones holds only.*cell\.radius_m"):
        obstacles_of(scenario.model_copy(update={"cell": wider}))


def test_the_cache_key_and_the_size_depend_on_the_near_zones_alone(tmp_path):
    def key(*features, name):
        scenario = read(zones_file(tmp_path, *features, name=name))
        assert len(pickle.dumps(scenario)) < 5000
        return Job(scenario, Solver()).key

    plain = key(feature(BLOCK), name="a.json")
    far = [feature(shapely.Point(9000, y).buffer(50)) for y in range(200)]
    others = feature(BLOCK.reverse(), name="other"), feature(YARD, height=20)
    assert key(*far, *others, name="b.json") == plain != key(feature(YARD), name="a.json")
    assert key(others[1], name="a.json") == Job(load_scenario("quick"), Solver()).key


def test_zones_that_all_lie_far_away_are_questioned(tmp_path):
    path = zones_file(tmp_path, feature(BLOCK))
    with pytest.warns(InputNote, match="seem to be swapped"):
        read(path, cell__bs_lat=8.3, cell__bs_lon=47.1)
    with pytest.warns(InputNote, match=r"about 11\.0 km from the BS; check cell\.bs_lat"):
        read(path, cell__bs_lat=47.2)


NO_FENCE = {"geometry": None, "properties": {"name": "field", "inclusion": 1}}


def polygon(*points):
    geometry = {"type": "Polygon", "coordinates": [points]}
    return {"geometry": geometry, "properties": {"name": "pond"}}


@pytest.mark.parametrize(
    ("key", "document", "cause"),
    [
        ("zones", polygon([8, 47], [8, 48]), r"pond \(an outline has 2"),
        ("zones", polygon([8, 47], [8, None], [9, 47]), "pond .*not pairs of numbers"),
        ("zones", polygon([8, 147], [8, 148], [9, 147]), "pond.*swapped.*cell.crs"),
        ("zones", feature(MAST, name="mast", radius=-5), "mast .*radius is -5"),
        ("zones", feature(MAST, name="mast", radius="1,500"), "mast .*radius is '1,500'"),
        ("zones", feature(BLOCK, inclusion="maybe"), "zone 1 .*inclusion"),
        ("zones", [{"name": "old", "geometry": [{}]}], "old .*no 'horizontalProjection'"),
        ("zones", {"features": []}, "found no zone"),
        ("zones", {"type": "Topology", "arcs": []}, "cannot read.*GeoJSON"),
        ("zones", feature(BLOCK) | {"crs": "EPSG:1"}, "no CRS EPSG:1"),
        ("zones", feature(MAST, name="pin", inclusion=True), r"airspace\.zones.*no area.*pin"),
        ("zones", [feature(BLOCK), NO_FENCE], "no area.*field"),
        ("fence", feature(MAST, name="pin"), r"airspace\.fence.*no area.*pin"),
        ("fence", feature(shapely.box(8e3, 0, 9e3, 90)), r"airspace\.fence.*outside the cell"),
    ],
)
def test_a_bad_zone_is_named(tmp_path, key, document, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, document), key)


@pytest.mark.parametrize("raw", [b"", b"x,y\n1,2", b'{"features": [', b"<kml><Doc", b"PK\3\4.kml"])
def test_a_damaged_file_is_refused_with_the_formats(tmp_path, raw):
    (tmp_path / "zones").write_bytes(raw)
    with pytest.raises(InputError, match="GeoJSON"):
        read(tmp_path / "zones")


def test_zones_need_the_bs_and_keep_to_the_limits(tmp_path, monkeypatch):
    path = zones_file(tmp_path, feature(YARD))
    with pytest.raises(InputError, match=r"airspace\.zones needs.*cell\.bs_lat"):
        load_scenario("quick", {"airspace.zones": path})
    for limit in ("models.zones.MAX_BINDING_VERTICES", "models.files.zones.MAX_VERTICES"):
        with monkeypatch.context() as patch, pytest.raises(InputError, match=r"10 vertices.*is 9"):
            patch.setattr(limit, 9)
            read(path, airspace__clearance_m=3)


def test_open_air_loads_no_library_of_maps():
    code = (
        "import sys, runs, models.physics.curves as c, runs.plots.airspace;"
        "c.physics_of(runs.load_scenario('quick', {'airspace.wind_mps': 5})).sky;"
        "sys.exit(len({'shapely', 'pyproj', 'pyogrio'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
