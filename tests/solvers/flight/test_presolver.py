"""Solving relays ahead on workers changes no result."""

from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest

from models import InputError, Relay, poisson_requests
from solvers import Pilot, simulate
from solvers.flight import presolver
from solvers.relay.solver import RelaySolver
from solvers.tables.workers import LocalWorkers
from tests.helpers import wait_for
from tests.solvers.flight.test_channels import released


@pytest.fixture
def solved_here(monkeypatch):
    """A list that grows with each relay that this process solves."""
    relays, fly = [], RelaySolver.fly
    monkeypatch.setattr(presolver, "_WORTH_A_WORKER", 1)
    monkeypatch.setattr(presolver, "_BATCH", 8)
    monkeypatch.setattr(presolver, "_LEAST_LEAD", 2)
    monkeypatch.setattr(RelaySolver, "fly", lambda *given: relays.append(1) or fly(*given))
    return relays


def assert_same(shared, alone):
    assert (shared.log.delay_s == alone.log.delay_s).all()
    assert (shared.uavs[0].track_m == alone.uavs[0].track_m).all()


def test_a_worker_solves_most_and_the_results_are_the_same_to_the_bit(
    policy, solved_here, monkeypatch
):
    traffic = replace(poisson_requests(policy.scenario, 80), payload_mbit=np.resize([3.0, 10], 80))
    alone = simulate(policy, traffic, when_busy="queue")
    solves, futures, submit = len(solved_here), [], LocalWorkers.submit
    monkeypatch.setattr(
        LocalWorkers, "submit", lambda *given: futures.append(submit(*given)) or futures[-1]
    )

    def slowly(*_):
        wait_for(lambda: all(future.done() for future in futures))

    assert_same(simulate(policy, traffic, when_busy="queue", workers=2, progress=slowly), alone)
    assert len(solved_here) - solves < 0.5 * solves


@pytest.mark.parametrize("fault", [None, InputError("no solver"), RuntimeError("it died")])
def test_a_worker_that_fails_or_never_answers_changes_nothing(
    policy, solved_here, monkeypatch, fault
):
    traffic, futures = poisson_requests(policy.scenario, 12), []

    def submit(*_):
        futures.append(Future())
        if fault:
            futures[-1].set_exception(fault)
        return futures[-1]

    monkeypatch.setattr(LocalWorkers, "submit", submit)
    assert_same(simulate(policy, traffic, workers=2), simulate(policy, traffic))
    assert futures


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
