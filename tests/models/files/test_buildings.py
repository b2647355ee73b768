"""Files of buildings: every one is read, or counted, or has the file refused."""

import warnings

import numpy as np
import pyogrio.raw
import pytest
import shapely

from models import InputError
from models.buildings import city_of
from models.errors import InputNote, reading_listener
from models.files.scenario_toml import scenario_toml
from models.files.scenarios import changed_scenario, read_scenario
from runs import load_scenario
from tests.cities import city_scenario
from tests.helpers import curve_overrides
from tests.models.files.gis import GRID, on_grid
from tests.skies import BS, in_degrees

pytestmark = pytest.mark.filterwarnings("ignore::models.errors.InputNote")
MILL, BARN = shapely.box(100, 50, 140, 90), shapely.box(-200, -90, -170, -50)


@pytest.mark.parametrize(
    "properties, settings, height_m",
    [
        ({"height": 12}, {}, 12),
        ({"HEIGHT": "86 m", "building:levels": 2}, {}, 86),
        ({"height": "12,5"}, {}, 12.5),
        ({"height": "40'"}, {}, 12.192),
        ({"height": "7'6\""}, {}, 2.286),
        ({"height": "30 ft"}, {}, 9.144),
        ({"height": "tall", "building:levels": "4"}, {}, 12),
        ({"height": -1, "num_floors": 5}, {"storey_m": 4}, 20),
        ({"other_tags": '"roof:shape"=>"flat","height"=>"21"'}, {}, 21),
        ({"tags": {"building": "yes", "height": "8"}}, {}, 8),
        ({"ROOF": 100, "height": 3}, {"height_property": "roof", "height_unit": "ft"}, 30.48),
        ({"hauteur": 0, "building:levels": 2}, {"height_property": "hauteur"}, 6),
        ({"height": None}, {"default_height_m": 17}, 17),
    ],
)
def test_a_height_is_read_as_its_source_writes_it(properties, settings, height_m, tmp_path):
    given = {f"buildings__{key}": value for key, value in settings.items()}
    city = city_of(city_scenario(tmp_path, [(MILL, properties)], **given))
    assert city.heights_m.tolist() == [pytest.approx(height_m)]


def test_every_feature_is_accounted_for(tmp_path):
    features = [
        (MILL - MILL.buffer(-10), {"building": "yes", "height": 9}),
        (BARN.exterior, {"building:part": "yes", "building:levels": 2}),
        (shapely.box(0, 200, 90, 290), {"leisure": "park"}),
        (shapely.Point(5, 5), {"building": "hut", "name": "kiosk"}),
        (shapely.box(5000, 0, 5020, 20), {"building": "yes"}),
    ]
    token = reading_listener.set((lines := []).append)
    with warnings.catch_warnings(record=True, action="always", category=InputNote) as notes:
        city = city_of(city_scenario(tmp_path, features))
    reading_listener.reset(token)
    assert shapely.area(city.footprints) == pytest.approx([1200, 1200], rel=1e-5)
    assert "2 building(s), from -200 to 140 m east" in lines[0]
    assert "(1 stated, 1 from levels); 1 out of reach; 1 not buildings" in lines[0]
    assert "no area, or none: kiosk" in str(notes[0].message)
    assert "counts as open ground" in str(notes[0].message)


@pytest.mark.parametrize("name", ["b.gpkg", "b.shp"])
def test_a_file_on_a_map_grid_gives_the_same_walls(name, tmp_path):
    shapes = shapely.to_wkb([on_grid(MILL), on_grid(BARN)])
    columns = [np.array([9.0, 14])], ["height"]
    pyogrio.raw.write(tmp_path / name, shapes, *columns, geometry_type="Polygon", crs=GRID)
    city = city_of(load_scenario("quick", BS | {"buildings.file": tmp_path / name}))
    assert shapely.hausdorff_distance(city.footprints, [MILL, BARN]).max() < 0.01
    assert city.heights_m.tolist() == [9, 14]


