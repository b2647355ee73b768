"""What commit 842680e stored for queues, swarms and continuous actions gives its results."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

from runs import simulate, sweep
from tests.helpers import printed_json, run_record
from tests.release.surface import json_keys
from tests.release.test_stored_files import assert_same_rows

DATA = Path(__file__).with_name("data-842680e")
THREE = ["--set=swarm.uavs=3", "--set=traffic.requests_per_min=3"]


def swept(out, *more):
    cache = shutil.copytree(DATA / "cache", out / "cache")
    flags = ["--table=continuous", "--when-busy=queue", "--p-avg=1100", "--workers=1", *more]
    assert (
        sweep.main([str(DATA / "scenario.toml"), *flags, f"--cache={cache}", f"--out={out}"]) == 0
    )
    return run_record(out)


def test_the_cache_gives_the_same_queue_and_tables_with_no_solve(tmp_path):
    record, stored_record = swept(tmp_path), json.loads((DATA / "run.json").read_text())
    assert record["nlp_solves"] == 0
    assert json_keys(record) >= json_keys(stored_record)
    assert record["admissions"] == stored_record["admissions"]
    assert_same_rows(tmp_path / "sweep.csv", DATA / "sweep.csv", rel=1e-7)
    now, stored = (xr.load_dataset(folder / "tables.nc") for folder in (tmp_path, DATA))
    xr.testing.assert_equal(now[list(stored)], stored)
    assert now.format_version == stored.format_version


def test_the_cache_gives_the_same_swarm_with_no_solve(tmp_path):
    assert swept(tmp_path, *THREE)["nlp_solves"] == 0
    assert_same_rows(tmp_path / "sweep.csv", DATA / "sweep-swarm.csv", rel=1e-7)


@pytest.mark.parametrize(
    ("name", "policy", "flags"),
    [
        ("queue", "queue", []),
        ("held", "queue", ["--hold-budget"]),
        ("swarm", "swarm", []),
        ("bids", "swarm", ["--no-hold-budget"]),
        ("sectors", "swarm", ["--no-hold-budget", "--dispatch=sectors"]),
    ],
)
def test_a_policy_flies_every_request_as_it_did(capfd, tmp_path, name, policy, flags):
    flags = [*flags, "--requests=60", "--seed=3", f"--csv={tmp_path / 'served.csv'}"]
    now = printed_json(capfd, simulate, DATA / f"policy-{policy}.nc", *flags)
    stored = json.loads((DATA / f"simulate-{name}.json").read_text())
    assert json_keys(now) >= json_keys(stored)
    for key in ("predicted", "when_busy", "hold_budget", "queued", "found_busy"):
        assert now[key] == stored[key]
    assert_same_rows(tmp_path / "served.csv", DATA / f"served-{name}.csv", rel=1e-5)
    if policy == "queue":  # the release measured a swarm's UAVs over unequal times
        assert now["power_w"] == pytest.approx(stored["power_w"], rel=1e-6)
