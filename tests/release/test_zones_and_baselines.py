"""What commit 99097c3 stored among zones and in wind gives its results."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from models import load_policy
from models.zones import obstacles_of
from runs import load_scenario, simulate, sweep, trajectory
from solvers import Method
from solvers.optimise import job_of
from solvers.tables.store import Store
from tests.helpers import csv_rows, printed_json, run_record
from tests.release.surface import json_keys

DATA = Path(__file__).with_name("data-99097c3")
SCENARIO, POLICY = DATA / "scenario.toml", DATA / "policy-zones.nc"


def test_the_files_give_the_obstacles_that_the_policy_holds():
    assert obstacles_of(load_scenario(SCENARIO)) == obstacles_of(load_policy(POLICY).scenario) != ()


def test_the_cache_holds_every_flight_of_the_tables(tmp_path):
    tables = xr.load_dataset(DATA / "tables-zones.nc").isel(uav=0)
    end_m = np.where(tables.free_end, None, tables.end_radius_m)
    cells, grid = np.argwhere(tables.status.values == 1), load_policy(POLICY).grid
    relays = [
        grid.relay_from(j, n, end_m[j, n, f], tables.tradeoff.item(j, n, f)) for j, n, f in cells
    ]
    cache = shutil.copytree(DATA / "cache", tmp_path / "cache")
    with closing(Store(cache, job_of(load_scenario(SCENARIO), Method()).key)) as store:
        delays_s = [cell.delay_s for cell in store.find(relays)]
    assert delays_s == tables.delay_s.values[*cells.T].tolist() != []


def test_a_sweep_keeps_its_keys_its_axes_and_its_optimum(tmp_path):
    cache = shutil.copytree(DATA / "cache", tmp_path / "cache")
    flags = ["--table=continuous", "--when-busy=queue", "--p-avg=1100", "--workers=1", "--no-plots"]
    assert sweep.main([str(SCENARIO), *flags, f"--cache={cache}", f"--out={tmp_path}"]) == 0
    stored = json.loads((DATA / "run-zones.json").read_text())
    assert json_keys(run_record(tmp_path)) >= json_keys(stored) - {"versions.cyipopt"}
    (row,), (stored_row,) = map(csv_rows, (tmp_path / "sweep.csv", DATA / "sweep-zones.csv"))
    for key in ("all_request_delay_s", "power_w", "dual_bound_s"):
        assert float(row[key]) == pytest.approx(float(stored_row[key]), rel=3e-3)
    tables, then = map(xr.load_dataset, (tmp_path / "tables.nc", DATA / "tables-zones.nc"))
    assert tables.format_version == then.format_version
    assert all(tables[name].dims == then[name].dims for name in then.variables)


def test_a_relay_between_two_points_keeps_its_keys_and_its_result(capfd):
    relay = ["--uav", 100, 30, "--gn", 800, 28, "--end", 200, -60, "--tradeoff", 0.2]
    now = printed_json(capfd, trajectory, SCENARIO, *relay)
    stored = json.loads((DATA / "trajectory.json").read_text())
    assert json_keys(now) >= json_keys(stored)
    for key in ("delay_s", "energy_j"):
        assert now[key] == pytest.approx(stored[key], rel=3e-3)


def test_a_track_and_a_map_keep_their_columns_and_their_zones(tmp_path):
    trace, track, drawn = (tmp_path / name for name in ("t.csv", "track.csv", "flights.geojson"))
    trace.write_text("time_s,x_m,y_m\n0,720,380\n")
    flags = [f"--trace={trace}", f"--track={track}", f"--geojson={drawn}"]
    assert simulate.main([str(POLICY), *flags]) == 0
    assert csv_rows(track)[0].keys() == csv_rows(DATA / track.name)[0].keys()
    now, stored = (json.loads(each.read_text()) for each in (drawn, DATA / drawn.name))
    assert json_keys(now) >= json_keys(stored)
    zones, stored_zones = (
        [each for each in document["features"] if each["properties"]["kind"] == "zone"]
        for document in (now, stored)
    )
    assert zones == stored_zones != []
