"""No work is lost or repeated."""

import os
import re
import signal
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from models import ComputationError, InputError, Mesh, Relay
from models.decisions.grids.sector import SectorGrid
from models.decisions.tables.table import Status, Table
from models.physics.channel import LinkCurve
from runs import load_scenario
from solvers import Method, Resources, Solver, sweep
from solvers.relay.extensions import as_extension
from solvers.tables.batch import CellResult, Job
from solvers.tables.filler import TableFiller
from solvers.tables.store import Store
from solvers.tables.workers import Workers
from tests import backends
from tests.helpers import TINY, csv_rows, curve_overrides, needs_posix, run_record, start, wait_for

TWO_LEVELS = {"grid.tradeoff_steps": 1}
SCENARIO, FULL = load_scenario("quick", TINY | TWO_LEVELS), Method(table="full")
# A user's back end is slow, since it is handed the whole model.
ONE_RING = load_scenario("quick", TINY | TWO_LEVELS | {"grid.gn_radius_steps": 1})
TINY_CELLS = 2 * 3 * (3 + 2 * 6)


def key(overrides, solver=None, **more):
    return Job(load_scenario("quick", overrides), solver or Solver(), **more).key


def stored_cells(folder):
    for path in folder.glob("*.sqlite"):
        with closing(sqlite3.connect(path)) as database:
            if database.execute("SELECT 1 FROM sqlite_master").fetchone():
                return database.execute("SELECT count(*) FROM cells").fetchone()[0]
    return 0


def test_the_key_holds_what_changes_a_cell_and_nothing_else(tmp_path):
    same = [
        {},
        {"traffic.requests_per_min": 3},
        {"grid.uav_radius_steps": 9},
        {"grid.wait_step_s": 2},
        {"channel.count": 2, "channel.reuse_m": 100},
    ]
    same.append(curve_overrides(tmp_path, [0, 2000], [2, 1], links=["gn_bs"]))
    assert len({key(overrides) for overrides in same}) == 1

    changes = [
        "cell.bs_height_m",
        "traffic.payload_mbit",
        "uav.max_speed_mps",
        "channel.snr_at_1m_db",
    ]
    keys = [key({}), *(key({name: 50}) for name in changes), key({}, mesh=Mesh(6, 4))]
    keys += [key({}, Solver("fatrop")), key({}, Solver("ipopt", {"tol": 1e-6}))]
    keys += [key(curve_overrides(tmp_path, [0, 2000], [2, far])) for far in (1, 1.5)]
    assert len(set(keys)) == len(keys)
    (tmp_path / "moved").mkdir()
    assert key(curve_overrides(tmp_path / "moved", [0, 2000], [2, 1.5])) == keys[-1]


def test_other_budgets_traffic_and_grids_reuse_cells(tmp_path):
    resources = Resources(cache=tmp_path)
    coarse = sweep(
        load_scenario("quick", dict.fromkeys(TINY, 1) | TWO_LEVELS), [1000], FULL, resources
    )
    finer = sweep(SCENARIO, [1000], FULL, resources)
    assert (coarse.nlp_solves, coarse.nlp_solves + finer.nlp_solves) == (
        2 * 2 * (2 + 3),
        TINY_CELLS,
    )
    assert (
        sweep(
            load_scenario("quick", TINY | TWO_LEVELS | {"traffic.requests_per_min": 2}),
            [960],
            FULL,
            resources,
        ).nlp_solves
        == 0
    )


def test_a_result_depends_on_neither_the_store_nor_the_workers(full_sweep, cache):
    scenario = load_scenario("quick", TINY)
    results = [
        sweep(scenario, [980], resources=where)
        for where in (Resources(), Resources(2), Resources(1, cache))
    ]
    assert len({result.policies[0].prediction for result in results}) == 1
    assert results[0].nlp_solves == results[1].nlp_solves > results[2].nlp_solves


