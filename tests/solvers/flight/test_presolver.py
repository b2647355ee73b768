"""Solving relays ahead on workers changes no result."""

import numpy as np
import pytest

from models import InputError, Relay, poisson_requests
from solvers import Pilot, simulate
from solvers.flight import presolver, relays
from solvers.relay.solver import RelaySolver
from tests.solvers.flight.test_channels import released


def test_a_worker_solves_about_half_and_the_results_are_the_same_to_the_bit(policy, monkeypatch):
    traffic = poisson_requests(policy.scenario, 200)
    alone = simulate(policy, traffic, when_busy="queue")
    solved_here, fly_batch = [], relays.fly_batch
    monkeypatch.setattr(presolver, "_WORTH_A_WORKER", 1)
    monkeypatch.setattr(
        relays, "fly_batch", lambda *task: solved_here.append(1) or fly_batch(*task)
    )
    shared = simulate(policy, traffic, when_busy="queue", workers=2)
    assert len(solved_here) < 0.6 * alone.log.relayed.sum()
    assert (shared.log.delay_s == alone.log.delay_s).all()
    assert (shared.uavs[0].track_m == alone.uavs[0].track_m).all()


@pytest.mark.parametrize("how", [{"hold_budget": True}, {"when_busy": "tour"}])
def test_workers_that_cannot_help_are_named(how, caplog):
    policy = released("queue")
    simulate(policy, poisson_requests(policy.scenario, 2), workers=2, **how)
    assert "--workers has no effect" in caplog.text
    with pytest.raises(InputError, match="workers must be from 1"):
        simulate(policy, poisson_requests(policy.scenario, 2), workers=0, **how)


@pytest.mark.parametrize("relay", [Relay(0, 700, -130, 200, 0.3), Relay(300, 700, -130, 200, 0.3)])
def test_a_turned_or_mirrored_flight_is_the_one_solved_in_place(relay):
    policy = released("queue")
    flight = Pilot(policy).relays.flight(relay, (relay.uav_m, 0))
    direct = RelaySolver(policy.scenario).fly(relay)
    assert flight.delay_s == pytest.approx(direct.delay_s, rel=1e-4)
    assert np.abs(flight.points_m - np.interp(flight.t_s, direct.t_s, direct.points_m)).max() < 1
