"""Ways, times and energy, against closed forms and a brute-force search."""

import subprocess
import sys

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path

from models import InputError
from models.physics.curves import physics_of
from models.physics.path import FlightPath
from tests.helpers import power_w
from tests.skies import margin_m, random_shapes, sky_scenario


def sky_of(*shapes, **airspace):
    return physics_of(sky_scenario(shapes, **airspace)).sky


def test_a_west_wind_helps_eastward_and_costs_the_same_north_and_south():
    sky = sky_of(wind_mps=15, wind_from_deg=270)
    times_s = sky.time_s(0j, 700 * np.array([1, -1, 1j, -1j, 0]), 55)
    assert times_s == pytest.approx([10, 17.5, 700 / 2800**0.5, 700 / 2800**0.5, 0])


@pytest.mark.parametrize(("wind_mps", "airspeed_mps"), [(10, 21.47), (30, 30)])
def test_holding_a_place_costs_the_power_of_v_min_or_of_the_wind(wind_mps, airspeed_mps):
    scenario = sky_scenario(wind_mps=wind_mps, wind_from_deg=40)
    sky, expected_w = physics_of(scenario).sky, power_w(scenario.uav, airspeed_mps)
    assert sky.holding_w == pytest.approx(expected_w)
    assert sky.energy_j(FlightPath([0, 5], [100j, 100j])) == pytest.approx(5 * expected_w)


def test_the_way_round_a_circle_is_two_tangents_and_an_arc():
    exact_m = 2 * (500**2 - 210**2) ** 0.5 + 210 * 2 * np.arcsin(210 / 500)
    assert 1 <= sky_of((shapely.Point(0, 0), 200)).time_s(-500, 500, 50) * 50 / exact_m < 1.003


def test_an_end_out_of_reach_is_the_nearest_place_on_this_side():
    sky = sky_of(shapely.box(200, -3000, 300, 3000))
    assert sky.way_m(0j, 600 + 50j)[-1] == pytest.approx(189 + 50j, abs=2)
    assert sky.nearest_m(280 + 0j) == pytest.approx(311, abs=2)
    assert sky.breach(np.array([0, 191 + 0j])) == "zone 1"
    assert sky.breach(np.array([0, 190 + 0j])) is None


def test_a_sky_with_no_free_space_names_the_largest_zone():
    with pytest.raises(InputError, match="no space to fly in, and zone 2"):
        sky_of(shapely.box(0, 0, 9, 9), (shapely.Point(0, 0), 2000)).nearest_m(0j)


@pytest.mark.parametrize("seed", range(4))
def test_ways_in_random_skies_are_clear_and_as_quick_as_a_search_over_all_points(seed):
    rng = np.random.default_rng(seed)
    shapes = random_shapes(rng, 9)
    sky = sky_of(*shapes, wind_mps=8.0 * seed, wind_from_deg=70.0 * seed)
    places_m = sky.nearest_m(rng.uniform(-900, 900, 16).view(complex), 1099 + 0j)
    grown = [(each[0].buffer(each[1]) if isinstance(each, tuple) else each) for each in shapes]
    outline = shapely.union_all(shapely.buffer(grown, 10.6, quad_segs=3))
    points_m = np.r_[places_m, shapely.get_coordinates(outline) @ [1, 1j]]
    ends = np.stack(np.broadcast_arrays(points_m[:, None], points_m), axis=-1)
    shapely.prepare(blocked := shapely.union_all(shapely.buffer(grown, 9.9)))
    is_blocked = blocked.intersects(shapely.linestrings(ends.view(float).reshape(*ends.shape, 2)))
    steps_s = np.where(is_blocked, 0, sky.step_s(points_m - points_m[:, None], 55))
    least_s = shortest_path(steps_s, indices=range(8))[:, :8]
    assert sky.time_s(places_m[:, None], places_m, 55) == pytest.approx(least_s, rel=0.01)
    for start_m, end_m in zip(places_m, np.roll(places_m, 1), strict=True):
        assert margin_m([start_m, *sky.way_m(start_m, end_m)], shapes) > -0.01
        assert margin_m(sky.along_m(start_m, end_m, np.linspace(0, 1, 900)), shapes) > -0.3