@pytest.mark.parametrize(
    ("backend", "stored"),
    [
        (backends.FailsInOneCorner, True),
        (backends.RaisesInOneCorner, False),
        (backends.TimesOutInOneCorner, False),
    ],
)
def test_failed_cells_are_masked_and_counted_and_only_verdicts_are_stored(
    tmp_path, caplog, backend, stored
):
    method, resources = Method(table="full", solver=Solver(backend)), Resources(cache=tmp_path)
    result = sweep(ONE_RING, [1000], method, resources)
    corner = result.tables().sel(uav_radius_m=1000, gn_radius_m=1000, end_radius_m=500)
    assert result.cells_failed == 6
    assert (corner.status == 2).all() and corner.delay_s.isnull().all()
    assert "6 cells failed" in caplog.text
    assert sweep(ONE_RING, [1000], method, resources).nlp_solves == (0 if stored else 6)


def test_a_table_of_mostly_failures_is_no_result():
    with pytest.raises(ComputationError, match="relays failed"):
        sweep(SCENARIO, [1000], Method(solver=Solver("ipopt", {"max_iter": 1})))


def test_a_dead_worker_is_replaced(tmp_path):
    dies_once = Solver(backends.DiesOnce, {"marker": str(tmp_path / "died")})
    result = sweep(ONE_RING, [1000], Method(table="full", solver=dies_once), Resources(2))
    assert (tmp_path / "died").exists()
    assert result.policies[0].prediction == sweep(ONE_RING, [1000], FULL).policies[0].prediction


def test_workers_that_always_die_end_the_run(monkeypatch):
    monkeypatch.setattr("solvers.tables.workers._MAX_RESTARTS", 1)
    with pytest.raises(ComputationError, match="keep dying"):
        sweep(SCENARIO, [1000], Method(solver=Solver(backends.AlwaysDies)), Resources(2))


