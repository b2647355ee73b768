"""A planned queue is saved, and flown as planned."""

from dataclasses import replace

import numpy as np
import pytest

from models import load_policy, poisson_requests, save_policy
from models.decisions.requests import Requests
from models.files.scenarios import changed_scenario
from models.physics.curves import physics_of
from runs import load_scenario
from solvers import Method, Pilot, Resources, simulate, sweep
from tests.helpers import rate_mbps


@pytest.fixture(scope="module")
def policy(full_sweep, cache, tmp_path_factory):
    scenario = load_scenario("quick", {"traffic.requests_per_min": 1})
    method = Method(table="full", when_busy="queue", admit_beyond_m=150, room=2)
    path = tmp_path_factory.mktemp("queue") / "policy.nc"
    save_policy(sweep(scenario, [1100], method, Resources(cache=cache)).policies[0], path)
    return load_policy(path)


def test_a_short_trace_adds_up_by_hand(policy):
    # Two join. One is too near, and one finds the queue full.
    gn_m = np.array([900, 100, 800j, -700, 600j])
    flown = simulate(policy, Requests(np.arange(5.0), gn_m), seed=5)
    pilot, rng, uav_m, clock_s = Pilot(policy), np.random.default_rng([5, 1]), 0j, 0.0
    expected_s = physics_of(policy.scenario).direct_delay_s(abs(gn_m))
    for request, queued in ((0, 0), (2, 2), (3, 1)):
        gn = gn_m[request]
        flight = pilot.serve((uav_m.real, uav_m.imag), (gn.real, gn.imag), rng, queued).trajectory
        uav_m, clock_s = flight.points_m[-1], clock_s + flight.delay_s
        expected_s[request] = clock_s - request
    assert flown.log.delay_s == pytest.approx(expected_s)
    assert flown.log.relayed.tolist() == [True, False, True, True, False]
    assert flown.log.flown_s.sum() == pytest.approx(clock_s)
    assert (
        policy.decide((0, 0), (0, 800), queued=2).tradeoff
        < policy.decide((0, 0), (0, 800)).tradeoff
    )
    assert simulate(policy, Requests(np.arange(5.0), gn_m), when_busy="bs").log.relayed.sum() == 1


def test_the_simulation_meets_the_prediction(full_sweep, cache):
    scenario = load_scenario("quick", {"traffic.requests_per_min": 1})
    policy = sweep(
        scenario, [1200], Method(table="continuous", when_busy="queue"), Resources(cache=cache)
    ).policies[0]
    flown, predicted = simulate(policy, poisson_requests(scenario, 1000)), policy.prediction
    for key, share in (("all_request_delay_s", 0.02), ("delay_s", 0.01), ("power_w", 0)):
        value, half_width = getattr(flown, key)
        assert abs(value - getattr(predicted, key)) < half_width + share * value < 0.2 * value, key
    assert 0.998 < predicted.dual_bound_s / predicted.all_request_delay_s <= 1


def test_a_request_that_queues_and_then_goes_to_the_bs_keeps_its_wait(policy):
    # Just past the admission radius it may wait, but the BS is quicker than a relay from there.
    rules = tuple(
        replace(each, break_even_s=each.break_even_s + 100) for each in policy.queue.by_length
    )
    choosy = replace(policy, queue=replace(policy.queue, by_length=rules))
    log = simulate(choosy, Requests(np.array([0, 4.0]), np.array([900, 200j]))).log
    assert log.relayed.tolist() == [True, False]
    assert log.queued_s[1] == pytest.approx(log.delay_s[0] - 4)
    assert log.delay_s[1] == pytest.approx(log.delay_s[0] - 4 + 10 / 0.267487, rel=1e-5)


def sized(rows):
    time_s, gn_m, mbit = zip(*rows, strict=True)
    return Requests(np.array(time_s, float), np.array(gn_m, complex), np.array(mbit, float))


@pytest.mark.parametrize(
    ("ahead", "gn_m", "mbit"),
    [
        ([(0, 900, 10)], 400j, 0.002),
        ([(0, 900, 800)], 300j, 10),
        ([(0, 900, 10), (1, -900, 800)], 300j, 10),
    ],
)
def test_a_request_skips_a_queue_that_is_slower_than_the_bs(policy, ahead, gn_m, mbit):
    log = simulate(policy, sized([*ahead, (2, gn_m, mbit)])).log
    direct_s = mbit / rate_mbps(policy.scenario.channel, abs(gn_m), 80)[0]
    assert log.relayed.tolist() == [True] * len(ahead) + [False]
    assert log.delay_s[-1] == pytest.approx(direct_s, rel=1e-3)


def test_a_small_request_joins_if_it_is_far_enough_to_gain(policy):
    log = simulate(policy, sized([(0, 900, 10), (2, -950, 2)])).log
    assert log.relayed.all()
    assert log.delay_s[1] < 2 / rate_mbps(policy.scenario.channel, 950, 80)[0]


@pytest.mark.parametrize(
    "how", [{}, {"hold_budget": True}, {"when_busy": "bs"}, {"when_busy": "tour"}]
)
def test_a_size_in_the_scenario_flies_as_that_size_in_a_trace(policy, how):
    small = changed_scenario(policy.scenario, {"traffic.payload_mbit": 0.2})
    plain = poisson_requests(policy.scenario, 12, seed=2)
    by_setting = simulate(policy.flown_in(small), plain, **how)
    by_trace = simulate(policy, replace(plain, payload_mbit=np.full(12, 0.2)), **how)
    assert by_setting.log.delay_s == pytest.approx(by_trace.log.delay_s, rel=1e-6)


def test_a_size_in_the_scenario_leaves_requests_of_their_own_size_alone(policy, tmp_path):
    small = changed_scenario(policy.scenario, {"traffic.payload_mbit": 0.2})
    save_policy(policy.flown_in(small), tmp_path / "small.nc")
    plain = poisson_requests(policy.scenario, 12, seed=2)
    own = simulate(load_policy(tmp_path / "small.nc"), replace(plain, payload_mbit=np.full(12, 10)))
    assert own.log.delay_s == pytest.approx(simulate(policy, plain).log.delay_s, rel=5e-3)
