"""The baselines against closed forms."""

from itertools import product

import numpy as np
import pytest
import shapely

from models.decisions.grids.sector import SectorGrid
from runs import load_scenario
from solvers.search.baselines import baselines
from solvers.search.posts import grids_of
from tests.helpers import curve_overrides, rate_mbps, uav_links
from tests.skies import sky_scenario


def test_baselines_match_closed_forms(tmp_path):
    # The BS takes 10 exp(r / 250) s, and any relay 10 + 10 s, so relays start at r = 250 ln 2.
    overrides = curve_overrides(tmp_path, [0, 2000], [1, 1])
    (tmp_path / "bs").mkdir()
    overrides |= curve_overrides(tmp_path / "bs", [0, 1000], [1, np.exp(-4)], links=["gn_bs"])
    bs_only, hover, bound = baselines([SectorGrid(load_scenario("default", overrides))])

    def direct_within_s(r):
        return 20 * 250 * (np.exp(r / 250) * (r - 250) + 250) / 1000**2

    edge_m = 250 * np.log(2)
    relay_s = 20 * (1 - (edge_m / 1000) ** 2)
    assert bs_only.delay_s == pytest.approx(direct_within_s(1000), rel=1e-4)
    assert [hover.delay_s, bound.delay_s] == pytest.approx(
        [direct_within_s(edge_m) + relay_s] * 2, rel=1e-4
    )
    overall_s = (hover.delay_s + relay_s / 300 * bs_only.delay_s) / (1 + relay_s / 300)
    assert hover.all_request_delay_s == pytest.approx(overall_s, rel=1e-3)
    assert bound.all_request_delay_s < hover.all_request_delay_s


@pytest.mark.parametrize("uavs", [1, 2])
@pytest.mark.parametrize("wind_mps", [0, 30])
def test_the_hovering_uav_is_at_the_best_free_place_whatever_the_wind(tmp_path, uavs, wind_mps):
    gn_m, block = (
        np.array([850, 600 + 600j, -600 + 500j, 100 - 800j]),
        shapely.box(300, 0, 700, 400),
    )
    np.savetxt(tmp_path / "nodes.csv", np.c_[gn_m.real, gn_m.imag], header="x_m y_m")
    overrides = {"traffic.nodes": tmp_path / "nodes.csv", "swarm.uavs": uavs}
    scenario = sky_scenario([block], overrides=overrides, wind_mps=wind_mps, wind_from_deg=270)
    x_m, y_m = np.mgrid[-900:901:15, -900:901:15].reshape(2, -1)
    places_m = (x_m + 1j * y_m)[shapely.distance(shapely.points(x_m, y_m), block) > 10, None]
    decode, forward = uav_links(scenario)
    delays_s = 10 / decode(np.abs(places_m - gn_m)) + 10 / forward(np.abs(places_m))
    delays_s = np.minimum(delays_s, 10 / rate_mbps(scenario.channel, np.abs(gn_m), 80))
    least_s = min(
        sum(delays_s[:, np.equal(owners, uav)].sum(axis=1).min() for uav in range(uavs)) / 4
        for owners in product(range(uavs), repeat=4)
    )
    assert baselines(grids_of(scenario))[1].delay_s == pytest.approx(least_s, rel=0.01)
