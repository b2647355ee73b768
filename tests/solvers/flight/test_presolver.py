"""Solving relays ahead on workers changes no result."""

import os
from contextlib import closing
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from models import InputError, Relay, Scenario, poisson_requests
from solvers import Pilot, Solver, simulate
from solvers.flight import presolver
from solvers.nlp.backends.casadi_plugin import Plugin, answers_to
from solvers.relay.errors import RelayError
from solvers.relay.extensions import as_extension
from solvers.relay.solver import RelaySolver
from solvers.tables.workers import LocalWorkers
from tests.solvers.flight.test_channels import released


@pytest.fixture
def solved_here(monkeypatch):
    """A list that grows with each run of IPOPT in this process."""
    runs, run = [], Plugin.run
    monkeypatch.setattr(presolver, "_WORTH_A_WORKER", 1)
    monkeypatch.setattr(Plugin, "run", lambda *instance: runs.append(1) or run(*instance))
    return runs


def assert_same(shared, alone):
    assert (shared.log.delay_s == alone.log.delay_s).all()
    assert (shared.uavs[0].track_m == alone.uavs[0].track_m).all()


@pytest.mark.parametrize("sizes_mbit", [None, [3.0, 10.0]])
def test_a_worker_solves_most_and_the_results_are_the_same_to_the_bit(
    policy, solved_here, sizes_mbit
):
    traffic = poisson_requests(policy.scenario, 120)
    if sizes_mbit:
        traffic = replace(traffic, payload_mbit=np.resize(sizes_mbit, 120))
    alone = simulate(policy, traffic, when_busy="queue")
    solves = len(solved_here)
    assert_same(simulate(policy, traffic, when_busy="queue", workers=2), alone)
    assert len(solved_here) - solves < 0.5 * solves


def run_late(self, tasks, meanwhile):
    """Workers that answer only once this process has run out of work."""
    for key, function in tasks:
        while meanwhile():
            pass
        yield key, function()


@pytest.fixture
def late_workers(monkeypatch):
    monkeypatch.setattr(LocalWorkers, "run", run_late)
    monkeypatch.setattr(LocalWorkers, "prepare", lambda *_: None)
    monkeypatch.setattr(presolver, "_BATCH", 4)


def test_what_is_solved_while_workers_lag_is_used(policy, solved_here, late_workers):
    traffic = poisson_requests(policy.scenario, 30)
    alone = simulate(policy, traffic, when_busy="queue")
    solves, by_the_fifth = len(solved_here), []

    def progress(done, _):
        if done == 5:
            by_the_fifth.append(len(solved_here) - solves)

    assert_same(simulate(policy, traffic, when_busy="queue", workers=2, progress=progress), alone)
    assert by_the_fifth[0] > 0.5 * solves
    assert len(solved_here) - solves < 1.25 * solves


@pytest.mark.parametrize("error", [RelayError, InputError])
def test_a_relay_that_fails_ahead_of_its_time_changes_nothing(
    policy, solved_here, late_workers, monkeypatch, error
):
    traffic, failures = poisson_requests(policy.scenario, 12), []
    alone = simulate(policy, traffic, when_busy="queue")

    def fail(*_):
        failures.append(1)
        raise error("no flight")

    def run_failing(self, tasks, meanwhile):
        def failing():
            with monkeypatch.context() as patch:
                patch.setattr(RelaySolver, "fly", fail)
                return meanwhile()

        return run_late(self, tasks, failing)

    monkeypatch.setattr(LocalWorkers, "run", run_failing)
    assert_same(simulate(policy, traffic, when_busy="queue", workers=2), alone)
    assert failures


def test_this_process_works_on_until_a_worker_answers():
    calls = count()
    with closing(LocalWorkers(1)) as workers:
        results = workers.run([("pid", os.getpid)], meanwhile=lambda: next(calls) >= 0)
        assert dict(results)["pid"] != os.getpid()
    assert next(calls) > 1


@pytest.mark.parametrize(
    ("max_iter", "extend", "starts"), [(2, None, 5), (200, "runs.examples:gentle", 1)]
)
def test_a_first_start_from_elsewhere_saves_one_solve_and_changes_nothing(
    max_iter, extend, starts, solved_here
):
    ipopt, relay = Solver("ipopt", {"max_iter": max_iter}), Relay(0, 700, 20, 100, 0.3)
    solver = RelaySolver(Scenario(), ipopt, extend=as_extension(extend))
    expected = outcome(solver, relay)
    assert len(solved_here) == starts
    guess, solve = solver.first_start(relay)
    (answer,) = answers_to([solve])
    solver.first_start(Relay(800, 200, 90, 0, 0))  # leaves other values in the model
    solved_here.clear()
    assert outcome(solver, relay, (guess, answer)) == expected
    assert len(solved_here) == starts - 1


def outcome(solver, *arguments):
    try:
        return solver.fly(*arguments).points_m.tolist()
    except RelayError as error:
        return str(error)


@pytest.mark.parametrize(
    "how", [{"hold_budget": True}, {"when_busy": "tour"}, {"solver": "fatrop"}]
)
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
