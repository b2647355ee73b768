import contextlib
import importlib
import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from PIL import Image

from models.version import VERSION
from runs import load_scenario, scenario, simulate, sweep, trajectory
from runs.benchmark.command_lines import COMMAND_LINES
from solvers import sweep as optimise
from tests.helpers import (
    SOLVERS,
    TINY,
    TINY_FLAGS,
    csv_rows,
    curve_overrides,
    printed_json,
    run_record,
    start,
)

RELAY = ["--uav", "250", "--gn", "750", "60", "--end", "500"]
PLOTS = ["delay-power", "waiting-policy", "relay-map", "trajectories", "dual-convergence", "curves"]


@pytest.fixture(scope="module")
def results(full_sweep, cache, tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    assert sweep.main(["quick", f"--out={out}", f"--cache={cache}", "--workers=1"]) == 0
    return out


def test_the_sweep_spans_the_binding_range_and_writes_everything(results):
    rows = csv_rows(results / "sweep.csv")
    assert (
        ",".join(rows[0])
        == "p_avg_w,delay_s,all_request_delay_s,power_w,nu,dual_bound_s,relay_share"
    )
    budget, delay, _, power, nu, _, _ = np.array([list(row.values()) for row in rows], float).T
    assert len(rows) == 8 and 937 < budget[0] < 950 and budget[-1] == 1017
    assert (np.diff(delay) < 0).all() and (power <= budget).all() and (nu[:-1] > 0).all()
    expected = {"sweep.csv", "run.json", "tables.nc", *(f"{name}.png" for name in PLOTS)}
    assert {path.name for path in results.iterdir()} == expected | {
        f"policy-{w:g}.nc" for w in budget
    }
    assert all(imread(results / f"{name}.png").std() > 0.05 for name in PLOTS)
    record = run_record(results)
    assert (record["scenario"]["grid"]["uav_radius_steps"], record["cells_failed"]) == (4, 0)


@pytest.mark.parametrize("flag", ["--help", "--when-busy=queue"])
def test_the_terms_in_use_are_defined(full_sweep, cache, tmp_path, capfd, flag):
    flags = ["quick", "--table=full", "--p-avg=1000", "--no-plots", f"--cache={cache}", flag]
    with contextlib.suppress(SystemExit):
        sweep.main([*flags, f"--out={tmp_path}", "--explain"])
    before, _, after = capfd.readouterr().out.partition("Terms:\n")
    terms, _, after = after.partition("\n\n")
    rest = after if flag == "--help" else before
    defined = {line.split()[0].strip(",") for line in terms.splitlines()}
    assert defined >= {"GN", "nu", "room"} and "post" not in defined
    assert "room" in rest and (flag == "--help" or defined >= {"BS", "W", "D", "T"})


def test_a_table_cell_is_the_relay_that_its_index_and_its_geometry_give(results, capfd):
    tables = xr.load_dataset(results / "tables.nc")
    assert set(np.unique(tables.status)) == {0, 1, 3}
    assert (tables.delay_s.notnull() == (tables.status == 1)).all()
    q, j, ring, z, end = index = np.argwhere(tables.status.values == 1)[-1]
    cell = tables.isel(dict(zip(tables.status.dims, index, strict=True)))
    by_index = printed_json(capfd, trajectory, "quick", "--index", j, ring, z, end, q)
    by_place = printed_json(
        capfd,
        trajectory,
        "--uav",
        cell.uav_radius_m.item(),
        "--gn",
        cell.gn_radius_m.item(),
        cell.gn_angle_deg.item(),
        "--end",
        cell.end_radius_m.item(),
        "--tradeoff",
        cell.tradeoff.item(),
    )
    assert by_index["delay_s"] == by_place["delay_s"] == cell.delay_s.item()


def test_results_say_which_version_made_them(results, capfd):
    policy = results / "policy-1017.nc"
    stamped = [
        run_record(results),
        xr.load_dataset(results / "tables.nc").attrs,
        xr.load_dataset(policy).attrs,
        printed_json(capfd, trajectory, *RELAY),
        printed_json(capfd, simulate, policy, "--requests=1"),
    ]
    assert [each["uav_relay_version"] for each in stamped] == [VERSION] * 5


def test_nu_and_the_budget_set_the_tradeoff(capfd):
    relay = printed_json(capfd, trajectory, *RELAY, "--nu=0.0005", "--p-avg=1000")["relay"]
    assert relay["tradeoff"] == pytest.approx(np.exp(-1 - (2000 - 1000) / 2030.41), rel=1e-5)


def test_a_trajectory_is_summarised_printed_drawn_and_saved(tmp_path, capfd):
    files = [f"--plot={tmp_path}/a.png", f"--csv={tmp_path}/a.csv", f"--write-nl={tmp_path}/a.nl"]
    assert trajectory.main([*RELAY, *files, "--print-model", "--mesh", "2", "1"]) == 0
    printed = capfd.readouterr().out
    assert all(
        word in printed for word in ("speed_limit", "handover", "iterations", "violation", "replay")
    )
    assert f"delay      {float(csv_rows(tmp_path / 'a.csv')[-1]['t_s']):.3f} s" in printed
    assert "approach.duration" in (tmp_path / "a.col").read_text()
    assert "decoded" in (tmp_path / "a.row").read_text()
    assert imread(tmp_path / "a.png").std() > 0.05


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_solvers_log_stays_out_of_the_json(solver):
    out, err = start(
        "runs.trajectory", *RELAY, "--json", "--log", f"--solver={solver}"
    ).communicate()
    assert json.loads(out)["nlp"]["solver"] == solver
    assert "inf_pr" in err


def test_simulating_is_seeded_and_queueing_trades_power_for_delay(results, capfd, caplog):
    flags = [results / "policy-1017.nc", "--requests=100", "--set=traffic.requests_per_min=1"]
    first, again, other = (
        printed_json(capfd, simulate, *flags, f"--seed={seed}") for seed in (1, 1, 2)
    )
    queued = printed_json(capfd, simulate, *flags, "--seed=1", "--when-busy=queue")
    assert first == again
    assert first["delay_s"] != other["delay_s"]
    assert queued["all_request_delay_s"] < first["all_request_delay_s"] / 3
    assert queued["power_w"] > first["power_w"]
    assert queued["budget_exceeded"] and "exceeds the budget" in caplog.text


def test_a_queue_is_advised_then_planned_drawn_and_flown_by_a_swarm(
    full_sweep, cache, tmp_path, capfd
):
    flags = [
        "quick",
        "--table=full",
        "--p-avg",
        "980",
        "1000",
        f"--cache={cache}",
        f"--out={tmp_path}",
    ]
    assert sweep.main(flags) == 0
    assert "add --when-busy queue" in capfd.readouterr().out
    assert sweep.main([*flags, "--when-busy=queue"]) == 0
    assert "admit beyond (m)" in capfd.readouterr().out
    record = run_record(tmp_path)
    assert record["admissions"][1]["room"] > 0
    assert record["without_queue"][1]["all_request_delay_s"] == pytest.approx(292.5, rel=0.005)
    assert imread(tmp_path / "queue-policy.png").std() > 0.05

    flags = [
        tmp_path / "policy-1000.nc",
        "--requests=12",
        "--set=swarm.uavs=2",
        "--set=traffic.requests_per_min=3",
    ]
    flown = printed_json(
        capfd, simulate, *flags, f"--plot={tmp_path}/run.png", f"--csv={tmp_path}/run.csv"
    )
    assert (flown["when_busy"], flown["hold_budget"], len(flown["uav_power_w"])) == (
        "queue",
        True,
        2,
    )
    assert {row["uav"] for row in csv_rows(tmp_path / "run.csv")} >= {"1", "2"}
    assert imread(tmp_path / "run.png").std() > 0.05
    assert simulate.main([*map(str, flags), f"--plot={tmp_path}/run.gif"]) == 0
    assert "swarm.uavs=2" in capfd.readouterr().out
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames > 100


def test_a_trace_gets_a_row_for_each_request(results, tmp_path, capfd):
    (tmp_path / "trace.csv").write_text("time;x;y\n500;10;0\n0;0;-900\n")
    flags = [f"--trace={tmp_path}/trace.csv", f"--csv={tmp_path}/rows.csv"]
    assert simulate.main([str(results / "policy-1017.nc"), *flags]) == 0
    assert [row["served_by"] for row in csv_rows(tmp_path / "rows.csv")] == ["uav", "bs"]
    assert "2 requests" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("command", "flags", "named"),
    [
        (sweep, ["--p-avg=936"], "936.48"),
        (sweep, ["--p-avg=nan"], "--p-avg"),
        (sweep, ["nowhere.toml"], "quick"),
        (sweep, ["--set=cell.radius=5"], "cell.radius_m"),
        (sweep, ["--workers=0"], "workers"),
        (sweep, ["--solver=ipotp"], "'ipopt'"),
        (sweep, ["--solver=pyomo:nothing"], "pyomo:nothing"),
        (sweep, ["--solver=no.module:Here"], "no.module"),
        (sweep, ["--solver-option=tolerance=1"], "tolerance"),
        (sweep, ["--out=file/inside"], "--out"),
        (sweep, ["--cache=file"], "--cache"),
        (sweep, ["--room=3"], "--when-busy queue"),
        (sweep, ["--when-busy=queue", "--room=65"], "64 places"),
        (sweep, ["--when-busy=queue", "--admit-beyond=1000"], "admission radius"),
        (sweep, ["--when-busy=queue", "--objective=scheduled"], "--objective"),
        (sweep, ["--time-limit=0"], "--time-limit"),
        (simulate, ["POLICY", "--set=swarm.uavs=65"], "from 1 to 64"),
        (simulate, ["POLICY", "--plot=run.mp4"], ".gif"),
        (trajectory, [], "--uav"),
        (trajectory, [*RELAY, "--tradeoff=0.6"], "T_crit = 0.583"),
        (trajectory, [*RELAY, "--nu=1", "--p-avg=1000"], "T_crit"),
        (trajectory, [*RELAY, "--nu=0.001"], "--p-avg"),
        (trajectory, [*RELAY, "--end=1001"], "outside the cell"),
        (trajectory, [*RELAY, "--mesh", "0", "1"], "mesh"),
        (trajectory, [*RELAY, "--plot=a.bmp"], "--plot"),
        (trajectory, ["--index", "0", "1", "2", "0", "0"], "index z"),
        (trajectory, ["--index", "0", "0", "0", "0", "7"], "T_crit"),
        (simulate, ["file"], "not a policy"),
        (simulate, ["POLICY", "--requests=0"], "requests"),
        (simulate, ["POLICY", "--seed=-1"], "--seed"),
        (simulate, ["POLICY", "--set=channel.count=0"], "channel.count must be a whole number"),
        (simulate, ["POLICY", "--set=channel.count=2.5"], "channel.count must be a whole number"),
        (simulate, ["POLICY", "--set=channel.reuse_m=-1"], "channel.reuse_m"),
        (simulate, ["POLICY", "--when-busy=tour", "--extend=runs.examples:gentle"], "--extend"),
        (sweep, ["--when-busy=tour", "--extend=runs.examples:gentle"], "--extend"),
        (sweep, ["--when-busy=tour", "--objective=scheduled"], "--objective"),
        (sweep, ["--when-busy=tour", "--requests=0"], "requests must be"),
        (sweep, ["--seed=3"], "--when-busy tour"),
        (simulate, ["POLICY", "--time-format=%H"], "--trace"),
        (sweep, ["--vary", "traffic.payload_mbit", "1,5"], "traffic.payload_mbit 1 5"),
        (sweep, ["--vary", "swarm.uavs", "1,2,3"], "swarm.uavs 1 2 3"),
        (sweep, ["--vary", "traffic.payload_mbit", "1,10", "100"], "a list or one number"),
        (simulate, ["POLICY", "--set=cell.radius_m=5"], "cell.radius_m"),
        (simulate, ["POLICY", "--trace=file", "--csv=file"], "overwrite"),
        (scenario, ["--set=uav.height_m=-1"], "uav.height_m"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(
    results, tmp_path, monkeypatch, capfd, command, flags, named
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("0,0,0")
    assert (
        command.main([flag.replace("POLICY", str(results / "policy-1017.nc")) for flag in flags])
        == 2
    )
    out, err = capfd.readouterr()
    assert out == "" and named in err


def test_a_failed_solve_exits_1_and_prints_no_result(capfd):
    assert trajectory.main([*RELAY, "--solver-option=max_iter=1", "--json"]) == 1
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    "setting",
    [
        "cell.radius_m=100",
        "cell.radius_m=10000",
        "traffic.payload_mbit=0.01",
        "traffic.payload_mbit=1000",
        "channel.snr_at_1m_db=20",
        "channel.snr_at_1m_db=80",
        "traffic.requests_per_min=100",
    ],
)
def test_unusual_scenarios_solve(setting, caplog):
    steps = dict.fromkeys([*TINY, "grid.speed_steps", "grid.tradeoff_steps"], 1)
    result = optimise(load_scenario("quick", steps | dict([setting.split("=")])), [936.58, 2030.5])
    tight, slack = (policy.prediction for policy in result.policies)
    assert result.cells_failed == 0
    assert tight.power_w <= 936.58 and slack.nu == 0 and slack.delay_s <= tight.delay_s
    assert ("wait_step_s is too coarse" in caplog.text) == ("requests_per_min" in setting)


def test_a_cell_partly_out_of_the_bs_s_reach_is_swept_and_drawn(tmp_path, capfd):
    curves = curve_overrides(tmp_path, [0, 200, 600, 2000], [5, 2, 0, 0], links=["gn_bs", "gn_uav"])
    flags = [
        *TINY_FLAGS,
        *(f"--set={key}={path}" for key, path in curves.items()),
        "--p-avg=1000",
        "--workers=1",
    ]
    assert sweep.main([*flags, f"--out={tmp_path}", "--no-cache", "--explain"]) == 0
    assert "smooth fit of gn_uav is off by" in capfd.readouterr().out
    row = csv_rows(tmp_path / "sweep.csv")[0]
    assert float(row["delay_s"]) < 60 and row["all_request_delay_s"] == "inf"
    assert sweep.main([*flags, f"--out={tmp_path}", "--objective=all-requests"]) == 2


@pytest.mark.parametrize(
    "command", ["sweep", "trajectory", "simulate", "scenario", "paper", "benchmark"]
)
def test_help_shows_examples_and_loads_nothing_heavy(command):
    flags = [sys.executable, "-X", "importtime", "-m", f"runs.{command}", "--help"]
    done = subprocess.run(flags, capture_output=True, text=True, check=True)
    assert f"examples:\n  python -m runs.{command}" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "pyomo", "pydantic", "rich"))


@pytest.mark.parametrize("part", COMMAND_LINES)
def test_the_benchmarks_commands_have_flags_and_settings_that_exist(part):
    for name, *words in map(str.split, COMMAND_LINES[part]):
        args = importlib.import_module(f"runs.{name}")._parser().parse_args(words)
        assert load_scenario(getattr(args, "scenario", "default"), dict(args.set))
