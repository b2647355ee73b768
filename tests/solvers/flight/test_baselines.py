"""The baselines in flight: closed forms on independent physics, and the audit."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely
from scipy.special import ellipe

from models import InputError, poisson_requests
from models.physics.curves import physics_of
from models.physics.lap import Lap
from solvers import simulate
from solvers.flight.simulator import fly
from solvers.flight.strategies.patrol_relays import PatrolRelays
from solvers.flight.strategy import World
from solvers.modes import BASELINES
from tests.helpers import curve_overrides, power_w, rate_mbps, uav_links
from tests.skies import margin_m, sky_scenario
from tests.solvers.flight.audit import audit
from tests.solvers.flight.test_channels import bursts, direct_s, released, requests

HOVER_W, P_MIN_W, V_MIN_MPS = 1371.32, 936.48, 21.47


def on_laps(policy, given, laps):
    return fly(World(policy, given, ""), partial(PatrolRelays, laps=laps))[0]


def least_relay_s(scenario, gn_m):
    """From the best place to hover, which lies on the way to the GN."""
    decode, forward = uav_links(scenario)
    uav_m = np.linspace(0, gn_m, 2001)
    return (10 / decode(gn_m - uav_m) + 10 / forward(uav_m)).min()


def test_the_bs_alone_serves_the_shorter_of_two_uploads_first():
    policy = released("swarm", channel__count=1)
    long_s, short_s = direct_s(policy, 700), direct_s(policy, 300)
    flown = simulate(policy, requests([0, 0], [700, 300j]), baseline="bs")
    assert flown.log.transmitting_s == pytest.approx([long_s, short_s], rel=2e-4)
    assert flown.log.waiting_s == pytest.approx([short_s, 0], rel=2e-4)
    assert flown.uavs == ()


def test_the_platform_takes_968_s_on_average_whatever_the_measured_curves(tmp_path, caplog):
    curves = curve_overrides(tmp_path, [0, 2000], [5, 5], links=["gn_bs"])
    policy, radii_m = released("queue", **curves), 1000 * np.sqrt((np.arange(100) + 0.5) / 100)
    flown = simulate(policy, requests(np.arange(100), radii_m), baseline="hap")
    expected_s = 10 / rate_mbps(policy.scenario.channel, radii_m, 2000)
    assert flown.log.delay_s == pytest.approx(expected_s, rel=2e-4)
    assert flown.all_request_delay_s.value == pytest.approx(968, abs=0.5)
    assert "follows the channel's equations" in caplog.text


def test_each_hovering_uav_finds_its_best_place_and_serves_all_its_requests_at_once():
    policy = released("queue", swarm__uavs=2)
    given = replace(requests([0] * 4, [800, 800, -600j, 20]), payload_mbit=np.r_[10, 30, 10, 10.0])
    flown, (far_s, near_s) = (
        simulate(policy, given, baseline="static"),
        (least_relay_s(policy.scenario, gn_m) for gn_m in (800, 600)),
    )
    expected_s = [far_s, 3 * far_s, near_s, direct_s(policy, 20)]
    assert flown.log.delay_s == pytest.approx(expected_s, rel=5e-4)
    assert flown.power_w.value == pytest.approx(HOVER_W, abs=0.01)


def test_a_crowd_takes_turns_on_one_channel():
    policy = released("queue", channel__count=1)
    flown = simulate(policy, requests([0] * 6, [600] * 6), baseline="static")
    relay_s = least_relay_s(policy.scenario, 600)
    assert flown.log.transmitting_s == pytest.approx(relay_s, rel=5e-4)
    assert flown.log.delay_s.max() == pytest.approx(6 * relay_s, rel=5e-4)


def test_a_uav_that_circles_both_its_peers_has_constant_throughput(tmp_path):
    silent = curve_overrides(tmp_path, [0, 1, 2000], [1e-6, 1e-6, 0], links=["gn_bs"])
    policy = released("queue", **silent)
    lap = Lap.circle(physics_of(policy.scenario).sky, 0j, 200)
    flown = on_laps(policy, requests([0, 7], [0, 0]), [lap])
    # The steps are chords, which lie 0.25 % inside the circle on average.
    expected_s = sum(10 / link(199.5) for link in uav_links(policy.scenario))
    assert flown.log.delay_s == pytest.approx(expected_s, rel=5e-4)
    assert flown.power_w.value == pytest.approx(P_MIN_W, abs=0.01)


@pytest.mark.parametrize("wind_mps", [0, 12])
def test_a_lap_in_wind_takes_as_long_as_the_elliptic_integral_says(wind_mps):
    sky = physics_of(sky_scenario(wind_mps=float(wind_mps))).sky
    period_s = 4 * 300 * V_MIN_MPS * ellipe((wind_mps / V_MIN_MPS) ** 2)
    period_s /= V_MIN_MPS**2 - wind_mps**2
    assert Lap.circle(sky, 100j, -300).t_s[-1] == pytest.approx(period_s, rel=2e-3)


def test_the_best_circle_beats_a_grid_of_others_and_hovering():
    policy = released("queue")
    given, sky = poisson_requests(policy.scenario, 60), physics_of(policy.scenario).sky
    others = [(0, 300), (0, 600), (200, 200), (450, 450), (450j, 450), (-450, 450)]
    runs = [on_laps(policy, given, [Lap.circle(sky, *each)]) for each in others]
    runs.append(simulate(policy, given, baseline="static"))
    best_s = simulate(policy, given, baseline="circle").all_request_delay_s.value
    assert best_s < min(run.all_request_delay_s.value for run in runs)


def test_where_the_bs_is_the_bottleneck_hovering_uavs_move_toward_it():
    # Three decode at once on one channel and then forward in turn, so forwarding counts twice.
    policy = released("queue", swarm__uavs=3, channel__count=1, channel__reuse_m=100)
    given = requests([0] * 3, 800 * np.exp(2j * np.pi * np.arange(3) / 3))
    (decode, forward), uav_m = uav_links(policy.scenario), np.linspace(0, 800, 2001)
    least_s = (10 / decode(800 - uav_m) + 2 * 10 / forward(uav_m)).min()
    flown = simulate(policy, given, baseline="static")
    assert flown.all_request_delay_s.value == pytest.approx(least_s, rel=3e-3)


@pytest.mark.parametrize("baseline", BASELINES)
def test_bits_energy_and_channels_pass_the_audit(baseline):
    policy = released("queue", swarm__uavs=2, channel__count=1, channel__reuse_m=200)
    rng = np.random.default_rng(2)
    given = replace(bursts(rng, 8), payload_mbit=rng.uniform(1, 4, 8))
    flown = simulate(policy, given, baseline=baseline)
    assert bool(audit(policy.scenario, flown, given.payload_mbit)) == bool(flown.uavs)
    assert flown.waiting_s.value > 0


@pytest.mark.parametrize(("baseline", "wind_mps"), [("static", 9), ("circle", 9), ("circle", 30)])
def test_uavs_keep_clear_of_a_zone_and_pay_for_the_wind(baseline, wind_mps):
    policy, given = released("queue"), requests([0, 40, 90], [800, 700 + 200j, 700 - 200j])
    in_open_m = simulate(policy, given, baseline=baseline).uavs[0].track_m[0]
    zone = shapely.Point(in_open_m.real, in_open_m.imag), 120
    airspace = sky_scenario([zone], wind_mps=float(wind_mps), wind_from_deg=70.0)
    scenario = policy.scenario.model_copy(
        update={"airspace": airspace.airspace, "cell": airspace.cell}
    )
    flown = simulate(policy.flown_in(scenario), given, baseline=baseline)
    audit(scenario, flown)
    assert flown.log.relayed.all()
    assert margin_m(flown.uavs[0].track_m, [zone]) > -0.02
    if baseline == "static":
        assert flown.power_w.value == pytest.approx(power_w(scenario.uav, wind_mps))


def test_a_request_that_nobody_can_hear_does_not_draw_the_uav_away(tmp_path):
    links = "gn_bs", "gn_uav", "uav_bs"
    policy = released("queue", **curve_overrides(tmp_path, [0, 99, 100, 2000], [5, 5, 0, 0], links))
    flown = simulate(policy, requests([0, 1], [150, -900]), baseline="static")
    assert flown.log.delay_s == pytest.approx([4, np.inf])


def test_an_unknown_baseline_is_refused():
    with pytest.raises(InputError, match="baseline must be bs, hap, static or circle"):
        simulate(released("queue"), requests([0], [10]), baseline="tour")
