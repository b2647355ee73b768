"""Shapefiles and GeoPackages: their damage, curves, surfaces and datums."""

import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
import shapely

from models import InputError
from models.errors import InputNote
from models.files.maps.shapes import ARC_ERROR_M
from models.files.maps.wkb import wkb_volume
from tests.models.files.gis import (
    BARN,
    GRID,
    POND,
    PYLON,
    assert_covers_just,
    on_grid,
    read,
    saved,
    shapefile,
    written,
)
from tests.models.files.test_positions import sited
from tests.skies import BS

# The map about the BS itself, so that a circle in the file is one in the cell.
LOCAL = "+proj=aeqd +lat_0=47.1 +lon_0=8.3 +x_0=50000 +y_0=50000 +datum=WGS84"


def wkb(kind, parts):
    """Of other WKB, or of points as x + iy."""
    body = b"".join(parts) if isinstance(parts[0], bytes) else np.array(parts, "<c16").tobytes()
    return struct.pack("<BII", 1, kind, len(parts)) + body


def circle(centre_m, radius_m):
    return wkb(8, 50_000 + 50_000j + centre_m + radius_m * np.array([1, -1, 1]))


@pytest.mark.parametrize(
    ("suffix", "damage", "cause"),
    [
        ("shp", lambda raw, _: raw[:-1], "shp file is cut short at record 2"),
        ("shp", lambda _, shorter: shorter, "shp file is cut short at record 2"),
        ("shp", lambda raw, _: raw[:-92] + b"\xff" * 4 + raw[-88:], "shape 2 .*damaged"),
        ("shx", lambda raw, _: raw[:-8], "more records than its .shx"),
        ("shx", lambda raw, _: raw[:-1] + b"\1", "disagree at record 2"),
        ("dbf", lambda raw, _: raw[:-20], "dbf file is cut short"),
        ("dbf", lambda _, shorter: shorter, r"2 record\(s\) and its .dbf file has 1"),
    ],
)
def test_a_damaged_shapefile_is_refused(tmp_path, suffix, damage, cause):
    whole, shorter = shapefile(tmp_path, "a", [BARN, POND]), shapefile(tmp_path, "b", [BARN])
    saved(tmp_path, damage(whole[f"a.{suffix}"], shorter[f"b.{suffix}"]), f"a.{suffix}")
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.shp")


def test_records_that_are_empty_or_deleted_are_named(tmp_path):
    table = shapefile(tmp_path, "a", [BARN, None, POND])["a.dbf"]
    saved(tmp_path, table.replace(b" shape 3", b"*shape 3"), "a.dbf")
    found, notes = read(tmp_path / "a.shp")
    assert_covers_just(found, BARN)
    assert "record(s) 3 as deleted" in notes and "no shape to avoid: shape 2" in notes


@pytest.mark.parametrize("kind", [1015, 1016])
def test_a_surface_binds_with_all_that_lies_under_it(tmp_path, kind):
    roofs = list(shapely.delaunay_triangles(shapely.force_3d(on_grid(POND), 30)).geoms)
    faces = [shapely.to_wkb(each, flavor="iso", byte_order=1) for each in roofs]
    faces = [b"\1" + struct.pack("<I", 1003 if kind == 1015 else 1017) + each[5:] for each in faces]
    assert_covers_just(read(written(tmp_path / "a.gpkg", [BARN, wkb(kind, faces)]))[0], POND, BARN)


@pytest.mark.parametrize("cut", [4, 45, -9])
def test_a_damaged_geometry_in_a_geopackage_is_refused(tmp_path, cut):
    with closing(sqlite3.connect(path := written(tmp_path / "a.gpkg", [BARN, POND]))) as db, db:
        for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type='trigger'").fetchall():
            db.execute(f'DROP TRIGGER "{name}"')
        (blob,) = db.execute("SELECT geom FROM a WHERE fid = 2").fetchone()
        db.execute("UPDATE a SET geom = ? WHERE fid = 2", [blob[:cut]])
    with pytest.raises(InputError, match=r"cannot read shape 2 .*damaged"):
        read(path)


def test_an_arc_never_shrinks_a_zone_nor_grows_a_hole_or_a_fence(tmp_path):
    path = written(tmp_path / "a.gpkg", [wkb(10, [circle(0, 900), circle(100, 300)])], LOCAL)
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 5000))
    edges_m = np.r_[900 * turn, 100 + 300 * turn]
    for key in ("zones", "fence"):
        (zone,), _ = read(path, key)
        away_m = shapely.distance(shapely.points(edges_m.real, edges_m.imag), zone.shape)
        assert 0 < away_m.max() <= zone.keep_m - 10 < 0.1
        assert zone.shape.covers(shapely.Point(-500, 0)) == (key == "zones")


def test_chords_keep_to_any_arc():
    rng = np.random.default_rng(0)
    for _ in range(40):
        centre, radius_m = complex(*rng.uniform(1e5, 5e6, 2)), 10 ** rng.uniform(0, 4)
        angles = rng.uniform(0, 7) + rng.uniform(-6.2, 6.2) * np.linspace(0, 1, 101)
        arc = centre + radius_m * np.exp(1j * angles)
        tail = wkb(2, [arc[-1], arc[-1] + 1e-3])
        found = wkb_volume(wkb(9, [wkb(8, arc[[0, rng.integers(20, 80), -1]]), tail]), None).shape
        assert shapely.distance(shapely.points(arc.real, arc.imag), found).max() <= ARC_ERROR_M
        assert found.length == pytest.approx(radius_m * np.ptp(angles), abs=0.2)


def test_a_datum_shift_that_is_only_guessed_is_named_for_zones_and_nodes(tmp_path):
    unknown = "+proj=tmerc +lon_0=8 +ellps=intl"
    assert "no shift from its datum" in read(written(tmp_path / "a.gpkg", [POND], unknown))[1]
    with pytest.warns(InputNote, match="no shift from its datum"):
        sited(written(tmp_path / "b.gpkg", [PYLON], unknown), BS)
    for crs in ("EPSG:21781", "EPSG:25832", "EPSG:4326"):
        assert not read(written(tmp_path / f"{crs[5:]}.gpkg", [POND], crs))[1]


def test_a_shapefile_without_its_index_or_with_an_unreadable_crs_says_so(tmp_path):
    shapefile(tmp_path, "a", [BARN])
    saved(tmp_path, b"not a projection", "a.prj")
    obstacles, notes = read(tmp_path / "a.shp", cell__crs=GRID)
    assert_covers_just(obstacles, BARN)
    assert "prj file cannot be read" in notes
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match="shx file is missing"):
        read(tmp_path / "a.shp")
