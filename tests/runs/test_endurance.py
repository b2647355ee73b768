"""A battery, and a drone from its data sheet, through the commands."""

import numpy as np
import pytest

from models import load_policy
from runs import compare, load_scenario, simulate, sweep
from runs.reports.endurance import NO_CHARGING
from solvers import Method, Resources, study
from tests.helpers import TINY, TINY_FLAGS, csv_rows, power_w, printed_json, run_record

FLAGS = [*TINY_FLAGS, "--table=continuous", "--p-avg=170", "--no-plots", "--workers=1"]


def test_the_quadrotors_relays_pay_and_its_files_give_the_endurance(cache, tmp_path, capfd):
    assert sweep.main(["quadrotor", *FLAGS, f"--out={tmp_path}", f"--cache={cache}"]) == 0
    printed, record = capfd.readouterr().out, run_record(tmp_path)
    (row,), (alone, hovering, _) = csv_rows(tmp_path / "sweep.csv"), record["baselines"]
    assert float(row["delay_s"]) < alone["delay_s"] / 5
    assert [float(row["endurance_min"])] == record["endurance_min"] == pytest.approx([6000 / 170])
    hover_w = power_w(load_scenario("quadrotor").uav, 0)
    assert hovering["endurance_min"] == pytest.approx(6000 / hover_w)
    assert " 35.3 " in printed and NO_CHARGING in printed

    flags = tmp_path / "policy-170.nc", "--requests=5", "--set=airframe.battery_wh=50"
    flown = printed_json(capfd, simulate, *flags)
    assert flown["endurance_min"] == pytest.approx(3000 / flown["power_w"])
    assert simulate.main(list(map(str, flags))) == 0
    printed = capfd.readouterr().out
    assert f"{flown['endurance_min']:.1f} min on 50 Wh" in printed and NO_CHARGING in printed

    more = "--baseline", "static", "bs", "--requests=5", f"--cache={cache}", "--workers=1"
    static, bs = printed_json(capfd, compare, "quadrotor", *TINY_FLAGS, *more)["schemes"]
    assert (static["endurance_min"], bs["endurance_min"]) == (pytest.approx(6000 / hover_w), None)


@pytest.mark.parametrize("flags", [("quick", "static"), ("quadrotor", "bs")])
def test_without_a_battery_or_a_uav_nothing_is_said_of_one(flags, capfd):
    assert simulate.main([flags[0], "--baseline", flags[1], "--requests=5"]) == 0
    assert "endurance" not in (printed := capfd.readouterr().out) and "charge" not in printed


def test_a_heavier_drone_lasts_less_and_a_battery_changes_no_plan(cache):
    vary = {"airframe.mass_kg": [2, 2.2], "airframe.battery_wh": [100, None]}
    how = Method(table="continuous"), Resources(cache=cache)
    data = study(load_scenario("quadrotor", TINY), vary, [300], *how).squeeze()
    (light, none), (heavy, _) = data.endurance_min.values
    assert light == pytest.approx(6000 / data.power_w.values[0, 0]) and np.isnan(none)
    assert heavy < 0.9 * light and data.delay_s[0, 0] == data.delay_s[0, 1]


def test_a_policy_holds_its_measured_power_curve(tmp_path, capfd):
    speeds_mps, path = np.linspace(0, 55, 12), tmp_path / "power.csv"
    np.savetxt(path, np.c_[speeds_mps, power_w(load_scenario().uav, speeds_mps) / 6], delimiter=",")
    settings = TINY | {"airframe.power_curve": path}
    flags = f"--set=airframe.power_curve={path}", f"--out={tmp_path}", "--no-cache"
    assert sweep.main([*FLAGS, *flags]) == 0
    assert "the fit is off by 0.00% rms" in capfd.readouterr().err
    assert run_record(tmp_path)["power_fit_error"]["worst"] < 1e-4
    scenario = load_scenario("default", settings)
    path.unlink()
    assert load_policy(tmp_path / "policy-170.nc").scenario == scenario
    flown = printed_json(capfd, simulate, tmp_path / "policy-170.nc", "--requests=3")
    assert flown["scenario"]["airframe"]["power_curve"] == "power.csv"
