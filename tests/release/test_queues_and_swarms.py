"""What commit 842680e stored for queues, swarms and continuous actions gives its results."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
import xarray as xr

from models import Relay
from runs import load_scenario, sweep
from solvers import Solver
from solvers.tables.batch import Job
from solvers.tables.store import Store
from tests.helpers import csv_rows, run_record
from tests.release.surface import json_keys

DATA = Path(__file__).with_name("data-842680e")
THREE = ["--set=swarm.uavs=3", "--set=traffic.requests_per_min=3"]


def swept(out, *more):
    cache = shutil.copytree(DATA / "cache", out / "cache")
    flags = ["--table=continuous", "--when-busy=queue", "--p-avg=1100", "--workers=1"]
    flags += ["--no-plots", *more]
    assert (
        sweep.main([str(DATA / "scenario.toml"), *flags, f"--cache={cache}", f"--out={out}"]) == 0
    )
    return run_record(out)


def test_the_cache_holds_every_flight_of_the_stored_table(tmp_path):
    stored, scenario = xr.load_dataset(DATA / "tables.nc"), load_scenario(DATA / "scenario.toml")
    rows = stored.to_dataframe().reset_index().query("status == 1 and uav_radius_m > 0")
    relays = [
        Relay(
            *(row.uav_radius_m, row.gn_radius_m, row.gn_angle_deg),
            *(None if row.free_end else row.end_radius_m, row.tradeoff),
        )
        for row in rows.itertuples()
    ]
    cache = shutil.copytree(DATA / "cache", tmp_path / "cache")
    with closing(Store(cache, Job(scenario, Solver()).key)) as store:
        found = [(cell.delay_s, cell.energy_j) for cell in store.find(relays)]
    assert len(found) > 50 and found == list(zip(rows.delay_s, rows.energy_j, strict=True))


@pytest.mark.parametrize(("name", "flags"), [("sweep", []), ("sweep-swarm", THREE)])
def test_a_sweep_reuses_the_cache_and_finds_the_stored_optimum(tmp_path, name, flags):
    record, stored_record = swept(tmp_path, *flags), json.loads((DATA / "run.json").read_text())
    assert json_keys(record) >= json_keys(stored_record)
    assert record["nlp_solves"] < 0.5 * record["cells_solved"]
    # The search may choose other flights. Each run closes its gap to 0.1 %, and each bound holds.
    (now,), (then,) = (csv_rows(path) for path in (tmp_path / "sweep.csv", DATA / f"{name}.csv"))
    for key in ("all_request_delay_s", "power_w", "dual_bound_s"):
        assert float(now[key]) == pytest.approx(float(then[key]), rel=1e-3)
    tables, stored = (xr.load_dataset(folder / "tables.nc") for folder in (tmp_path, DATA))
    assert set(tables.variables) >= set(stored.variables)
    assert tables.format_version == stored.format_version
