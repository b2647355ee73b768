"""runs.paper, on a tiny grid and a few requests."""

import numpy as np
import pandas as pd
import pytest

from models import load_policy, poisson_requests
from runs import load_scenario, paper
from runs.paper import points
from runs.paper.experiments import Experiments
from solvers import simulate
from tests.helpers import TINY, curve_overrides, rate_mbps
from tests.solvers.flight.test_channels import DATA


@pytest.fixture
def run(monkeypatch, tmp_path):
    """The command, with a stored policy in place of each plan and one small case a figure."""
    policy, cases = load_policy(DATA / "policy-queue.nc"), Experiments.cases
    grid = {f"grid.{key}": value for key, value in policy.scenario.grid}

    def few_cases(self, figure):
        first = next(cases(self, figure))
        yield first._replace(budgets_w=(1000.0,), baselines=first.baselines[:3], requests=6)

    monkeypatch.setattr(Experiments, "cases", few_cases)
    monkeypatch.setattr(
        Experiments, "scenario", lambda _, more=(): load_scenario("quick", dict(more) | grid)
    )
    monkeypatch.setattr(points, "sweep", lambda *_, **__: type("Sweep", (), {"policies": [policy]}))
    flags = [f"--out={tmp_path}", f"--cache={tmp_path / 'cache'}", "--workers=1", "--quick"]
    return lambda *only: paper.main([*flags, "--only", *only]), policy


def test_a_figure_has_our_best_way_the_baselines_and_the_papers_values(run, tmp_path, monkeypatch):
    command, policy = run
    assert command("5") == 0
    names = {f"figure-5{part}.{ending}" for part in "ab" for ending in ("png", "pdf")}
    assert {path.name for path in tmp_path.glob("figure-*")} == names
    table = pd.read_csv(tmp_path / "figures.csv")
    ours = table[table.source == "here"].set_index("scheme")
    assert list(ours.index) == ["optimised", "bs", "hap", "static", "bound"]

    scenario = next(Experiments().cases(5)).scenario
    requests, flying = poisson_requests(scenario, 6), policy.flown_in(scenario)
    runs = [
        simulate(flying, requests, when_busy=way, hold_budget=True) for way in ("queue", "tour")
    ]
    assert ours.delay_s["optimised"] == pytest.approx(min(run.log.delay_s.mean() for run in runs))
    direct_s = 10 / rate_mbps(scenario.channel, abs(requests.gn_m), 80)
    assert ours.transmitting_s["bs"] == pytest.approx(direct_s.mean(), rel=2e-4)
    assert ours.delay_s["bound"] == pytest.approx(11.59, abs=0.01)
    theirs = table[table.source == "paper"].set_index(["scheme", "uavs", "power_w"])
    assert len(theirs) == 32 and theirs.delay_s["MAESTRO-X", 1, 992] == 16.4

    # A second run flies only the point whose file was damaged, and gives the same table.
    flown, fly = [], points._fly
    monkeypatch.setattr(points, "_fly", lambda *flight: flown.append(flight) or fly(*flight))
    next((tmp_path / "cache" / "paper").iterdir()).write_text("{")
    assert command("5b") == 0
    assert len(flown) == 1
    assert pd.read_csv(tmp_path / "figures.csv").equals(table)


def test_the_other_kinds_of_figure_are_drawn(run, tmp_path):
    assert run[0]("1b", "figure-4b", "7") == 0
    assert {path.stem for path in tmp_path.glob("*.pdf")} == {"figure-1b", "figure-4b", "figure-7"}
    assert b"/Type3" not in (tmp_path / "figure-7.pdf").read_bytes()


def test_figure_4b_has_its_colour_bar_below_the_maps_and_names_its_channel(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr("runs.plots.style.encoded", lambda each, _: figures.append(each) or b"")
    assert paper.main(["--only=4b", "--plot-format=svg", f"--out={tmp_path}"]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["figure-4b.svg"]
    *_, speed, bar = figures[0].axes
    assert "speed" in speed.get_ylabel() and "speed" in bar.get_xlabel() and not bar.get_ylabel()
    assert figures[0].get_suptitle() == "Two relays, with the paper's channel model"


def test_the_least_energy_relay_is_slower_and_cheaper():
    fast, frugal = (next(iter(each.values())) for each in Experiments().relays().values())
    assert fast.delay_s < frugal.delay_s and frugal.energy_j < fast.energy_j


def test_on_flat_curves_it_does_not_matter_where_the_uav_waits(tmp_path, monkeypatch):
    curves = curve_overrides(tmp_path, [0, 2000], [5, 5])
    (tmp_path / "direct").mkdir()
    curves |= curve_overrides(tmp_path / "direct", [0, 2000], [0.1, 0.1], ["gn_bs"])
    monkeypatch.setattr(Experiments, "scenario", lambda _: load_scenario("quick", TINY | curves))
    delays_s = Experiments(is_quick=True).delays_from_s((94,))
    np.testing.assert_allclose(delays_s[94], 4, rtol=1e-3)


def test_a_folder_without_the_curves_is_refused_before_any_work(tmp_path, capfd):
    assert paper.main([f"--published={tmp_path}", f"--out={tmp_path / 'out'}"]) == 2
    assert "has no gn_bs.csv" in capfd.readouterr().err
    assert not (tmp_path / "out").exists()
