"""--baseline with the other flags of runs.simulate."""

import json

import pytest

from runs import simulate
from solvers.modes import BASELINES, MODES
from tests.helpers import csv_rows, printed_json
from tests.solvers.flight.test_channels import DATA

SITE = DATA.parent / "data-98a3bca" / "policy-site.nc"


@pytest.mark.parametrize(
    "flags",
    [
        "--when-busy bs",
        "--hold-budget",
        "--dispatch sectors",
        "--extend runs.examples:gentle",
        "--solver fatrop",
        "--solver-option tol=1e-3",
    ],
)
def test_a_flag_that_only_a_policy_could_heed_is_refused_by_name(flags, capfd):
    assert simulate.main([str(SITE), "--baseline=static", *flags.split()]) == 2
    assert f"drop {flags.split()[0]}" in capfd.readouterr().err


def test_when_busy_offers_no_baseline():
    assert set(MODES) & set(BASELINES) == {"bs"}
    with pytest.raises(SystemExit, match="2"):
        simulate.main([str(SITE), "--when-busy=static"])


@pytest.mark.parametrize(("baseline", "picture"), [("hap", "run.png"), ("static", "run.svg")])
def test_every_output_is_the_baselines_own(baseline, picture, tmp_path, capfd):
    files = {"csv": "log.csv", "track": "track.csv", "geojson": "map.json", "plot": picture}
    flags = [f"--{flag}={tmp_path / name}" for flag, name in files.items()]
    flags += ["--requests=12", "--set=channel.count=1", f"--baseline={baseline}"]
    record = printed_json(capfd, simulate, SITE, *flags)
    assert record["baseline"] == baseline
    assert [record[key] for key in ("predicted", "budget_exceeded", "when_busy")] == [None] * 3

    rows = csv_rows(tmp_path / "log.csv")
    for key in ("transmitting_s", "waiting_s"):
        assert sum(float(row[key]) for row in rows) / 12 == pytest.approx(record[key])
    assert ("hap" in {row["served_by"] for row in rows}) == (baseline == "hap")
    uavs = len(record["uav_power_w"])
    assert len({row["uav"] for row in csv_rows(tmp_path / "track.csv")}) == uavs
    features = json.loads((tmp_path / "map.json").read_text())["features"]
    assert sum(each["properties"]["kind"] == "post" for each in features) == uavs
    assert b"budget" not in (tmp_path / picture).read_bytes()


def test_the_table_has_no_prediction_and_no_warning_of_the_budget(capfd, caplog):
    assert simulate.main([str(SITE), "--baseline=static", "--requests=5", "--workers=2"]) == 0
    printed = capfd.readouterr().out
    assert "1371.3" in printed and "predicted" not in printed
    assert caplog.messages == ["--workers has no effect here: a baseline solves no relay"]
