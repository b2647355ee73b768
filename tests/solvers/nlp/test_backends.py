"""Swapping solvers, and the traps that Pyomo and IPOPT users report."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from models import ComputationError, InputError, Relay, build_model
from models.physics.curves import physics_of
from models.relay.task import relay_cost_s
from models.relay.values import read_legs
from runs import load_scenario, trajectory
from solvers import Method, Solver, solve_relay, sweep
from solvers.nlp.backends.registry import check_solver
from solvers.relay.solver import RelaySolver
from solvers.runtime.interrupts import insistent_interrupt
from tests import backends
from tests.helpers import IPOPT_V2, IPOPTS, SOLVERS, TINY

SCENARIO = load_scenario("quick", TINY)
RELAYS = [
    Relay(250, 800, 90, 125, 0.3),
    Relay(0, 0, 0, 0, 0),
    Relay(600, 300, 170, None, 0.5),
    Relay(1000, 1000, 180, 1000, 0.1),
    Relay(500, 500, 0, 750, 0.58),
]


def costs_s(solver):
    flights = map(RelaySolver(SCENARIO, solver).fly, RELAYS)
    return [
        relay_cost_s(physics_of(SCENARIO), relay, flight.delay_s, flight.energy_j)
        for relay, flight in zip(RELAYS, flights, strict=True)
    ]


@pytest.fixture(scope="module")
def reference_costs_s():
    return costs_s(Solver("ipopt", {"tol": 1e-7}))


@pytest.mark.parametrize("solver", [*SOLVERS, IPOPT_V2])
def test_all_solvers_agree(solver, reference_costs_s):
    assert costs_s(solver) == pytest.approx(reference_costs_s, rel=0.002)


@pytest.mark.parametrize("solver", [*SOLVERS, "tests.backends:Wrapped"])
def test_a_small_sweep_runs_on_each_solver(solver):
    scenario = load_scenario("quick", dict.fromkeys(TINY, 1))
    found = sweep(scenario, [1000], Method(solver=solver))
    exact = sweep(scenario, [1000], Method(table="full", solver=Solver("ipopt", {"tol": 1e-7})))
    assert found.cells_failed == 0
    assert found.policies[0].prediction.delay_s == pytest.approx(
        exact.policies[0].prediction.delay_s, rel=0.002
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_model_holds_the_answer_within_its_bounds(solver):
    result = solve_relay(SCENARIO, Relay(250, 800, 90, 125, 0), solver)
    assert result.violation < 1e-3
    assert pyo.value(result.model.delay_s) == pytest.approx(result.trajectory.delay_s, rel=0.01)
    # The replay would clamp a speed, so this reads the NLP's own. Least delay flies flat out.
    legs = [leg for leg in read_legs(result.model) if len(leg.steps_s) > 1]
    top_mps = max((np.abs(np.diff(leg.points_m)) / leg.steps_s).max() for leg in legs)
    assert 54.9 < top_mps <= 55 * (1 + 1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_unknown_option_is_refused_and_a_whole_number_passes_for_a_real(solver):
    check_solver(Solver(solver, {"tol": 1}))
    with pytest.raises(InputError, match="max_itre"):
        check_solver(Solver(solver, {"max_itre": 5}))


@pytest.mark.parametrize("solver", SOLVERS)
def test_hitting_the_iteration_limit_is_no_result(solver):
    with pytest.raises(ComputationError, match="no trajectory"):
        solve_relay(SCENARIO, RELAYS[0], Solver(solver, {"max_iter": 1}))


@pytest.mark.parametrize("solver", IPOPTS)
def test_an_acceptable_level_is_not_converged(solver):
    options = {
        "tol": 1e-30,
        "acceptable_iter": 1,
        "acceptable_tol": 1e3,
        "acceptable_compl_inf_tol": 1e3,
    }
    report = Solver(solver, options).backend(build_model(SCENARIO, RELAYS[0])).solve()
    assert "acceptable" in report.status.lower()
    assert not report.converged


@pytest.mark.parametrize("solver", [*SOLVERS, IPOPT_V2])
def test_a_stray_options_file_is_ignored(solver, tmp_path, monkeypatch):
    for name in ("ipopt.opt", "pounce.opt"):
        (tmp_path / name).write_text("max_cpu_time 1e-9\nmax_iter 0\n")
    monkeypatch.chdir(tmp_path)
    assert solve_relay(SCENARIO, RELAYS[0], solver).report.iterations > 0


@pytest.fixture
def idaes_ipopt(tmp_path, monkeypatch):
    """Install a script where IDAES puts IPOPT. POUNCE speaks the same protocol and stands in."""
    import pyomo_pounce  # noqa: F401

    stand_in = pyo.SolverFactory("pounce").executable()
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("IDAES_DATA", raising=False)
    monkeypatch.chdir(tmp_path)

    def install(run=f'echo "$@" > arguments; exec {stand_in} "$@"'):
        executable = tmp_path / ".idaes" / "bin" / "ipopt"
        executable.parent.mkdir(parents=True, exist_ok=True)
        version = 'case $1 in -v|--version) echo "Ipopt 3.13.2 (Linux)"; exit;; esac'
        executable.write_text(f"#!/bin/sh\n{version}\n{run}\n")
        executable.chmod(0o755)

    return install


@pytest.mark.parametrize("name", ["pyomo:ipopt", "pyomo:ipopt_v2"])
def test_a_missing_ipopt_executable_names_the_fix_and_the_idaes_one_is_found(idaes_ipopt, name):
    with pytest.raises(InputError, match=r"conda-forge ipopt.*idaes get-extensions"):
        check_solver(Solver(name))
    idaes_ipopt("exit 127")
    with pytest.raises(InputError, match="does not work here"):
        check_solver(Solver(name))
    idaes_ipopt()
    Path("ipopt.opt").write_text("max_cpu_time 1e-9\n")
    assert solve_relay(SCENARIO, RELAYS[0], name).report.converged
    arguments = Path("arguments").read_text()
    assert "mu_init=0.003" in arguments and "option_file_name=" in arguments
    assert "acceptable_iter" not in arguments  # which IPOPT 3.13 takes from a file only


@pytest.mark.parametrize("name", ["pyomo:ipopt", "pyomo:ipopt_v2"])
def test_an_option_for_the_options_file_overrides_our_default(idaes_ipopt, name):
    idaes_ipopt()
    report = Solver(name, {"OF_max_iter": 2}).backend(build_model(SCENARIO, RELAYS[0])).solve()
    assert (report.converged, report.iterations) == (False, 2)


def test_the_solver_list_says_what_works_and_how_to_get_the_rest(capfd, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    assert trajectory.main(["--list-solvers"]) == 0
    listed = capfd.readouterr().out
    assert {"ipopt works", "fatrop works", "pyomo:pounce works"} <= {
        " ".join(line.split()) for line in listed.split("\n")
    }
    assert "idaes get-extensions" in listed


def test_a_failed_start_is_retried():
    result = solve_relay(SCENARIO, RELAYS[0], Solver(backends.FailsItsFirstStart))
    assert result.starts == 2
    assert result.trajectory.delay_s == pytest.approx(
        solve_relay(SCENARIO, RELAYS[0]).trajectory.delay_s, rel=0.01
    )


def test_a_back_end_that_raises_gives_a_plain_error():
    with pytest.raises(ComputationError, match=r"5 starts.*licence server down"):
        solve_relay(SCENARIO, Relay(1000, 1000, 0, 500), Solver(backends.RaisesInOneCorner))


def test_the_replay_overrules_a_false_claim_of_success():
    with pytest.raises(ComputationError, match="replay"):
        solve_relay(SCENARIO, RELAYS[0], Solver(backends.ClaimsSuccessOnNonsense))


def test_threads_get_the_same_answers_as_one_thread():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(costs_s, ["ipopt"] * 4)) == [costs_s("ipopt")] * 4


def test_ctrl_c_inside_a_solve_is_never_a_failed_solve():
    solver = RelaySolver(SCENARIO, Solver("ipopt", {"tol": 1e-9}))
    for delay_s in (0.01, 0.023, 0.037, 0.05):
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(delay_s, os.kill, (os.getpid(), signal.SIGINT)).start()
            for _ in range(1000):
                solver.fly(RELAYS[0])


def test_a_swallowed_ctrl_c_comes_again():
    naps = 0
    with pytest.raises(KeyboardInterrupt), insistent_interrupt():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        while naps < 300:
            time.sleep(0.1)
            naps += 1
    assert naps < 300
