"""--vary, and the same from Python."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from models import InputError, load_policy, poisson_requests
from models.errors import InputNote
from runs import load_scenario
from runs import sweep as command
from solvers import Method, Resources, simulate, study, sweep
from solvers.optimise import Sweeper
from solvers.studies import checked_cases
from tests.helpers import TINY, TINY_FLAGS, csv_rows, run_record

SMALL = dict.fromkeys([*TINY, "grid.tradeoff_steps"], 1)
SCENARIO = load_scenario("quick", SMALL)


def test_a_study_is_its_sweeps_on_labelled_axes_and_reuses_their_cells(tmp_path):
    counts, vary = (
        [],
        {"traffic.payload_mbit": [1, "10", 10.0], "traffic.requests_per_min": [0.2, 2]},
    )
    data = study(
        SCENARIO,
        vary,
        [1000, 1200],
        Method(table="full"),
        Resources(cache=tmp_path),
        lambda *now: counts.append(now),
    )
    assert dict(data.delay_s.sizes) == {
        "traffic.payload_mbit": 2,
        "traffic.requests_per_min": 2,
        "p_avg_w": 2,
    }
    assert counts[-1][0] == 2 * 20  # the arrival rate changes no cell
    case = {"traffic.payload_mbit": 1, "traffic.requests_per_min": 2}
    alone = sweep(
        load_scenario("quick", SMALL | case),
        [1200],
        Method(table="full"),
        Resources(cache=tmp_path),
    )
    assert data.delay_s.sel(case | {"p_avg_w": 1200}) == alone.policies[0].prediction.delay_s
    own_budgets = study(
        SCENARIO, {"traffic.requests_per_min": [0.2, 2]}, resources=Resources(cache=tmp_path)
    )
    assert (np.diff(own_budgets.p_avg_w, axis=0) > 0).all() and own_budgets.sizes["budget"] == 8


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"uav.height_m": [200, 50]}, "uav.height_m=50.*above"),
        ({"uav.blade_power_w": [500, 900]}, "blade_power_w=900.*P_min"),
        ({"uav.hieght_m": [200]}, "did you mean uav.height_m"),
        ({"uav.height_m": []}, "one or more"),
        ({"uav.height_m": range(100, 120), "swarm.uavs": range(1, 21)}, "400 cases.*256"),
    ],
)
def test_every_case_is_checked_before_any_is_solved(tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        study(SCENARIO, vary, [1000], resources=Resources(cache=tmp_path))
    assert not list(tmp_path.iterdir())


def test_a_failed_case_loses_no_other_and_file_names_are_harmless(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=SUM($A$1) a.csv").write_text("0,5\n2000,0.1")
    (tmp_path / "deaf.csv").write_text("0,0\n1999,0\n2000,1e-9")
    flags = [
        *(f"--set={key}={value}" for key, value in SMALL.items()),
        "--p-avg=1000",
        "--no-cache",
        "--workers=1",
    ]
    assert (
        command.main([*flags, "--vary", "channel.table.gn_uav", "deaf.csv", "=SUM($A$1) a.csv"])
        == 1
    )
    out, err = capfd.readouterr()
    assert "1 of 2 cases" in out and "gn_uav=deaf.csv failed" in err
    (row,) = csv_rows(tmp_path / "results" / "study.csv")
    assert list(row)[:2] == ["channel.table.gn_uav", "p_avg_w"]
    assert row["channel.table.gn_uav"] == "./=SUM($A$1) a.csv"
    folder = tmp_path / "results" / "2-channel.table.gn_uav==SUM__A_1__a"
    assert csv_rows(folder / "sweep.csv")[0]["delay_s"] == row["delay_s"]
    assert run_record(folder)["cells_failed"] == 0
    assert imread(tmp_path / "results" / "study.png").std() > 0.02


def test_decimal_commas_among_several_values_are_read_with_a_note():
    with pytest.warns(InputNote, match="one decimal number"):
        cases = checked_cases(
            Sweeper([], Method(), Resources()),
            SCENARIO,
            {"traffic.payload_mbit": ["0,5", "1,", "2,25"]},
        )
    assert [case.scenario.traffic.payload_mbit for case in cases] == [0.5, 1, 2.25]


def test_tours_are_flown_for_each_case_and_never_shown_as_certified(tmp_path, capfd):
    flags = [f"--set={key}={value}" for key, value in SMALL.items()]
    flags += ["--set=traffic.requests_per_min=2", "--p-avg=1400", "--when-busy=tour", "--room=2"]
    flags += ["--requests=40", f"--out={tmp_path}", "--no-cache", "--workers=1"]
    assert command.main([*flags, "--vary", "channel.count", "1", "4"]) == 0
    assert "not certified" in capfd.readouterr().out
    one, four = csv_rows(tmp_path / "study.csv")
    assert one["dual_bound_s"] == one["all_request_delay_half_width_s"] == ""
    assert float(one["all_request_delay_s"]) > float(four["all_request_delay_s"])
    assert imread(tmp_path / "study.png").std() > 0.02
    policy = load_policy(tmp_path / "2-channel.count=4" / "policy-1400.nc")
    flown = simulate(policy, poisson_requests(policy.scenario, 40))
    assert flown.when_busy == "tour"
    assert flown.all_request_delay_s.value == float(four["all_request_delay_s"])


def test_none_is_written_as_none_and_a_name_as_it_is(tmp_path, monkeypatch, capfd, cache):
    monkeypatch.chdir(tmp_path)
    Path("a:fire:b.csv").write_text("x_m,y_m\n500,0\n")
    flags = [
        "quick",
        *TINY_FLAGS,
        "--table=continuous",
        "--p-avg=1100",
        "--no-plots",
        "--workers=1",
    ]
    assert (
        command.main(
            [*flags, f"--cache={cache}", "--vary", "traffic.nodes", "none", "a:fire:b.csv"]
        )
        == 0
    )
    assert [row["traffic.nodes"] for row in csv_rows(Path("results/study.csv"))] == [
        "none",
        "a:fire:b.csv",
    ]
    assert "a:fire:b" in capfd.readouterr().out


@pytest.mark.parametrize(("ending", "opening"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_every_picture_takes_the_format_that_is_asked_for(
    ending, opening, cache, tmp_path, capfd, caplog
):
    (tmp_path / "study.png").touch()
    flags = [*(f"--set={key}={value}" for key, value in SMALL.items()), "--p-avg=1000"]
    flags += [f"--plot-format={ending}", f"--out={tmp_path}", f"--cache={cache}", "--workers=1"]
    assert command.main([*flags, "--vary", "traffic.requests_per_min", "0.2"]) == 0
    drawn = list(tmp_path.rglob(f"*.{ending}"))
    assert len(drawn) == 7 and all(path.read_bytes().startswith(opening) for path in drawn)
    assert "also holds study.png" in caplog.text
    assert command.main([*flags, "--no-plots"]) == 2
    assert "--plot-format" in capfd.readouterr().err
