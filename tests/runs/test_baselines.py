"""--baseline with the other flags of runs.simulate."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from models import load_policy, poisson_requests
from runs import simulate
from runs.reports.simulation import summary
from solvers import simulate as fly
from solvers.flight.estimates import Estimate
from solvers.modes import BASELINES, MODES
from tests.helpers import csv_rows, power_w, printed_json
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


@pytest.mark.parametrize(
    "setting", ["airspace.wind_mps=40", "uav.max_speed_mps=12", "swarm.uavs=1"]
)
def test_a_baseline_flies_where_the_policy_could_not(setting, capfd, tmp_path):
    flags = [str(SITE), "--requests=5", f"--set={setting}"]
    assert simulate.main(flags) == 2
    record = printed_json(capfd, simulate, *flags, "--baseline=static")
    uav, wind_mps = record["scenario"]["uav"], record["scenario"]["airspace"]["wind_mps"]
    assert record["power_w"] == pytest.approx(power_w(SimpleNamespace(**uav), wind_mps))


def test_a_time_limit_that_limits_nothing_is_named(caplog):
    assert simulate.main([str(SITE), "--baseline=bs", "--requests=2", "--time-limit=1"]) == 0
    assert caplog.messages[0].startswith("--time-limit has no effect")


def test_a_w_that_rests_on_few_requests_says_so(capfd, caplog):
    flags = [str(SITE), "--baseline=static", "--requests=100", "--set=channel.count=none"]
    busy = printed_json(capfd, simulate, *flags)["found_busy"]
    assert f"W rests on the {100 - busy} of 100" in caplog.text
    assert simulate.main(flags) == 0
    assert f"W (s), of only {100 - busy} request(s)" in capfd.readouterr().out
    assert simulate.main([*flags, "--set=traffic.requests_per_min=0.001"]) == 0
    assert "of only" not in capfd.readouterr().out


def test_only_a_difference_beyond_the_noise_is_off_the_prediction():
    policy = load_policy(SITE)
    flown, predicted = fly(policy, poisson_requests(policy.scenario, 2)), policy.prediction
    flown = replace(
        flown,
        delay_s=Estimate(predicted.delay_s + 1, 1.1),
        all_request_delay_s=Estimate(1.1 * predicted.all_request_delay_s, 0.1),
    )
    assert summary(flown, policy, policy, True)[-1] == (
        "This run is off the prediction by +10.00% in D; it agrees with the prediction in W, "
        "within its noise; it has no interval to judge power by."
    )
