"""Every member of an archive is read or named, or has the archive refused."""

import pytest
import shapely
from shapely.geometry import mapping

from models import InputError
from models.site import site_of
from tests.models.files.gis import (
    BARN,
    GRID,
    POND,
    PYLON,
    assert_covers_just,
    kml,
    kml_area,
    on_grid,
    placemark,
    read,
    saved,
    shapefile,
    zipped,
)
from tests.models.files.test_positions import sited
from tests.skies import BS, feature

DRAWN = kml(placemark(kml_area(POND)))


def test_members_are_told_by_their_contents_at_any_depth(tmp_path):
    inner = zipped({"a.kmz": zipped({"doc.kml": DRAWN}), "barn.txt": feature(BARN)})
    others = {"about.json": {"year": 2024}, "more.gml": "<gml/>", "__MACOSX/._a.kml": "\0"}
    found, notes = read(saved(tmp_path, zipped({"inner.zip": inner} | others)))
    assert_covers_just(found, POND, BARN)
    assert notes == ": its member(s) about.json, more.gml are in no GIS format that is read"


def test_names_that_differ_only_in_case_are_two_members(tmp_path):
    lower = shapefile(tmp_path, "a", [POND])
    upper = {
        name.replace("b.", "a.").upper(): raw
        for name, raw in shapefile(tmp_path, "b", [BARN], "EPSG:3857").items()
    }
    members = lower | upper | {"z.json": feature(PYLON), "Z.json": feature(shapely.Point(0, 90))}
    assert_covers_just(
        read(saved(tmp_path, zipped(members)))[0], POND, BARN, PYLON, shapely.Point(0, 90)
    )


def test_depth_and_size_are_bounded_over_all_levels(tmp_path, monkeypatch):
    raw = zipped({"a.kml": DRAWN})
    for _ in range(3):
        raw = zipped({"a.zip": raw})
    assert_covers_just(read(saved(tmp_path, raw))[0], POND)
    with pytest.raises(InputError, match="over 4 deep"):
        read(saved(tmp_path, zipped({"a.zip": raw})))
    monkeypatch.setattr("models.files.maps.archives.MAX_UNPACKED_BYTES", len(raw))
    with pytest.raises(InputError, match="unpacks to over"):
        read(saved(tmp_path, raw))


def test_a_member_that_cannot_be_read_is_named(tmp_path):
    raw = zipped({"barn.json": feature(BARN), "pond.kml": DRAWN})
    locked = bytearray(raw)
    locked[raw.rindex(b"PK\1\2") + 8] |= 1
    parts = shapefile(tmp_path, "a", [POND])
    del parts["a.shp"]
    for contents, cause in [
        (bytes(locked), "pond.kml is encrypted"),
        (raw.replace(b"Polygon>", b"polygon>"), "pond.kml is damaged"),
        (raw[:-30], "archive is damaged or cut short"),
        (zipped({"barn.json": feature(BARN), "pond.kml": DRAWN[:-9]}), "cannot read pond.kml in"),
        (zipped({"barn.json": feature(BARN), "pond.kmz": raw[:-30]}), "pond.kmz is damaged"),
        (zipped({"barn.json": feature(BARN)} | parts), "a.shx and not its .shp"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(saved(tmp_path, contents))


def test_cell_crs_is_only_for_what_cannot_be_degrees(tmp_path):
    mixed = {"features": [mapping(on_grid(BARN)), feature(PYLON)]}
    path = saved(tmp_path, zipped({"a.kml": DRAWN, "b.geojson": mixed}))
    found, notes = read(path, cell__crs=GRID)
    assert_covers_just(found, POND, BARN, PYLON)
    assert "cell.crs" in notes


@pytest.mark.filterwarnings("ignore::models.errors.InputNote")
def test_each_member_is_a_layer_in_its_own_crs(tmp_path):
    members = shapefile(tmp_path, "masts", [PYLON], kind="Point")
    wells = shapefile(tmp_path, "wells", [shapely.Point(70, 0)], "EPSG:3857", "Point")
    members |= {f"{year}/{name}": raw for year in (1, 2) for name, raw in wells.items()}
    path = saved(tmp_path, zipped(members), "all.zip")
    with pytest.raises(InputError, match=r"layers masts, 1/wells\.shp, 2/wells\.shp"):
        sited(path, BS)
    for layer, gn_m in (("masts", -100 - 500j), ("2/wells.shp", 70)):
        assert site_of(sited(f"{path}#{layer}", BS)).gn_m == pytest.approx([gn_m], abs=0.01)
