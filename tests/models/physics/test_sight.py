"""Line of sight among buildings, against closed forms and a plain test of each line."""

import numpy as np
import pytest
import shapely

from models import Curves, InputError, poisson_requests
from models.buildings import RANDOM_CITIES, city_of
from models.physics.curves import physics_of
from models.zones import obstacles_of
from runs import load_scenario
from tests.cities import PlainCity, city_scenario, random_buildings

pytestmark = pytest.mark.filterwarnings("ignore::models.errors.InputNote")
WALL = shapely.box(270, -300, 290, 300)


@pytest.mark.parametrize("margin_m", [0, 5, 20])
def test_a_shadow_begins_where_similar_triangles_put_it(margin_m, tmp_path):
    link = physics_of(city_scenario(tmp_path, [(WALL, 30)], buildings__margin_m=margin_m)).decode
    edge_m = 300 - 10 * (100 - 1.5) / (30 - 1.5) + margin_m
    assert link.in_sight(edge_m + np.array([-0.01, 0.01]), 300 + 0j).tolist() == [False, True]
    assert link.in_sight(np.array([-400j, 0]), 280 + 0j).all()  # from the roof


def test_bits_count_from_the_very_edge_of_a_shadow(tmp_path):
    link = physics_of(city_scenario(tmp_path, [(WALL, 30)], buildings__margin_m=0)).decode
    edge_m = 300 - 10 * (100 - 1.5) / (30 - 1.5)
    (mean_mbps,) = link.mean_rates_mbps(edge_m + np.array([-0.3, 0.1]) + 0j, 300 + 0j)
    seen_mbps, hidden_mbps = (each.rate_mbps(300 - edge_m) for each in link.curves)
    assert mean_mbps == pytest.approx(0.25 * seen_mbps + 0.75 * hidden_mbps, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_sight_is_that_of_the_line_over_each_wall(seed, tmp_path):
    buildings = random_buildings(rng := np.random.default_rng(seed))
    scenario = city_scenario(tmp_path, buildings)
    physics, plain = physics_of(scenario), PlainCity(scenario, buildings)
    bare = physics_of(city_scenario(tmp_path, buildings, buildings__margin_m=0))
    gns_m = rng.uniform(-280, 280, 80).view(complex)
    for peer_m in [0j, *gns_m[:6]]:
        name = "decode" if peer_m else "forward"
        places_m = (
            (peer_m + rng.normal(0, 120, 600).view(complex))
            .view(float)
            .clip(-440, 440)
            .view(complex)
        )
        exact = getattr(bare, name).in_sight(places_m, peer_m)
        assert exact.tolist() == plain.uav_sees(peer_m, places_m, 0, 1).tolist()
        found = getattr(physics, name).in_sight(places_m, peer_m)
        assert plain.uav_sees(peer_m, places_m[found], 4.95, 24).all()
        # A ring of points can miss the tip of a shadow.
        assert plain.uav_sees(peer_m, places_m[~found], 5.05, 48).sum() <= 2
    assert physics.direct_delay_s(gns_m) == pytest.approx(list(map(plain.direct_s, gns_m)), 5e-4)
    assert 0 < physics.direct.in_sight(gns_m, 0).mean() < 1


def test_bits_along_a_path_jump_at_the_shadows_edge(tmp_path):
    scenario = city_scenario(tmp_path, [(WALL, 30)])
    plain, t_s, points_m = (
        PlainCity(scenario, [(WALL, 30)]),
        [0, 6, 9],
        np.array([100, 350, 350 + 90j]),
    )
    times_s, mbit = physics_of(scenario).decode.cumulative_mbit(t_s, points_m, 300 + 0j)
    for until_s in (4, 5, 9):
        expected = plain.moved_mbit(300 + 0j, t_s, points_m, 0, until_s, 20_000)
        assert np.interp(until_s, times_s, mbit) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("kind", RANDOM_CITIES)
def test_a_random_city_has_its_share_its_density_and_its_heights(kind):
    built, per_km2, scale_m = {"suburban": (0.1, 750, 8), "urban": (0.3, 500, 15)}.get(
        kind, (0.5, 300, 20 if kind == "dense" else 50)
    )
    large, small = (
        city_of(load_scenario("city", {"buildings.random": kind, "cell.radius_m": radius_m}))
        for radius_m in (2000, 300)
    )
    gap_m = 1000 * (1 - np.sqrt(built)) / np.sqrt(per_km2)  # half a street on either side
    side_km = (np.ptp(shapely.total_bounds(large.footprints)) + gap_m) / 1000
    assert len(large.heights_m) / side_km**2 == pytest.approx(per_km2, rel=1e-3)
    assert shapely.area(large.footprints).mean() * per_km2 / 1e6 == pytest.approx(built)
    assert large.heights_m.mean() == pytest.approx(scale_m * np.sqrt(np.pi / 2), rel=0.03)
    assert small.heights_m[:64].tolist() == large.heights_m[:64].tolist()
    assert not shapely.intersects_xy(large.footprints, 0, 0).any()


def test_a_building_near_the_uavs_height_is_a_zone_too(tmp_path):
    named = [(WALL, {"height": 91, "name": "tower"}), (shapely.box(-90, 0, -50, 40), 90)]
    assert [each.name for each in obstacles_of(city_scenario(tmp_path, named))] == ["tower"]


def test_requests_on_the_even_disc_come_from_all_open_ground(tmp_path):
    east = shapely.box(20, -500, 500, 500)
    gn_m = poisson_requests(city_scenario(tmp_path, [(east, 9)]), 4000).gn_m
    assert gn_m.real.max() < 20 and np.abs(gn_m[gn_m.real < 0]).mean() == pytest.approx(267, 0.02)


def test_curves_among_buildings_need_to_be_told_which():
    scenario = load_scenario("city")
    plain = PlainCity(scenario, [(WALL, 1)])
    for in_sight in (True, False):
        found = Curves(scenario, in_sight).throughput_mbps("uav_bs", [0, 300])
        assert found == pytest.approx(plain.rate_mbps([0, 300], 90, in_sight), rel=5e-4)
    with pytest.raises(InputError, match="in_sight=True"):
        Curves(scenario).direct_delay_s(100)
