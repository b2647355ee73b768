"""Swarms, and the budget held in flight."""

from pathlib import Path

import numpy as np
import pytest

from models import load_policy, poisson_requests, save_policy
from models.decisions.requests import Requests
from models.files.scenarios import changed_scenario
from runs import load_scenario
from solvers import Method, Pilot, Resources, simulate, sweep
from solvers.relay.solver import RelaySolver

THREE = {"swarm.uavs": 3, "traffic.requests_per_min": 0.6}
RELEASED = Path(__file__).parents[2] / "release" / "data" / "policy-1050.nc"
QUEUE, SWARM = (
    RELEASED.parents[1] / "data-842680e" / f"policy-{kind}.nc" for kind in ("queue", "swarm")
)


@pytest.fixture(scope="module")
def planned(cache, tmp_path_factory):
    method, path = (
        Method(table="continuous", when_busy="queue"),
        tmp_path_factory.mktemp("swarm") / "policy.nc",
    )
    save_policy(
        sweep(load_scenario("quick", THREE), [1000], method, Resources(cache=cache)).policies[0],
        path,
    )
    return load_policy(path)


def test_three_uavs_plan_to_wait_half_way_out(planned):
    # Both figures are from a separate prototype on the same grid.
    assert planned.post_radius_m == 500
    assert planned.prediction.all_request_delay_s == pytest.approx(25.5, rel=0.02)


def test_bids_beat_sectors_which_meet_the_prediction_and_beat_copying(planned, policy, monkeypatch):
    requests, solves, fly = poisson_requests(planned.scenario, 330), [], RelaySolver.fly
    monkeypatch.setattr(RelaySolver, "fly", lambda *given: solves.append(1) or fly(*given))
    bids = simulate(planned, requests)
    assert len(solves) == bids.log.relayed.sum()
    sectors = simulate(planned, requests, dispatch="sectors", hold_budget=False)
    copied = simulate(policy.flown_in(planned.scenario), requests, when_busy="queue")
    value, half_width = sectors.delay_s
    assert abs(value - planned.prediction.delay_s) < half_width + 0.01 * value
    assert bids.all_request_delay_s.value < sectors.all_request_delay_s.value
    assert bids.all_request_delay_s.value < 0.87 * copied.all_request_delay_s.value
    assert [uav.post_m for uav in bids.uavs] == pytest.approx(
        500 * np.exp(2j * np.pi * np.arange(3) / 3)
    )
    assert [uav.post_m for uav in copied.uavs] == [0, 0, 0]
    for flown in (bids, copied):
        assert all(uav.power_w <= 1005 and 0.25 < uav.work_share < 0.42 for uav in flown.uavs)


def test_a_neighbour_helps_a_busy_uav_and_both_return_to_their_posts(planned):
    requests = Requests(np.array([0, 1, 400.0]), np.array([900, 400 + 600j, 10]))
    flown = simulate(planned, requests, hold_budget=False)
    assert flown.log.uav.tolist() == [1, 2, 0] and flown.log.found_free.all()
    for uav in flown.uavs:
        assert abs(uav.track_m[-1] - uav.post_m) < 0.01
        assert (np.abs(np.diff(uav.track_m)) <= 55 * np.diff(uav.track_s) + 1e-6).all()
    assert flown.uavs[2].power_w == pytest.approx(936.48, abs=0.01)  # it only circles


def test_a_bid_beyond_the_sector_is_near_the_true_delay(planned):
    pilot = Pilot(planned)
    for gn in ((0, 800), (-700, 300)):
        assert pilot.offer((500, 0), gn).delay_s == pytest.approx(
            pilot.serve((500, 0), gn).delay_s, rel=0.15
        )