@pytest.mark.parametrize("count", [1, 5])
def test_many_ways_at_once_are_those_found_one_by_one(count):
    rng, wall = np.random.default_rng(count), shapely.box(600, -3000, 700, 3000)
    sky = sky_of(wall, *random_shapes(rng, 7), wind_mps=20.0, wind_from_deg=30.0)
    few_m, many_m = (
        sky.nearest_m(rng.uniform(-1000, 1000, 2 * n).view(complex)) for n in (count, 12)
    )
    for starts_m, ends_m in ((few_m, many_m), (many_m, few_m)):
        alone_s = [[sky.leg(a, b, 55, 0).t_s[-1] for b in ends_m] for a in starts_m]
        assert sky.time_s(starts_m[:, None], ends_m, 55) == pytest.approx(np.array(alone_s))
        is_closed = np.isnan(sky.ways_m(starts_m[:, None], ends_m)).any(axis=-1)
        assert (is_closed == ((starts_m.real[:, None] > 650) != (ends_m.real > 650))).all()
        assert is_closed.any() and not is_closed.all()


def wall_with_gap(gap_m, radius_m):
    west, east = 0.3 * radius_m, 0.5 * radius_m
    return [shapely.box(west, side * gap_m / 2, east, side * 9 * radius_m) for side in (1, -1)]


@pytest.mark.parametrize("radius_m", [200, 1000, 5000, 50_000])
def test_a_gap_is_open_with_half_a_metre_to_spare_on_each_side_in_any_cell(radius_m):
    def way_m(shapes):
        sky = physics_of(sky_scenario(shapes, overrides={"cell.radius_m": radius_m})).sky
        corners_m = [0.05j * radius_m, *sky.way_m(0.05j * radius_m, radius_m * (0.9 + 0.05j))]
        assert margin_m(corners_m, shapes) > -0.01
        return np.array(corners_m) / radius_m

    assert way_m(wall_with_gap(21, radius_m))[-1].real == pytest.approx(0.9)
    assert way_m(wall_with_gap(19.9, radius_m))[-1].real < 0.5
    centres = [shapely.Point(0.45 * radius_m, side * (0.3 * radius_m + 10.5)) for side in (1, -1)]
    assert way_m([*shapely.buffer(centres, 0.3 * radius_m, quad_segs=200)]).imag.max() < 0.06


def test_a_passage_an_inlet_and_a_pocket_each_count_as_a_gap():
    block = shapely.box(200, -200, 600, 200)
    tips = [(shapely.Point(400, side * 111), 100) for side in (1, -1)]
    assert sky_of(*wall_with_gap(22, 1000)).has_gap(6)
    assert sky_of(*tips).has_gap(6)
    assert sky_of(block - shapely.box(0, -11, 500, 11)).has_gap(6)
    assert sky_of(block - shapely.box(400, -11, 422, 11)).has_gap(6)
    assert not sky_of(block - shapely.box(0, -15, 500, 15), (shapely.Point(-500, 0), 99)).has_gap(6)


def test_a_long_rough_outline_keeps_its_clearance_to_a_centimetre():
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    outline_m = 450 + (200 + 3 * rng.random(len(angles))) * np.exp(1j * angles)
    shapes = [shapely.Polygon(np.c_[outline_m.real, outline_m.imag])]
    sky, places_m = sky_of(*shapes), 450 + rng.uniform(211, 214, 600) * np.exp(1j * angles[::5])
    spare_m = np.array([margin_m([each, each], shapes) for each in places_m])
    is_clear = sky.space.is_clear(places_m, places_m + 1e-6)
    assert is_clear[spare_m > 0].all() and not is_clear[spare_m < -0.01].any()
    assert 100 < is_clear.sum() < 500 and sky.breach(np.array([450 + 0j])) == "zone 1"


def test_threads_that_share_a_sky_find_the_ways_that_one_does():
    """Without the lock GEOS crashes, so this runs in a process of its own."""
    script = """
import sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from models.physics.curves import physics_of
from tests.skies import random_shapes, sky_scenario

sys.setswitchinterval(1e-5)
rng = np.random.default_rng(0)
sky = physics_of(sky_scenario(random_shapes(rng, 12))).sky
pairs_m = rng.uniform(-1000, 1000, (40, 2, 120)).view(complex)
def times_s(pair_m):
    return sky.time_s(*sky.nearest_m(pair_m, 1099 + 0j), 55)
with ThreadPoolExecutor(4) as pool:
    together_s = list(pool.map(times_s, pairs_m))
assert np.array_equal(together_s, list(map(times_s, pairs_m)))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