def test_openstreetmaps_own_xml_is_read_with_its_parts(tmp_path):
    corners = np.array(
        [in_degrees(each).exterior.coords[:4] for each in (MILL, BARN, MILL.buffer(99).envelope)]
    )
    nodes = "".join(
        f'<node id="{at + 1}" lon="{x:.7f}" lat="{y:.7f}"/>'
        for at, (x, y) in enumerate(corners.reshape(-1, 2))
    )
    tagged = [
        {"building": "yes", "height": "86 m"},
        {"building:part": "yes", "building:levels": 3},
        {"leisure": "park"},
    ]
    ways = "".join(
        f'<way id="{at + 1}">'
        + "".join(f'<nd ref="{4 * at + corner}"/>' for corner in (1, 2, 3, 4, 1))
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for at, tags in enumerate(tagged)
    )
    (file := tmp_path / "map.osm").write_text(
        f'<?xml version="1.0"?>\n<osm version="0.6">{nodes}{ways}</osm>'
    )
    city = city_of(load_scenario("quick", BS | {"buildings.file": file}))
    assert city.heights_m.tolist() == [86, 9]
    assert shapely.hausdorff_distance(city.footprints, [MILL, BARN]).max() < 0.02
    file.write_text(file.read_text()[:-40])
    with pytest.raises(InputError, match="cannot read"):
        load_scenario("quick", BS | {"buildings.file": file})


@pytest.mark.parametrize(
    "buildings, settings, named",
    [
        ([(MILL, {"name": "mill"}), (BARN, 9)], {}, "1 of the 2 .* mill; .*default_height_m=9"),
        ([(MILL, {"id": 7, "HEIGHT_ROOF": 98})], {}, "height_property=HEIGHT_ROOF"),
        ([(MILL, 9)], {"buildings__height_property": "roof"}, "no building .* name one of height"),
        ([(MILL, 3000)], {}, "building 1 would be 3,000 m high"),
        ([(shapely.box(-9, -9, 9, 9), 44)], {}, "bs_height_m from 30 to above 44"),
        ([(shapely.box(9000, 0, 9020, 20), 9)], {}, "nearest is about 9.0 km"),
        ([(shapely.Point(50, 50), 9)], {}, "give outlines"),
        ([(MILL, 9)], {"buildings__random": "urban"}, "set one to none"),
        ([(MILL, 9)], {"buildings__seed": 3}, "seed needs buildings.random"),
        ([(MILL, 9)], {"channel__los_z1": 5}, "los_z1"),
        ([(MILL, 9)], {"cell__bs_lat": None, "cell__bs_lon": None}, "where the BS stands"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(buildings, settings, named, tmp_path):
    with pytest.raises(InputError, match=named):
        city_scenario(tmp_path, buildings, **settings)


@pytest.mark.parametrize(
    "source, settings, named",
    [
        ("city", {"buildings.random": "rural"}, "suburban, urban, dense or high-rise"),
        ("city", {"cell.radius_m": 9000}, "limit is 30,000"),
        ("city", {"buildings.storey_m": 4}, "needs buildings.file"),
        ("quick", {"buildings.margin_m": 2}, "needs buildings.file"),
        ("quick", BS | {"buildings.file": __file__}, "no file of buildings"),
    ],
)
def test_settings_that_cannot_be_heeded_are_refused(source, settings, named):
    with pytest.raises(InputError, match=named):
        load_scenario(source, settings)


def test_measured_curves_and_too_many_buildings_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"channel\.table\.gn_uav"):
        load_scenario("city", curve_overrides(tmp_path, [0, 2000], [5, 1]))
    monkeypatch.setattr("models.files.buildings.MAX_BUILDINGS", 1)
    city_scenario(tmp_path, [(MILL, 9), (shapely.box(9000, 0, 9020, 20), 9)])  # it is clipped first
    with pytest.raises(InputError, match="has 2 buildings"):
        city_scenario(tmp_path, [(MILL, 9), (BARN, 9)])


def test_a_held_file_is_read_again_when_a_setting_needs_that(tmp_path):
    far = shapely.box(800, 0, 820, 20)
    scenario = city_scenario(tmp_path, [(MILL, {"building:levels": 2}), (far, 9)])
    assert city_of(scenario).heights_m.tolist() == [6]
    wider = changed_scenario(scenario, {"cell.radius_m": 900, "buildings.storey_m": 5})
    assert city_of(wider).heights_m.tolist() == [10, 9]
    (tmp_path / "again.toml").write_text(scenario_toml(wider))
    assert read_scenario(tmp_path / "again.toml", {}) == wider


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("none.geojson", '{"type": "FeatureCollection", "features": []}', "found no building"),
        ("map.osm#lines", '<?xml version="1.0"?>\n<osm version="0.6"></osm>', "drop #lines"),
    ],
)
def test_an_empty_file_and_a_layer_that_cannot_exist_are_refused(name, text, cause, tmp_path):
    (tmp_path / name.partition("#")[0]).write_text(text)
    with pytest.raises(InputError, match=cause):
        load_scenario("quick", BS | {"buildings.file": tmp_path / name})
