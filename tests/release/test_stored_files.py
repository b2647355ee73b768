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


def assert_same_rows(path, stored_path, rel, bound_rel=None):
    """The bound is wherever a search stops within its gap, so it may have a share of its own."""
    rows, stored_rows = csv_rows(path), csv_rows(stored_path)
    assert list(rows[0])[: len(stored_rows[0])] == list(stored_rows[0])
    for row, stored in zip(rows, stored_rows, strict=True):
        for key, text in stored.items():
            share = bound_rel if key == "dual_bound_s" and bound_rel else rel
            assert row[key] == text or float(row[key]) == pytest.approx(float(text), share), key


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


def assert_same_cells(path, stored_path, solves):
    """A search may ask for other cells than the release's did. Only those are solved."""
    now, stored = map(xr.load_dataset, (path, stored_path))
    xr.testing.assert_allclose(now.coords.to_dataset(), stored.coords.to_dataset())
    is_new, in_both = (
        (now.status != 0) & (stored.status == 0),
        (now.status != 0) & (stored.status != 0),
    )
    assert solves <= is_new.sum() < (in_both & (now.status != 3)).sum()
    xr.testing.assert_allclose(now[list(stored)].where(in_both), stored.where(in_both), rtol=1e-12)
    return now, stored


def test_the_cache_gives_the_same_sweep(swept):
    assert_same_rows(swept / "sweep.csv", DATA / "sweep.csv", rel=1e-9, bound_rel=3e-4)


def test_the_tables_keep_their_axes_and_values(swept):
    solves = run_record(swept)["nlp_solves"]
    now, stored = assert_same_cells(swept / "tables.nc", DATA / "tables.nc", solves)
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
