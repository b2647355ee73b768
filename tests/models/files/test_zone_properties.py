"""A zone's size and heights from its properties, and the settings that say which to read."""

import re
import shlex

import pytest
import shapely

from models import InputError
from models.files.scenarios import changed_scenario, flown_scenario
from models.scenario import Zones
from models.zones import obstacles_of
from runs import load_scenario
from tests.models.files.gis import POND, PYLON, read, saved
from tests.skies import BS, feature

AGL = {"lowerRef": "AGL", "upperRef": "AGL"}


@pytest.mark.parametrize(
    ("properties", "settings", "radius_m"),
    [
        ({"radius": 0.1, "radius_unit": "NM"}, {}, 185.2),
        ({"RADIUS": 100, "RADIUS_UNI": "feet"}, {}, 30.48),
        ({"radiusKm": 0.2}, {}, 200),
        ({"radius": 0.2, "units": "kilometers"}, {}, 200),
        ({"radius": 0.2, "uom": "km", "height": 500}, {}, 200),
        ({"radius": 0.1}, {"radius_unit": "mi"}, 160.9344),
        ({"radius": 5, "Zone_km": "0,3"}, {"radius_property": "zone_km"}, 300),
        ({"ring": 2, "height_uom": "m"}, {"radius_property": "ring", "radius_unit": "NM"}, 3704),
    ],
)
def test_a_radius_is_read_in_its_unit(tmp_path, properties, settings, radius_m):
    (zone,), _ = read(saved(tmp_path, feature(PYLON, **properties)), **settings)
    assert zone.keep_m == pytest.approx(10 + radius_m)


@pytest.mark.parametrize(
    ("properties", "binds", "note"),
    [
        (AGL | {"lower": 0, "upper": 190, "uom": "M"}, False, ""),
        (AGL | {"lower": 0, "upper": 191, "uom": "M"}, True, ""),
        (AGL | {"lower": "GND", "upper": "600", "uom": "FT"}, False, ""),
        (AGL | {"lower": 600, "upper": 900, "uom": "ft"}, True, ""),
        (AGL | {"lower": 210, "upper": 900, "uom": "m"}, False, ""),
        (AGL | {"lower": 500, "upper": 100, "uom": "m"}, True, ""),
        (AGL | {"lower": 600, "upper": 900}, True, "'lower' (which has no unit)"),
        (AGL | {"lower": 50, "unit": "NM"}, True, "'lower' (which has no unit)"),
        (AGL | {"upper": 50, "uom": "FL"}, True, "'upper' (which is no plain height"),
        ({"upperLimit": 400, "upperVerticalReference": "AGL", "uomDimensions": "FT"}, False, ""),
        ({"upper": "400 ft AGL"}, False, ""),
        ({"upper": 120, "upper_ref": "AMSL", "height": 30}, True, "'upper' (which is no plain"),
        ({"upper": 120, "uom": "m"}, True, "airspace.ceiling_property=upper"),
        (AGL | {"lower": 150, "uom": "m", "height": 100}, True, "'height' may be a ceiling"),
        ({"height": 600, "height_unit": "ft"}, False, ""),
        ({"height": 0.3, "unit": "km"}, True, ""),
        ({"height": 45, "unit": "Engine 4"}, False, "'unit' may be a unit"),
        ({"Shape_Length": 900, "area_m2": 5e4, "stroke-width": 2, "unit": "Engine 4"}, True, ""),
    ],
)
def test_heights_are_read_and_a_zone_binds_when_in_doubt(tmp_path, properties, binds, note):
    found, notes = read(saved(tmp_path, feature(POND, **properties)))
    assert bool(found) == binds and note in notes and bool(notes) == bool(note)


