"""A real scheduler and threaded workers, on loopback."""

import json
import subprocess
from types import SimpleNamespace

import pytest

from models import ComputationError, InputError
from runs import load_scenario
from solvers import Method, Resources, sweep
from solvers.tables import dask_workers
from tests import backends
from tests.helpers import TINY, curve_overrides, start, wait_for

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    processes = [
        start(
            "dask",
            "scheduler",
            *LOOPBACK,
            "--port=0",
            f"--scheduler-file={file}",
            cwd=folder,
            **QUIET,
        )
    ]
    try:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            processes.append(
                start(
                    "dask",
                    "worker",
                    address,
                    *LOOPBACK,
                    "--nthreads=3",
                    "--no-nanny",
                    cwd=folder,
                    **QUIET,
                )
            )
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield SimpleNamespace(
            file=str(file), address=address, scheduler=processes[0], workers=processes[1:]
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_workers_need_no_shared_disk_and_one_may_be_killed(cluster, tmp_path):
    curves = curve_overrides(tmp_path, [0, 300, 2000], [3, 0.5, 0.01])
    scenario = load_scenario("quick", TINY | curves | {"grid.tradeoff_steps": 3})
    (tmp_path / "curve.csv").unlink()

    def kill_one(done, total):
        if done > 30:
            cluster.workers[0].kill()

    method = Method(table="full")
    remote = sweep(scenario, [1000], method, Resources(scheduler=cluster.address), kill_one)
    assert cluster.workers[0].wait(5) != 0
    assert remote.tables().identical(sweep(scenario, [1000], method).tables())


def test_a_back_end_edited_while_a_worker_lives_runs_as_edited(cluster, monkeypatch):
    scenario = load_scenario("quick", dict.fromkeys([*TINY, "grid.tradeoff_steps"], 1))
    method = Method(table="full", solver="tests.backends:FailsInOneCorner")

    def failures():
        return sweep(scenario, [1000], method, Resources(scheduler=cluster.file)).cells_failed

    assert failures() == 0
    monkeypatch.setattr(backends.Wrapped, "at_far_corner", lambda self: self.model.gn_m.value == 0)
    assert failures() == 8


def test_losing_the_scheduler_is_an_error_and_so_is_finding_none(cluster, monkeypatch):
    monkeypatch.setattr(dask_workers, "_CONNECT_TIMEOUT_S", 1)
    scenario, resources = load_scenario("quick"), Resources(scheduler=cluster.address)
    with pytest.raises(ComputationError, match="Dask cluster failed"):
        sweep(scenario, [1000], resources=resources, progress=lambda *_: cluster.scheduler.kill())
    with pytest.raises(InputError, match="no Dask scheduler"):
        sweep(scenario, [1000], resources=resources)
