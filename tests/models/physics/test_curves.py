import math

import numpy as np
import pytest

from models.decisions.grids.sector import SectorGrid
from models.physics.curves import physics_of
from models.relay.tradeoff import critical_tradeoff, tradeoff_at_price
from runs import load_scenario
from tests.helpers import curve_overrides, rate_mbps


def test_known_values_at_the_defaults():
    """From a separate evaluation of the equations: a scan of P(v), and SciPy's noncentral χ²."""
    physics = physics_of(load_scenario())
    power = physics.power
    assert (power.at_airspeed_w(0), power.p_max_w, power.p_min_w, power.v_min_mps) == pytest.approx(
        (1371.32, 2030.41, 936.48, 21.47), abs=0.006
    )
    assert physics.gn_bs.rate_mbps([0, 200, 1000]) == pytest.approx(
        [5.39682, 0.267487, 0.00129562], rel=1e-5
    )
    assert (physics.gn_uav.rate_mbps(0), physics.uav_bs.rate_mbps(0)) == pytest.approx(
        (1.20729, 2.93028), rel=1e-5
    )
    assert physics.mean_direct_delay_s == pytest.approx(3188.7, abs=0.06)


@pytest.mark.parametrize("snr_db", [20, 40, 80])
def test_links_follow_the_equations(snr_db):
    scenario = load_scenario("default", {"channel.snr_at_1m_db": snr_db})
    r = np.random.default_rng(snr_db).uniform(0, 2000, 30)
    physics = physics_of(scenario)
    for link, height in ((physics.gn_bs, 80), (physics.gn_uav, 200), (physics.uav_bs, 120)):
        assert link.rate_mbps(r) == pytest.approx(rate_mbps(scenario.channel, r, height), rel=2e-4)


def test_a_slow_craft_needs_most_power_to_hover():
    power = physics_of(load_scenario("default", {"uav.max_speed_mps": 10})).power
    assert (power.v_min_mps, power.p_max_w) == pytest.approx((10, 580.65 + 790.6715))


def test_levels_stop_just_under_the_critical_tradeoff():
    grid = SectorGrid(load_scenario())
    critical = math.exp(936.48 / 2030.41 - 1)
    assert grid.tradeoff[:-1] == pytest.approx([0, 0.1, 0.2, 0.3, 0.4, 0.5])
    assert 0.99 * critical < grid.tradeoff[-1] < critical
    assert grid.unbounded_tradeoff == pytest.approx([0.6, 0.7, 0.8, 0.9, 1])


def test_the_dual_ends_at_the_critical_tradeoff():
    power = physics_of(load_scenario()).power
    last_nu = (1 - 1e-9) / (1000 - power.p_min_w)
    assert tradeoff_at_price(power, last_nu, 1000) == pytest.approx(critical_tradeoff(power))


def test_a_measured_curve_passes_through_its_rows_and_continues_its_power_law(tmp_path):
    r = np.array([100, 200, 400, 800.0])
    overrides = curve_overrides(tmp_path, r, 1e4 / r**2) | {"channel.table.extrapolate": True}
    link = physics_of(load_scenario("default", overrides)).gn_uav
    assert link.rate_mbps([0, 200, 300, 1600]) == pytest.approx(
        [1, 0.25, 0.125, 1e4 / 1600**2], rel=1e-4
    )


def test_the_reported_fit_error_is_the_noise_of_a_noisy_curve(tmp_path):
    r = np.linspace(0, 2000, 2000)
    noisy = 3 / (1 + (r / 300) ** 2) * np.random.default_rng(0).lognormal(0, 0.1, r.size)
    errors = physics_of(load_scenario("default", curve_overrides(tmp_path, r, noisy))).fit_errors()
    assert errors["gn_uav"].rms == pytest.approx(0.1, rel=0.1)