@pytest.mark.parametrize(
    ("shape", "properties", "keeps_m"),
    [
        (PYLON, {"buffer_km": 0.15}, [160]),
        (PYLON, {"keep out (ft)": 100}, [40.48]),
        (PYLON, {"zone": "2 NM"}, [3714]),
        (PYLON, {"area_radius": 30}, [40]),
        (POND, {"BUFF_DIST": 50}, [60]),
        (POND, {"maxAltitude": 120}, []),
        (POND, {"min_height_m": 300}, []),
        (POND, {"UPPER_VAL": 400, "UPPER_UOM": "FT", "UPPER_CODE": "SFC"}, []),
        (POND, {"limits": {"ceiling": 120}}, []),
    ],
)
def test_an_unread_property_is_named_with_the_setting_that_reads_it(
    tmp_path, shape, properties, keeps_m
):
    (zone,), notes = read(path := saved(tmp_path, feature(shape, **properties)))
    key, value = shlex.split(re.search("--set (.*)", notes)[1])[0].split("=")
    found, notes = read(path, **{key.replace(".", "__"): value})
    assert zone.keep_m == 10 and not notes
    assert [each.keep_m for each in found] == pytest.approx(keeps_m)


def test_a_unit_that_may_be_the_heights_alone_does_not_shrink_a_circle(tmp_path):
    path = saved(tmp_path, feature(PYLON, radius=100, upper=900, upperRef="AGL", uom="ft"))
    (zone,), notes = read(path)
    assert zone.keep_m == 110 and "airspace.radius_unit" in notes
    (zone,), notes = read(path, radius_unit="ft")
    assert zone.keep_m == pytest.approx(40.48) and not notes


@pytest.mark.parametrize(
    ("properties", "settings", "cause"),
    [
        ({"size": 5}, {"radius_property": "sise"}, "radius_property = sise: no zone.*one of size"),
        ({"size": 5}, {"floor_property": "base"}, "floor_property = base: no zone"),
        ({"size": 5}, {"height_unit": "ft"}, "height_unit = ft: no height"),
        ({"radius_m": 5}, {"radius_unit": "km"}, "radius_unit = km: no radius.*lacks a unit"),
        ({"radius": 5}, {"radius_unit": "rod"}, "radius_unit must be m, km"),
        ({"radius": 5, "radius_unit": "rod"}, {}, "radius has the unit 'rod'"),
    ],
)
def test_a_setting_or_a_unit_that_cannot_apply_is_refused(tmp_path, properties, settings, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, feature(PYLON, **properties)), **settings)


def test_a_changed_setting_is_read_again_or_refused(tmp_path):
    path = saved(tmp_path, feature(PYLON, ring=100, cap=600))
    fence = saved(tmp_path, feature(PYLON, radius="9 km"), "fence.json")
    files = {"airspace.zones": path, "airspace.fence": fence}
    scenario = load_scenario("quick", BS | files | {"airspace.radius_property": "ring"})
    in_feet = {"airspace.radius_unit": "ft"}
    assert obstacles_of(changed_scenario(scenario, in_feet))[0].keep_m == pytest.approx(40.48)
    assert (
        obstacles_of(changed_scenario(scenario, {"airspace.radius_property": None}))[0].keep_m == 10
    )
    lower = {"airspace.ceiling_property": "cap", "airspace.height_unit": "ft"}
    assert obstacles_of(changed_scenario(scenario, lower)) == ()
    path.unlink()
    held = scenario.airspace.zones
    assert Zones.model_validate_json(held.model_dump_json()) == held  # as a policy stores them
    assert flown_scenario(scenario, {"airspace.radius_property": "ring"}) == scenario
    with pytest.raises(InputError, match=r"holds its zones.*airspace\.radius_unit"):
        flown_scenario(scenario, in_feet)
    with pytest.raises(InputError, match=r"airspace\.radius_unit is for a file of zones"):
        flown_scenario(load_scenario("quick"), in_feet)
    airspace = scenario.airspace.model_copy(update={"radius_unit": "ft"})
    with pytest.raises(InputError, match=r"another airspace\.radius_unit"):
        obstacles_of(scenario.model_copy(update={"airspace": airspace}))


def test_zones_as_a_policy_of_0_4_0_stores_them_bind_as_before():
    zone = f'["mast", "{shapely.Point(8.3, 47.1).wkb_hex}", 50.0, false, true, null, null, 1]'
    text = f'{{"source": "gone.kml", "zones": [{zone}], "kept": [8.3, 47.1, 2010.0]}}'
    scenario = load_scenario("quick", BS | {"airspace.zones": Zones.model_validate_json(text)})
    assert [(each.name, each.keep_m) for each in obstacles_of(scenario)] == [("mast", 60)]
