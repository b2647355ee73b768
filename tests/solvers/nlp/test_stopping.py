"""No solve hangs a command, and Ctrl-C always works."""

import importlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from unittest.mock import Mock

import psutil
import pyomo.environ as pyo
import pytest

from models import ComputationError, Relay
from runs import load_scenario, trajectory
from solvers import Solver
from solvers.nlp.backends.time_limited import TimeLimited
from solvers.relay.errors import RelayError
from solvers.relay.solver import RelaySolver
from solvers.runtime import interrupts
from solvers.runtime.helper import Remote
from solvers.tables.workers import LocalWorkers
from tests import backends
from tests.helpers import SOLVERS, needs_cyipopt, needs_posix, start, wait_for

SPINS = ["--uav=0", "--gn", "1000", "0", "--end=1000", "--solver=tests.backends:SpinsInOneCorner"]


def is_running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_nan_ends_as_a_failure(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(-9, 9), initialize=-1)
    model.row = pyo.Constraint(expr=pyo.sqrt(model.x[0]) + model.x[1] >= 1)
    model.cost = pyo.Objective(expr=model.x[0] ** 2 + model.x[1] ** 2)
    assert not Solver(solver).backend(model).solve().converged


def test_a_call_past_its_limit_is_ended_and_the_next_one_works():
    numbers = Remote(range, 10**15)
    with pytest.raises(TimeoutError):
        numbers.call("count", 0.2, 0.5)  # a float makes it compare one by one
    assert numbers.call("count", 60, 7) == 1
    with pytest.raises(ValueError, match="not in range"):
        numbers.call("index", 60, -1)


def test_a_request_that_the_helper_cannot_read_does_not_hang_its_sender():
    class Unreadable:
        def __reduce__(self):
            return int, ("not a number",)

    numbers = Remote(range, 10)
    with pytest.raises(ChildProcessError):
        numbers.call("count", 60, Unreadable())
    assert numbers.call("count", 60, 7) == 1


def test_a_spinning_back_end_fails_its_relay_and_then_ends_the_run(monkeypatch):
    solver = RelaySolver(load_scenario(), TimeLimited(backends.Wrapped))
    monkeypatch.setattr(Remote, "call", Mock(side_effect=TimeoutError))
    with pytest.raises(RelayError, match="--time-limit"):
        solver.fly(Relay(0, 1000, 0, 1000))
    with pytest.raises(ComputationError, match="stuck"):
        solver.fly(Relay(0, 1000, 0, 1000))


def test_a_command_gives_up_on_a_solver_past_its_time_limit(capfd):
    assert trajectory.main([*SPINS[:-1], "--solver=pyomo:pounce", "--time-limit=1e-5"]) == 2
    assert "raise --time-limit" in capfd.readouterr().err


@needs_posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_or_sigterm_ends_a_command_whose_solver_is_deaf(tmp_path, number):
    marker = tmp_path / "spinning"
    (temporary := tmp_path / "temp").mkdir()
    variables = os.environ | {"TMPDIR": str(temporary)}
    process = start("runs.trajectory", *SPINS, cwd=tmp_path, env=variables)
    wait_for(lambda: marker.exists() and marker.read_text())
    process.send_signal(number)
    assert process.communicate(timeout=30)[1] == "interrupted\n"
    assert process.returncode == 130
    assert not is_running(marker.read_text())
    assert not list(temporary.iterdir())


def test_a_helper_or_a_worker_that_is_killed_leaves_no_temporary_files():
    file = Remote(importlib.import_module, "tempfile").call("mkstemp", 60)[1]
    assert Path(file).exists()
    with pytest.raises(TimeoutError):
        Remote(range, 10**15).call("count", 0.05, 0.5)
    assert not Path(file).exists()

    with closing(LocalWorkers(1)) as workers:
        _, (_, file) = next(workers.run([(0, tempfile.mkstemp)]))
        assert Path(file).exists()
    assert not Path(file).exists()


@needs_posix
@pytest.mark.parametrize("name", ["ipopt", pytest.param("cyipopt", marks=needs_cyipopt)])
def test_ctrl_c_ends_a_solve_that_would_iterate_for_hours(name):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.cost = pyo.Objective(expr=model.x)
    endless = {"max_iter": 10**9, "diverging_iterates_tol": 1e300, "min_hessian_perturbation": 1e-4}
    backend = Solver(name, endless).backend(model)
    # A suite that a shell started in the background ignores SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        backend.solve()
    signal.signal(signal.SIGINT, before)


@needs_posix
def test_a_command_that_is_deep_in_a_library_still_ends_on_sigterm():
    script = """
import os, signal, threading
import numpy as np, shapely
from solvers.runtime import interrupts

interrupts._PATIENCE_S = 0.2
scribble = shapely.linestrings(np.random.default_rng(0).random((3000, 2)))
with interrupts.insistent_interrupt():
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGTERM)).start()
    scribble.buffer(0.001)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (130, "interrupted\n")


@needs_posix
def test_an_interrupt_that_a_solver_swallows_comes_again(monkeypatch):
    monkeypatch.setattr(interrupts, "_REPEAT_S", 0.01)
    steps = iter(range(2000))
    with pytest.raises(KeyboardInterrupt), interrupts.unswallowed_interrupt():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        while next(steps, None) is not None:
            time.sleep(0.01)
    assert next(steps, None) is not None