@pytest.mark.parametrize("budget", ["binding", "slack"])
def test_a_held_budget_survives_traffic_that_was_not_planned(full_sweep, budget):
    policy = load_policy(RELEASED) if budget == "binding" else full_sweep.policies[-1]
    policy = policy.flown_in(changed_scenario(policy.scenario, {"traffic.requests_per_min": 1.2}))
    requests, budget_w = poisson_requests(policy.scenario, 250), policy.prediction.p_avg_w
    free, held = (
        simulate(policy, requests, when_busy="queue", hold_budget=hold) for hold in (False, True)
    )
    assert free.power_w.value > 1.1 * budget_w
    assert 0.99 * budget_w < held.power_w.value < 1.006 * budget_w


def test_a_pilot_slows_down_in_debt_and_speeds_up_in_credit(policy):
    pilot = Pilot(policy, hold_budget=True)
    services = [pilot.serve((0, 0), (900, 0)) for _ in range(30)]
    debt_j = sum(service.trajectory.energy_j - 1000 * service.delay_s for service in services)
    assert pilot.account.debt_j == pytest.approx(debt_j)
    first_j = services[0].trajectory.energy_j - 1000 * services[0].delay_s
    assert debt_j < 2 * first_j  # at the planned speed it would be 30 times
    assert abs(pilot.waiting_velocity(1000)[0]) < abs(policy.waiting_velocity(1000)[0])
    pilot.wait(10_000)
    assert pilot.serve((0, 0), (900, 0)).delay_s < services[0].delay_s < services[-1].delay_s


def burst(count):
    """From all round the edge, two seconds apart."""
    return Requests(2.0 * np.arange(count), 850 * np.exp(2.4j * np.arange(count)))


@pytest.mark.parametrize("uavs", [1, 3])
def test_debt_slows_a_burst_and_sends_none_of_it_to_the_bs(uavs):
    policy = load_policy(QUEUE if uavs == 1 else SWARM)
    free, held = (simulate(policy, burst(7 * uavs), hold_budget=hold) for hold in (False, True))
    assert free.log.relayed.all() and held.log.relayed.all()
    assert held.power_w.value < 0.8 * free.power_w.value
    assert 1 < held.all_request_delay_s.value / free.all_request_delay_s.value < 55 / 21.47


@pytest.mark.parametrize("queued", [0, 1, 6])
def test_no_debt_makes_a_uav_refuse_what_it_relays_quicker_at_v_min(queued):
    policy = load_policy(QUEUE)
    pilot = Pilot(policy, hold_budget=True)
    pilot.account.spend(1, 1e9)
    for gn_m in np.linspace(100, 1000, 40):
        planned, slow = (each.offer((0, 0), (gn_m, 0), queued=queued) for each in (policy, pilot))
        if planned.direct_s > max(planned.break_even_s, slow.delay_s):
            assert slow.direct_s > slow.break_even_s
    flight = pilot.serve((0, 0), (900, 0), queued=queued).trajectory
    assert flight.energy_j / flight.delay_s == pytest.approx(936.48, rel=1e-3)


@pytest.mark.parametrize("gn_m", [900, 5], ids=["relayed", "direct"])
def test_all_uavs_are_measured_over_one_span(gn_m):
    flown = simulate(load_policy(SWARM), Requests(np.zeros(1), np.array([gn_m + 0j])))
    assert [uav.time_s[-1] for uav in flown.uavs] == pytest.approx([flown.log.delay_s[0]] * 3)
    assert [uav.power_w for uav in flown.uavs[1:]] == pytest.approx([936.48] * 2, abs=0.01)
    assert flown.power_w.value == pytest.approx(np.mean([uav.power_w for uav in flown.uavs]))


def test_a_backlog_makes_a_uav_lose_the_bid():
    # All are nearest the first UAV, which would take every one if it bid as though none waited.
    requests = Requests(0.01 * np.arange(9), np.full(9, 900 + 0j))
    flown = simulate(load_policy(SWARM), requests, hold_budget=False)
    assert np.bincount(flown.log.uav).tolist() == [0, 3, 3, 3]
