"""Tours, against closed forms, the planned relay and the planned queue."""

import numpy as np
import pytest

from models import poisson_requests
from solvers import simulate
from tests.helpers import curve_overrides
from tests.solvers.flight.test_channels import released, requests


@pytest.mark.parametrize("hold_budget", [False, True])
def test_lone_requests_are_flown_by_their_planned_relays(hold_budget):
    lone = requests([0, 500, 1000, 1500], [900, 300j, 20, -600 + 400j])
    tours, queue = (
        simulate(released("queue"), lone, when_busy=way, hold_budget=hold_budget)
        for way in ("tour", "queue")
    )
    assert tours.log.delay_s == pytest.approx(queue.log.delay_s, rel=1e-6)
    assert tours.power_w.value == pytest.approx(queue.power_w.value, rel=1e-6)


@pytest.mark.parametrize(("count", "delays_s"), [(None, [10] * 3), (1, [10, 20, 30])])
def test_on_level_curves_a_crowd_takes_just_its_air_time(tmp_path, count, delays_s):
    # Each hop takes 5 s wherever the UAV is. On one channel, six hops end at 30 s.
    policy = released("queue", channel__count=count, **curve_overrides(tmp_path, [0, 2000], [2, 2]))
    flown = simulate(policy, requests([0, 0, 0], [900, -900, 900j]), when_busy="tour")
    assert flown.log.delay_s.max() == pytest.approx(delays_s[-1], rel=1e-3)
    assert (np.sort(flown.log.delay_s) >= np.multiply(delays_s, 0.999)).all()


def test_a_crowd_at_one_place_takes_one_trip_about_as_long_as_one_relay():
    policy, how = released("queue"), {"when_busy": "tour", "hold_budget": False}
    alone, crowd = (simulate(policy, requests([0] * n, [800] * n), **how) for n in (1, 8))
    assert crowd.requests_per_trip == 8
    assert 0.7 < crowd.log.delay_s.max() / alone.log.delay_s[0] < 1.05


@pytest.mark.parametrize(("kind", "per_min"), [("queue", 2), ("swarm", 6)])
def test_in_heavy_traffic_tours_beat_the_queue_within_the_budget(kind, per_min):
    policy = released(kind, traffic__requests_per_min=per_min)
    traffic = poisson_requests(policy.scenario, 150)
    queue = simulate(policy, traffic, hold_budget=True)
    tours = simulate(released(kind, channel__count=4), traffic, when_busy="tour")
    assert tours.all_request_delay_s.value < 0.5 * queue.all_request_delay_s.value
    assert 0.97 * 1100 < max(uav.power_w for uav in tours.uavs) <= 1.005 * 1100
    assert not tours.is_overloaded


def test_with_fixed_sectors_each_uav_tours_its_own():
    crowd = requests([0] * 6, 800 * np.exp(0.1j * np.arange(6)))
    flown = simulate(released("swarm"), crowd, when_busy="tour", dispatch="sectors")
    assert set(flown.log.uav) == {1}


@pytest.mark.parametrize("when_busy", ["tour", "queue"])
def test_overload_ends_with_every_request_served_and_no_interval(when_busy, caplog):
    policy = released("queue", traffic__requests_per_min=100, channel__count=4)
    count = 80 if when_busy == "tour" else 1200
    flown = simulate(policy, poisson_requests(policy.scenario, count), when_busy=when_busy)
    assert np.isfinite(flown.log.delay_s).all() and flown.is_overloaded
    assert np.isnan([flown.all_request_delay_s.half_width, flown.power_w.half_width]).all()
    assert "load is too high" in caplog.text
    if when_busy == "tour":  # what it had no room for, it takes back
        assert np.count_nonzero(flown.log.queued_s) > count / 2
