"""Schemes against the optimum, from Python and from the commands."""

from pathlib import Path

import numpy as np
import pytest

from models import InputError, poisson_requests, save_policy
from runs import compare as command
from runs import load_scenario
from runs import simulate as simulate_command
from solvers import Controller, Method, Resources, compare, simulate, sweep
from solvers.flight.estimates import paired_half_width
from tests.helpers import TINY, TINY_FLAGS, csv_rows, printed_json
from tests.solvers.flight.test_channels import requests

MINE = """
from solvers import Assignment, Controller

class Edge(Controller):
    def post(self, state, uav):
        return 900.0, 0.0

class Faulty(Controller):
    def admit(self, state, request):
        return request.size > 1

class Needy(Controller):
    def __init__(self, rate):
        self.rate = rate
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "my_schemes.py").write_text(MINE)
    (tmp_path / "nodes.csv").write_text("x,y\n-800,0\n-500,500\n0,-700\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


def test_the_optimum_is_the_queue_planned_for_the_power_used(folder, cache):
    scenario = load_scenario("quick", TINY | {"traffic.nodes": "nodes.csv"})
    given, resources = poisson_requests(scenario, 250, 2), Resources(cache=cache)
    mine, alone = compare(scenario, given, [Controller(), "bs"], resources=resources)

    own = simulate(scenario, given, controller=Controller())
    method = Method(table="continuous", when_busy="queue")
    (policy,) = sweep(scenario, [own.power_w.value], method, resources).policies
    differences_s = own.log.delay_s - simulate(policy, given).log.delay_s
    assert (mine.name, mine.power_w) == ("Controller", own.power_w.value)
    assert mine.excess_s == pytest.approx(differences_s.mean())
    assert mine.excess_s > 3 * mine.excess_half_width_s > 0
    assert mine.excess_half_width_s == pytest.approx(paired_half_width(differences_s), rel=0.1)
    assert alone.optimum is None and np.isnan(alone.excess_s) and alone.power_w == 0


def test_a_scheme_that_reorders_can_beat_it_and_the_command_says_so(folder, cache, capfd):
    burst = "".join(f"{at * 3000},{x},0\n" for at in range(3) for x in (990, -980, 330, -330, 340))
    Path("bursts.csv").write_text("time,x,y\n" + burst)
    flags = "--controller", "runs.examples.controllers:NearestFirst", "--trace", "bursts.csv"
    assert command.main([*TINY_FLAGS, *flags, f"--cache={cache}", "--workers=1"]) == 0
    printed = capfd.readouterr().out
    assert "NearestFirst is ahead" in printed and "reordering requests" in printed


def test_traffic_that_was_not_planned_for_is_named_and_the_optimum_keeps_the_power(cache, caplog):
    scenario, gn_m = load_scenario("quick", TINY), 900 * np.exp(1j * np.arange(40))
    (row,) = compare(
        scenario, requests(90.0 * np.arange(40), gn_m), ["circle"], resources=Resources(cache=cache)
    )
    assert "traffic.requests_per_min=0.667" in caplog.text
    assert row.optimum_power_w < 1.02 * row.power_w


def test_paired_intervals_cover_the_mean_of_skewed_and_correlated_differences():
    rng, covered = np.random.default_rng(0), []
    for _ in range(600):
        steps = rng.exponential(1, 302) * (rng.random(302) < 0.3)
        differences = np.convolve(steps, [1, 0.5, 0.25], "valid")
        covered.append(abs(differences.mean() - 1.75 * 0.3) <= paired_half_width(differences))
    assert 0.93 < np.mean(covered) < 0.985
    assert np.isnan(paired_half_width(differences[:150]))


def test_the_command_takes_every_kind_of_scheme_and_draws_them(folder, cache, capfd, policy):
    save_policy(policy, "paper.nc")
    schemes = "--controller", "my_schemes:Edge", "--baseline", "static", "--policy", "paper.nc"
    flags = "--requests", 20, "--cache", cache, "--workers", 1, "--plot", "versus.svg"
    rows = printed_json(capfd, command, *TINY_FLAGS, *schemes, *flags)["schemes"]
    assert [row["name"] for row in rows] == ["Edge", "static", "paper.nc"]
    for row in rows:
        assert row["excess_s"] == row["all_request_delay_s"] - row["optimum_delay_s"]
        assert row["excess_half_width_s"] is None
    assert rows[0]["excess_s"] > 0 and "Edge: +" in Path("versus.svg").read_text()


@pytest.mark.parametrize("scheme", ["--controller=my_schemes:Edge", "--baseline=static"])
def test_simulate_needs_only_a_scenario_for_every_output(scheme, folder, capfd):
    files = "--csv=a.csv", "--track=b.csv", "--geojson=c.geojson", "--plot=d.png"
    record = printed_json(capfd, simulate_command, "valley", scheme, "--requests=5", *files)
    assert (record["controller"] or record["baseline"]) in scheme and record["predicted"] is None
    delays_s = [float(row["delay_s"]) for row in csv_rows(Path("a.csv"))]
    assert np.mean(delays_s) == pytest.approx(record["all_request_delay_s"])
    assert all(Path(each.partition("=")[2]).stat().st_size for each in files)


@pytest.mark.parametrize(
    "run, flags, named",
    [
        (command, "", "nothing to compare"),
        (command, "--baseline bs bs", "given twice"),
        (command, "--baseline bs --extend runs.examples:gentle", "drop --extend"),
        (command, "--controller my_schemes", "MODULE:CLASS"),
        (command, "--controller my_schemes:Absent", "cannot load"),
        (command, "--controller my_schemes:Needy", "no arguments"),
        (command, "--controller my_schemes:Faulty", "line 10: return request.size > 1"),
        (command, "--baseline bs --time-format %H", "--trace"),
        (command, "--baseline bs --plot a.gif", ".pdf"),
        (simulate_command, "quick", "add --controller or --baseline"),
        (simulate_command, "--controller my_schemes:Edge --csv my_schemes.py", "overwrite"),
        (simulate_command, "--controller my_schemes:Edge --set grid.speed_steps=3", "no grid"),
    ],
)
def test_bad_input_is_refused_by_name(run, flags, named, folder, capfd):
    assert run.main(flags.split()) == 2
    assert named in capfd.readouterr().err


def test_python_refuses_what_is_no_list_of_schemes():
    scenario = load_scenario("quick")
    for schemes, named in (("static", "in \\[ \\]"), ([3], "Controller"), (["statik"], "static")):
        with pytest.raises(InputError, match=named):
            compare(scenario, poisson_requests(scenario, 2), schemes)
