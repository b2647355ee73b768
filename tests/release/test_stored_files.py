"""What the release stored still opens and gives its results, under the same keys."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

from models import Scenario, load_policy
from runs import load_scenario, sweep, trajectory
from solvers import Pilot
from tests.helpers import csv_rows, printed_json, run_record
from tests.release.surface import json_keys

DATA = Path(__file__).with_name("data")
SCENARIO = str(DATA / "scenario.toml")


def stored_json(name):
    return json.loads((DATA / name).read_text())


def assert_same_rows(path, stored_path, rel):
    rows, stored_rows = csv_rows(path), csv_rows(stored_path)
    assert list(rows[0])[: len(stored_rows[0])] == list(stored_rows[0])
    for row, stored in zip(rows, stored_rows, strict=True):
        for key, text in stored.items():
            assert row[key] == text or float(row[key]) == pytest.approx(float(text), rel=rel), key


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("release")
    cache = shutil.copytree(DATA / "cache", out / "cache")
    flags = ["--p-avg", "980", "1050", "1300", f"--cache={cache}", f"--out={out}", "--workers=1"]
    assert sweep.main([SCENARIO, *flags]) == 0
    return out


def test_the_scenario_opens_and_its_other_values_are_still_the_defaults():
    changed = {
        "traffic": {"requests_per_min": 0.5},
        "uav": {"max_speed_mps": 50.0},
        "grid": {
            "uav_radius_steps": 2,
            "gn_radius_steps": 3,
            "gn_angle_steps": 2,
            "tradeoff_steps": 5,
        },
    }
    assert load_scenario(SCENARIO) == Scenario.model_validate(changed)


def test_the_cache_gives_the_same_sweep_with_no_solve(swept):
    assert run_record(swept)["nlp_solves"] == 0
    assert_same_rows(swept / "sweep.csv", DATA / "sweep.csv", rel=1e-9)


def test_the_tables_keep_their_axes_and_values(swept):
    now, stored = (xr.load_dataset(folder / "tables.nc") for folder in (swept, DATA))
    xr.testing.assert_equal(now[list(stored)], stored)
    assert all(now[name].attrs.keys() >= stored[name].attrs.keys() for name in stored.variables)
    assert now.attrs.keys() >= stored.attrs.keys()


def test_the_run_record_keeps_its_keys_and_its_defaults(swept):
    now, stored = run_record(swept), stored_json("run.json")
    assert json_keys(now) >= json_keys(stored) - {"versions.cyipopt"}
    for key in ("format_version", "objective", "table", "dual", "solver", "policies"):
        assert now[key] == stored[key]


@pytest.mark.parametrize(("data", "end"), [("data", ["--end=125"]), ("data-98a3bca", [])])
def test_a_relay_keeps_its_keys_and_its_result(capfd, data, end):
    folder, relay = DATA.with_name(data), ["--uav=250", "--gn", "800", "90", "--tradeoff=0.3"]
    now = printed_json(capfd, trajectory, folder / "scenario.toml", *relay, *end)
    stored = json.loads((folder / "trajectory.json").read_text())
    assert json_keys(now) >= json_keys(stored)
    for key in ("delay_s", "energy_j", "handover_s"):
        assert now[key] == pytest.approx(stored[key], rel=1e-6)


def test_a_policy_with_a_measured_curve_opens_and_flies():
    policy = load_policy(DATA / "policy-format-1.nc")
    assert policy.prediction.p_avg_w == 1000
    assert policy.scenario.channel.table.gn_bs.rate_mbps == (5, 0.01)
    assert Pilot(policy).serve((0, 0), (900, 0)).trajectory.x_m.max() > 700