def test_workers_are_other_processes_with_one_blas_thread(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    sweep(
        load_scenario("quick", dict.fromkeys(TINY, 1) | TWO_LEVELS),
        [1000],
        Method(solver=Solver(backends.ReportsItsThreads, {"folder": str(tmp_path)})),
        Resources(2),
    )
    assert {path.read_text() for path in tmp_path.iterdir()} == {"1"}
    assert not (tmp_path / str(os.getpid())).exists()
    assert os.environ["OPENBLAS_NUM_THREADS"] == "8"


@needs_posix
def test_after_ctrl_c_kill_and_a_full_disk_two_runs_finish_with_the_same_answer(
    full_sweep, cache, tmp_path
):
    def begin(out, workers, **options):
        flags = [
            "quick",
            "--set=grid.tradeoff_steps=1",
            "--table=full",
            "--p-avg=1000",
            f"--cache={tmp_path}",
            f"--workers={workers}",
            "--no-plots",
        ]
        return start(
            "runs.sweep", *flags, f"--out={tmp_path / out}", start_new_session=True, **options
        )

    def small_disk():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    # The limit would also cut short any bytecode that is written, and so break later imports.
    process = begin(
        "a", 1, preexec_fn=small_disk, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    )
    assert "free some disk space" in process.communicate(timeout=60)[1]
    assert process.returncode == 1

    for workers, stop, code in (
        (2, lambda pid: os.killpg(pid, signal.SIGINT), 130),
        (1, lambda pid: os.killpg(pid, signal.SIGTERM), 130),
        (2, lambda pid: os.kill(pid, signal.SIGKILL), -9),
    ):
        before, process = stored_cells(tmp_path), begin("a", workers)
        wait_for(lambda before=before: stored_cells(tmp_path) > before + 50)
        stop(process.pid)
        # The pipes close only once every worker has gone too.
        assert "Traceback" not in process.communicate(timeout=30)[1]
        assert process.returncode == code
    assert not list((tmp_path / "a").iterdir())

    unbroken = sweep(load_scenario("quick", TWO_LEVELS), [1000], FULL, Resources(cache=cache))
    left = unbroken.cells_total - stored_cells(tmp_path)
    for out, process in [(out, begin(out, 1, stderr=subprocess.DEVNULL)) for out in "ab"]:
        process.communicate(timeout=120)
        record = run_record(tmp_path / out)
        assert record["nlp_solves"] <= left
        assert record["cells_failed"] == 0
        assert (
            float(csv_rows(tmp_path / out / "sweep.csv")[0]["delay_s"])
            == unbroken.policies[0].prediction.delay_s
        )


def flip_a_result(raw):
    """Just past each key that starts (500.0, 500.0). Some are of other tests, and never read."""
    damaged = bytearray(raw)
    for key in re.finditer(b"\0\0\0\0\0\x40\x7f\x40" * 2, raw):
        damaged[key.start() + 42] ^= 1
    return bytes(damaged)


@pytest.mark.parametrize(
    "damage",
    [
        lambda raw: b"x",
        lambda raw: b"not a database" * 99,
        lambda raw: raw[: len(raw) // 2],
        flip_a_result,
    ],
)
def test_a_damaged_store_is_reported_and_left_alone(full_sweep, cache, tmp_path, damage):
    path = tmp_path / f"cells-{key({})}.sqlite"
    with (
        closing(sqlite3.connect(cache / path.name)) as whole,
        closing(sqlite3.connect(path)) as copy,
    ):
        whole.backup(copy)
        copy.execute(
            "DELETE FROM cells WHERE substr(relay, 25, 8) = x'000000000000f0bf'"
        )  # free ends
        copy.commit()
        copy.execute("VACUUM")
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(InputError, match="damaged"):
        sweep(load_scenario("quick"), [1000], FULL, Resources(cache=tmp_path))
    assert path.read_bytes() == damaged


def test_with_an_extension_a_stored_failure_is_solved_again(tmp_path):
    scenario = load_scenario("quick", dict.fromkeys(TINY, 1) | TWO_LEVELS)
    job = Job(scenario, Solver(), extension=as_extension("runs.examples:speed_cap"))
    table = Table(SectorGrid(scenario))
    with closing(Store(tmp_path, job.key)) as store:
        failed = CellResult(fault="no trajectory from 5 starts", status=Status.FAILED)
        store.add([table.relay([0, 1, 1, 0])], [failed])
        TableFiller(job, store, Workers()).fill(table, np.array([[0, 1, 1, 0]]))
    assert table.status[0, 1, 1, 0] == Status.SOLVED


@pytest.mark.parametrize("seed", range(3))
def test_a_relay_is_found_whatever_its_rounding_and_no_other_is(tmp_path, seed):
    rng = np.random.default_rng(seed)
    relays = [
        Relay(125.0, 500.0, 180.0, None, 0.3),
        Relay(125.0, 500.0, 180.0, 0.0, 0.3),
        Relay(125.0, 500.0, 180.0, 250.0, 0.3),
        Relay(125.0, 500.0, 180.0, 250.0, 0.3, end_deg=0.0),
        Relay(0.0, 0.0, 17.0, None, 1e-13),
        Relay(0.0, 0.0, 17.0, None, 2e-13),
        *(Relay(*rng.uniform(1, 180, 4), rng.uniform(0, 0.5), None, 30.0) for _ in range(20)),
    ]

    def moved(relay, by):
        names = [name for name, value in vars(relay).items() if value is not None]
        sizes = {name: getattr(relay, name) if name == "tradeoff" else 1 for name in names}
        return replace(
            relay,
            **{
                name: getattr(relay, name) + by * sizes[name] * rng.uniform(0.5, 1)
                for name in names
            },
        )

    with closing(Store(tmp_path, "job")) as store:
        store.add(relays, [CellResult(float(at), 1.0, 0j) for at in range(len(relays))])
    with closing(Store(tmp_path, "job")) as store:
        for by in (1e-13, -1e-13, 1e-10):
            found = store.find([moved(each, by) for each in relays])
            assert [cell.delay_s for cell in found] == list(range(len(relays)))
        assert store.find([replace(relays[0], gn_deg=-180.0)])[0].delay_s == 0
        assert not any(store.find([moved(each, 1e-4) for each in relays]))
        assert not any(store.find_flights(relays))


def test_the_last_bit_of_a_peak_rate_does_not_hide_an_extensions_file(tmp_path, monkeypatch):
    def deadline(model):
        model.deadline = pyo.Constraint(expr=model.delay_s <= 40)

    def keys():
        return Job(SCENARIO, Solver(), extension=as_extension(deadline)).keys

    here, peak = keys(), LinkCurve.peak_mbps.func
    monkeypatch.setattr(
        LinkCurve, "peak_mbps", property(lambda link: np.nextafter(peak(link), 9).item())
    )
    there = keys()
    assert there[0] != here[0]
    with closing(Store(tmp_path, *here)) as first, closing(Store(tmp_path, *there)) as second:
        assert second.path == first.path
