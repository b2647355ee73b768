"""What closed lines, crossed outlines and outlines by longitude 180° enclose."""

import numpy as np
import pytest
import shapely
from shapely.geometry import mapping

from models import InputError
from models.files.airspace.outlines import with_all_enclosed
from models.zones import valid
from tests.models.files.gis import BARN, ISLE, POND, assert_covers_just, inside_of, read, saved
from tests.skies import feature

HALVES = [shapely.LineString(POND.exterior.coords[at : at + 3]) for at in (0, 2)]


@pytest.mark.parametrize(
    "lines",
    [
        shapely.LineString(POND.exterior),
        shapely.MultiLineString([HALVES[0], HALVES[1].reverse()]),
        shapely.GeometryCollection(HALVES),
    ],
)
def test_lines_that_close_enclose(tmp_path, lines):
    path = saved(tmp_path, feature(lines, name="pond"))
    found, notes = read(path)
    assert_covers_just(found, POND)
    assert "closed line" in notes and "inside pond" in notes
    found, notes = read(path, "fence")
    assert inside_of(found).hausdorff_distance(POND) < 0.01 and not notes


def test_a_closed_line_that_lies_all_round_the_cell_binds(tmp_path):
    (zone,), _ = read(saved(tmp_path, feature(shapely.Point(900, 0).buffer(2e4).boundary)))
    assert zone.shape.covers(shapely.box(-1100, -1100, 1100, 1100))


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        ([HALVES[0]], ""),
        ([shapely.MultiLineString([[(0, 0), (500, 0)], [(0, 3), (500, 3)]])], ""),
        ([shapely.LineString([*POND.exterior.coords[:4], (370, -100)])], "zone 1 (30 m) do not"),
        (HALVES, "zone 1, zone 2 are closed only together"),
    ],
)
def test_open_lines_stay_lines_with_a_note_if_they_nearly_close(tmp_path, lines, note):
    found, notes = read(saved(tmp_path, list(map(feature, lines))))
    assert_covers_just(found, *lines)
    assert note in notes and bool(notes) == bool(note)


def test_a_crossed_outline_keeps_every_place_that_it_goes_round():
    rng = np.random.default_rng(0)
    for _ in range(60):
        corners, places = rng.random((rng.integers(5, 14), 2)), rng.random((300, 2))
        rays = (corners - places[:, None]) @ [1, 1j]
        is_inside = np.abs(np.angle(np.roll(rays, 1, axis=1) / rays).sum(axis=1)) > 1
        zone, fence = (with_all_enclosed(shapely.Polygon(corners), each) for each in (True, False))
        zone, fence = valid(zone), valid(fence)
        assert shapely.contains_xy(zone, *places[is_inside].T).all()
        assert (shapely.contains_xy(fence, *places.T) == is_inside).all()


def test_a_pocket_of_a_crossed_outline_binds_and_a_hole_does_not(tmp_path):
    # A horseshoe whose tips overlap, and a ring that goes in to its hole and out the same way.
    outside = [(50, 300), (-300, 300), (-300, -300), (300, -300), (300, 250), (-50, 250)]
    inside = [(-50, 150), (200, 150), (200, -200), (-200, -200), (-200, 200), (50, 200)]
    (zone,), _ = read(saved(tmp_path, feature(shapely.Polygon(outside + inside))))
    assert zone.shape.covers(shapely.Point(0, 0))
    keyhole = shapely.Polygon([*POND.exterior.coords, *ISLE.exterior.coords[::-1]])
    assert_covers_just(read(saved(tmp_path, feature(keyhole)))[0], POND - ISLE)
    stray = shapely.Polygon(POND.exterior, [ISLE.exterior, BARN.exterior])
    assert_covers_just(read(saved(tmp_path, feature(stray)))[0], POND - ISLE, BARN)


def test_an_absurd_outline_is_refused_before_it_is_cut_into_pieces(tmp_path):
    wild_hole = shapely.Polygon(
        [(8, 47), (9, 47), (9, 48)], [[(8.5, 47.1), (999, 47), (8.6, 47.2)]]
    )
    zigzag = shapely.LineString([(at / 10, 80 * (-1) ** at) for at in range(300)])
    for shape, cause in ((wild_hole, "not on the globe"), (zigzag, "ways round the globe")):
        with pytest.raises(InputError, match=cause):
            read(saved(tmp_path, mapping(shape)))


WORLD = shapely.box(-180, -90, 180, 90)


@pytest.mark.parametrize("lon", [8.3, 174.8, -175.2, 179.999, -180])
def test_a_mask_of_the_world_leaves_just_its_hole(tmp_path, lon):
    holes = [shapely.box(x - 0.004, -0.004, x + 0.004, 0.004) for x in (lon - 360, lon, lon + 360)]
    hole, place = shapely.union_all(holes), {"cell__bs_lat": 0, "cell__bs_lon": lon}
    ring = shapely.transform(holes[1].exterior, lambda xy: (xy + 180) % 360 - 180)
    masks = WORLD - hole, shapely.Polygon(WORLD.exterior, [ring])
    masks += (shapely.box(-360, -90, 360, 90) - holes[1],)
    for shape, key in (*((mask, "zones") for mask in masks), (WORLD & hole, "fence")):
        free = inside_of(read(saved(tmp_path, mapping(shape)), key, **place)[0])
        assert free.hausdorff_distance(shapely.box(-445.3, -442.3, 445.3, 442.3)) < 0.2
        assert free.geom_type == "Polygon"


def test_a_wide_outline_crosses_longitude_180_by_its_short_steps(tmp_path):
    place = {"cell__bs_lat": 0, "cell__bs_lon": -179.5}
    south = [(160, -9), (179, -9), (-179, -9), (-160, -9)]
    ring = shapely.Polygon(south + [(lon, 9) for lon, _ in south[::-1]])
    for shape in (ring, shapely.LineString(ring.exterior)):
        (zone,), _ = read(saved(tmp_path, mapping(shape)), **place)
        assert zone.shape.covers(shapely.box(-1100, -1100, 1100, 1100))
    found, notes = read(saved(tmp_path, mapping(shapely.box(-160, -9, 160, 9))), **place)
    assert not found and "the long way round" in notes
