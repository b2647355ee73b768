"""The places where people run the commands: their own projects, containers and clusters."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import Future
from contextlib import closing
from types import SimpleNamespace

import pytest

from models import InputError
from runs import load_scenario
from runs.shell import console
from solvers import Resources, sweep
from solvers.optimise import open_workers
from solvers.tables import dask_workers, store
from solvers.tables.workers import LocalWorkers, Workers
from tests.helpers import start


@pytest.mark.parametrize("own", ["models/__init__.py", "solvers.py", "runs.py"])
def test_a_users_own_modules_shadow_no_command_or_are_named(tmp_path, own):
    project, script = tmp_path / "project", tmp_path / "uav-relay"
    (project / own).parent.mkdir(parents=True)
    (project / own).write_text("")
    (project / "limits.py").write_text("def none(model): print('extended')")
    script.write_text(
        "import sys\nfrom runs.shell.launcher import main\nsys.exit(main())"
    )  # as pip does
    flags = (
        ["trajectory", "--uav=0", "--gn", "9", "0", "--extend=limits:none"]
        if own == "runs.py"
        else ["sweep", "--help"]
    )
    done = subprocess.run(
        [sys.executable, script, *flags], cwd=project, capture_output=True, text=True
    )
    assert done.returncode == 0
    if own == "runs.py":  # Python itself fails on python -m, before any code of ours
        assert "extended" in done.stderr
        return
    assert "usage: uav-relay sweep" in done.stdout
    process = start("runs.sweep", "--help", cwd=project)
    complaint = process.communicate()[1]
    assert process.returncode == 2 and own in complaint and "Traceback" not in complaint


def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch):
    monkeypatch.setattr("loky.process_executor.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("loky.ProcessPoolExecutor.submit", lambda *_: Future())
    with closing(LocalWorkers(100)) as workers, pytest.warns(UserWarning, match="cannot exceed 6"):
        workers.submit(int)


def test_workers_that_have_finished_end_in_good_order(tmp_path):
    """Killed ones leave Pyomo's semaphore behind, and Python warns of that at the exit."""
    (tmp_path / "script.py").write_text(
        "from solvers.tables.workers import LocalWorkers\nworkers = LocalWorkers(1)\n"
        "def solve():\n    import solvers.relay.solver, runs\n"
        "    solvers.relay.solver.RelaySolver(runs.load_scenario('quick'))\n"
        "workers.submit(solve).result()\nworkers.close()"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, check=True)
    assert done.stderr == b""


def test_a_script_needs_no_main_guard_to_use_workers(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os\nfrom solvers.tables.workers import LocalWorkers\n"
        "print(dict(LocalWorkers(2).run([(0, os.getpid)]))[0] != os.getpid())"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"]).strip() == b"True"


@pytest.mark.parametrize("backend", ["module://matplotlib_inline.backend_inline", "nowhere"])
def test_a_notebooks_matplotlib_back_end_need_not_be_installed(backend):
    code = "import os, runs.plots.style; print(os.environ['MPLBACKEND'])"
    environment = os.environ | {"MPLBACKEND": backend}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()
        == backend
    )


def test_a_daemon_process_solves_alone(monkeypatch, caplog):
    monkeypatch.setattr(
        multiprocessing, "current_process", lambda: SimpleNamespace(daemon=True, name="pool")
    )
    assert type(open_workers(Resources(workers=2))) is Workers and "daemon" in caplog.text


def test_a_cache_on_a_network_file_system_gets_advice(tmp_path, monkeypatch, caplog):
    mounts = {"/": "ext4", f"{tmp_path}/home": "nfs4"}
    listed = [SimpleNamespace(mountpoint=at, fstype=kind) for at, kind in mounts.items()]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: listed)
    store.Store(tmp_path / "homely", "key").close()
    assert not caplog.text
    store.Store(tmp_path / "home" / "cache", "key").close()
    assert "nfs4" in caplog.text and "--cache" in caplog.text


@pytest.mark.parametrize(
    ("scheduler", "message"),
    [("tls://127.0.0.1:1", "certificates"), ("missing.json", "--scheduler-file")],
)
def test_a_scheduler_that_cannot_be_used_gets_a_plain_message(scheduler, message, monkeypatch):
    monkeypatch.setattr(dask_workers, "_FILE_TIMEOUT_S", 0.1)
    with pytest.raises(InputError, match=message):
        sweep(load_scenario("quick"), [1000], resources=Resources(scheduler=scheduler))


def test_the_time_left_ignores_start_up_and_is_in_peoples_units(monkeypatch, capsys):
    clock_s = iter([0, 60, 80])
    monkeypatch.setattr(console, "time", SimpleNamespace(monotonic=lambda: next(clock_s)))
    with console.progress_bar("solving") as progress:
        progress(1, 100_001)
        progress(401, 100_001)  # 20 a second
    assert (
        capsys.readouterr().err == "solving 1/100,001\nsolving 401/100,001, about 1 h 23 min left\n"
    )
