"""The benchmark's table of solvers. Nothing here depends on how long a solve takes."""

import math

import numpy as np
import pytest

from models import Relay
from runs import benchmark, load_scenario
from runs.benchmark import nlp_solvers
from runs.benchmark.nlp_solvers import Trial, compared, compiled_once, plain_pyomo, trial
from solvers import Solver, SolverReport
from tests.backends import FailsInOneCorner, Wrapped

SCENARIO, NAN = load_scenario(), math.nan


class TakesTwoStarts(Wrapped):
    calls = 0

    def misbehave(self):
        self.calls += 1
        if self.calls % 2:
            return SolverReport(False, "Restoration_Failed", 1000)
        return None


def test_costs_are_compared_relay_by_relay_and_failures_count_in_no_figure():
    one = Trial(2, *np.array([[10, 22, 30, NAN], [5, 7, 9, NAN], [1, 2, 6, NAN]]))
    other = Trial(3, *np.array([[11, 20, NAN, NAN], [4, 8, NAN, NAN], [1, 3, NAN, NAN]]))
    never = Trial(NAN, *np.full((3, 4), NAN))
    rows = compared({"one": one, "other": other, "never": never, "absent": None})
    assert [list(row.values()) for row in rows] == [
        ["one", "1 of 4", "0.000", "10.000", 7, 2000, 2],
        ["other", "2 of 4", "5.000", "10.000", 6, 2000, 3],
        ["never", "4 of 4"],
        ["absent", "not installed"],
    ]


@pytest.mark.parametrize("prepare", [compiled_once, plain_pyomo])
def test_a_failed_solve_leaves_no_figure(prepare):
    relays = [Relay(0, 500, 0, 0), Relay(1000, 1000, 90, 500)]
    figures = np.array(trial(prepare, Solver(FailsInOneCorner), SCENARIO, relays)[1:])
    assert np.isfinite(figures[:, 0]).all() and np.isnan(figures[:, 1]).all()


def test_iterations_include_those_of_a_failed_start():
    found = trial(compiled_once, Solver(TakesTwoStarts), SCENARIO, [Relay(250, 800, 90, 125)])
    assert found.iterations[0] > 1000


def test_the_relays_are_distinct_and_the_same_each_time():
    relays = nlp_solvers.seeded_relays(load_scenario("quick"), 300)
    assert len(set(relays)) == 300
    assert relays == nlp_solvers.seeded_relays(load_scenario("quick"), 300)


def test_the_command_names_a_solver_that_is_not_installed(monkeypatch, capsys):
    ways = {"ipopt": (compiled_once, "ipopt"), "absent": (plain_pyomo, "pyomo:no_such_solver")}
    monkeypatch.setattr(nlp_solvers, "_WAYS", ways)
    monkeypatch.setattr(nlp_solvers, "_RELAYS", 2)
    assert benchmark.main(["--only", "solvers"]) == 0
    *_, ipopt, absent = map(str.split, capsys.readouterr().out.strip().splitlines())
    assert ipopt[:6] == ["ipopt", "0", "of", "2", "0.000", "0.000"]
    assert absent == ["absent", "not", "installed", *"-----"]
