"""The pilot and the simulator."""

from dataclasses import fields, replace

import numpy as np
import pytest

from models import InputError, Policy, poisson_requests
from models.decisions.requests import Requests
from models.physics.curves import physics_of
from runs import load_scenario
from solvers import Pilot, Resources, simulate, sweep
from tests.helpers import assert_flyable, rate_mbps, uav_links


def test_trajectories_are_rotated_and_mirrored_into_the_cell(policy):
    pilot, links, rng = Pilot(policy), uav_links(policy.scenario), np.random.default_rng(0)
    for uav, gn in rng.uniform(300, 1000, (8, 2)) * np.exp(2j * np.pi * rng.random((8, 2))):
        service = pilot.serve((uav.real, uav.imag), (gn.real, gn.imag))
        assert_flyable(policy.scenario, links, service.trajectory, uav, gn)
    near = pilot.serve((0, 500), (30, -40))
    assert near.trajectory is None
    assert near.delay_s == pytest.approx(
        10 / rate_mbps(policy.scenario.channel, 50, 80)[0], rel=1e-4
    )


def test_the_simulation_meets_the_prediction(cache):
    policy = sweep(load_scenario(), [990], resources=Resources(2, cache)).policies[0]
    requests = poisson_requests(policy.scenario, 1500)
    flown = simulate(policy, requests)
    assert flown.delay_s.value == pytest.approx(policy.prediction.delay_s, rel=0.03)
    assert flown.power_w.value == pytest.approx(990, rel=0.005)
    # D itself is too noisy to check closely, since a few requests take thousands of seconds. Given
    # who found the UAV busy it is exact, and their share is Λ τ / (1 + Λ τ), which D implies.
    predicted, log = policy.prediction, flown.log
    busy_share = (predicted.all_request_delay_s - predicted.delay_s) / (3188.7 - predicted.delay_s)
    relay_time_s = log.delay_s[log.relayed].sum()
    assert relay_time_s / log.found_free.sum() / 300 == pytest.approx(
        busy_share / (1 - busy_share), rel=0.03
    )
    ends_s = np.maximum.accumulate(np.where(log.relayed, requests.time_s + log.delay_s, 0))
    busy = requests.time_s < np.r_[0, ends_s[:-1]]
    direct_s = 10 / rate_mbps(policy.scenario.channel, abs(requests.gn_m[busy]), 80)
    total_s = flown.delay_s.value * (~busy).sum() + direct_s.sum()
    assert flown.all_request_delay_s.value == pytest.approx(total_s / 1500, rel=2e-4)


@pytest.mark.parametrize("when_busy", ["bs", "queue"])
def test_a_short_trace_adds_up_by_hand(full_sweep, when_busy):
    policy = full_sweep.policies[-1]
    pilot, direct_s = (
        Pilot(policy),
        physics_of(policy.scenario).direct_delay_s(np.array([900, 200, 10])),
    )
    flights = [pilot.serve((0, 0), (900, 0)).trajectory]
    second_s = direct_s[0]
    if when_busy == "queue":
        flights.append(pilot.serve((flights[0].x_m[-1], flights[0].y_m[-1]), (0, 900)).trajectory)
        second_s = flights[0].delay_s - 1 + flights[1].delay_s
    assert abs(flights[-1].points_m[-1]) < 1e-9  # it then rests, at P_min

    requests = Requests(np.array([7, 8, 9, 507.0]), np.array([900, 900j, 200, 10]))
    flown = simulate(policy, requests, when_busy=when_busy)
    assert flown.log.delay_s == pytest.approx([flights[0].delay_s, second_s, *direct_s[1:]])
    assert flown.log.found_free.tolist() == [True, False, False, True]
    resting_s = 500 - sum(flight.delay_s for flight in flights)
    assert 500 * flown.power_w.value == pytest.approx(
        sum(flight.energy_j for flight in flights) + resting_s * 936.4834
    )


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"time_s": [0, 9, 5]}, "request 2, counted from 0, is out of order"),
        ({"time_s": [0, np.nan, 5]}, "request 1.* no finite time"),
        ({"gn_m": [0, 0, 1200j]}, "request 2.* not within the cell"),
        ({"gn_m": [[0, 1]] * 3}, "flat arrays"),
        ({"gn_m": [0, 5]}, "as many times"),
        ({"payload_mbit": [1, 0, 1]}, "request 1.* size above 0"),
    ],
)
@pytest.mark.parametrize("baseline", [None, "bs"])
def test_requests_that_cannot_be_flown_are_refused(policy, change, fault, baseline):
    with pytest.raises(InputError, match=fault):
        simulate(policy, replace(poisson_requests(policy.scenario, 3), **change), baseline=baseline)


def test_overriding_decide_is_not_ignored_in_silence(policy):
    class Never(Policy):
        def decide(self, *_, **__):
            return None

    own = Never(**{field.name: getattr(policy, field.name) for field in fields(policy)})
    with pytest.warns(UserWarning, match=r"Never\.decide is never called"):
        simulate(own, poisson_requests(policy.scenario, 1))
