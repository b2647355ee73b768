"""Continuous actions, against a linear program, the full table and a simulation."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

from models import Relay, load_policy, poisson_requests, save_policy
from models.decisions.grids.sector import SectorGrid
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.decisions.queue import Admission
from models.decisions.tables.table import Status
from runs import load_scenario
from runs import sweep as command
from solvers import Method, Resources, simulate, solve_relay, sweep
from solvers.mdp.dual import exact_dual
from solvers.mdp.objectives import OBJECTIVES
from solvers.relay.solver import RelaySolver
from solvers.search import continuous
from tests.helpers import TINY, run_record
from tests.solvers.mdp.linear_program import least_objective_s

CONTINUOUS = Method(table="continuous")
ONE_MBIT = {"traffic.payload_mbit": 1, "traffic.requests_per_min": 1}


@pytest.fixture(scope="module")
def light(cache):
    return sweep(load_scenario("quick", ONE_MBIT), [960], CONTINUOUS, Resources(cache=cache))


def test_the_delay_is_near_its_limit_and_within_the_estimate_of_it(light):
    # 17.10 s is extrapolated from a separate prototype on grids of 4 to 24 steps.
    found = light.policies[0].prediction
    assert found.delay_s == pytest.approx(17.10, rel=0.006)
    assert abs(found.delay_s - 17.10) < light.grid_errors_s[0] < 1
    assert 0.999 * found.delay_s < found.dual_bound_s <= found.delay_s
    assert found.power_w == pytest.approx(960) and light.nlp_solves < 300


def test_the_linear_program_finds_nothing_better_among_the_solved_flights(light):
    least_s = least_objective_s(DecisionProcess(light._tables[0]), Prices(960))
    assert light.policies[0].prediction.delay_s == pytest.approx(least_s, rel=1e-6)


@pytest.mark.parametrize(
    ("per_min", "budget_w", "objective", "dual"),
    [
        (0.2, 950, "scheduled", "subgradient"),
        (5, 1300, "scheduled", "exact"),
        (1, 1100, "all-requests", "exact"),
    ],
)
def test_the_full_table_is_no_better_under_the_same_quadrature(
    full_sweep, cache, per_min, budget_w, objective, dual
):
    scenario = load_scenario("quick", {"traffic.requests_per_min": per_min})
    result = sweep(
        scenario, [budget_w], Method(objective, "continuous", dual), Resources(cache=cache)
    )
    on_grid = DecisionProcess(result._tables[0], flights=full_sweep._tables[0].flights())
    goal, found = OBJECTIVES[objective](SectorGrid(scenario)), result.policies[0].prediction
    grid_s = goal.delay_s(goal.least(partial(exact_dual, on_grid), budget_w))
    delay_s = found.delay_s if objective == "scheduled" else found.all_request_delay_s
    assert 0.998 * delay_s < found.dual_bound_s and delay_s < 1.0005 * grid_s


@pytest.mark.parametrize("when_busy", ["bs", "queue"])
def test_the_bound_holds_for_trade_offs_that_were_never_solved(cache, monkeypatch, when_busy):
    # A search that stops early leaves a policy that more flights can beat, and a bound below both.
    monkeypatch.setattr(continuous, "_NEGLIGIBLE", 1.0)
    monkeypatch.setattr(continuous, "_GAP", 1.0)
    scenario = load_scenario("quick", dict.fromkeys(TINY, 1) | {"traffic.requests_per_min": 1})
    queue = {"admit_beyond_m": 200, "room": 3} if when_busy == "queue" else {}
    method = Method(table="continuous", when_busy=when_busy, **queue)
    result = sweep(scenario, [1020], method, Resources(cache=cache))
    table, found, solver = result._tables[0], result.policies[0].prediction, RelaySolver(scenario)
    levels = np.linspace(0.02, 0.57, 23).tolist()
    for cell in table.ask(
        (j, n, level, None) for j in (0, 1) for n in range(3) for level in levels
    ):
        flight = solver.fly(table.relay(cell.tolist()))
        table.record(cell, flight.delay_s, flight.energy_j, abs(flight.points_m[-1]), Status.SOLVED)
    goal = OBJECTIVES[method.objective](SectorGrid(scenario))
    richer = DecisionProcess(table, Admission(*queue.values()))
    best_s = goal.delay_s(goal.least(partial(exact_dual, richer), 1020))
    delay_s = found.all_request_delay_s if queue else found.delay_s
    assert 0.9 * best_s < found.dual_bound_s <= best_s < 0.999 * delay_s


def test_in_heavy_traffic_the_best_end_is_not_the_free_one(cache):
    scenario = load_scenario("quick", {"traffic.payload_mbit": 1, "traffic.requests_per_min": 5})
    result = sweep(scenario, [1100], CONTINUOUS, Resources(cache=cache))
    flights = result._tables[0].flights()
    only_free = flights._replace(delay_s=np.where(flights.is_free, flights.delay_s, np.nan))
    value_s = least_objective_s(DecisionProcess(result._tables[0], flights=only_free), Prices(1100))
    assert result.policies[0].prediction.delay_s < 0.9998 * value_s
    policy = result.policies[0]
    assert any(policy.decide((0, 0), (gn_m, 0)).end_m is not None for gn_m in (250, 500, 750, 1000))


def test_on_a_tight_budget_the_uav_returns_at_v_min(cache):
    policy = sweep(
        load_scenario("quick", TINY | ONE_MBIT), [936.6], CONTINUOUS, Resources(cache=cache)
    ).policies[0]
    assert policy.waiting_velocity(500)[0] == pytest.approx(-21.47, abs=0.01)


def test_a_saved_policy_flies_as_predicted(light, tmp_path):
    save_policy(light.policies[0], tmp_path / "policy.nc")
    policy = load_policy(tmp_path / "policy.nc")
    assert np.array_equal(policy.rules.free_end, light.policies[0].rules.free_end)
    flown = simulate(policy, poisson_requests(policy.scenario, 1000))
    for key in ("delay_s", "power_w"):
        (value, half_width), predicted = getattr(flown, key), getattr(policy.prediction, key)
        assert abs(value - predicted) < half_width + 0.005 * predicted, key
    # Too few go to the BS for the share to have an interval, so compare where the split falls.
    gn_m = abs(flown.log.requests.gn_m[flown.log.found_free & ~flown.log.relayed])
    assert 1 - (gn_m.max() / 1000) ** 2 == pytest.approx(policy.prediction.relay_share, abs=0.005)


def test_the_command_prints_the_grids_error_and_tables_every_flight(
    full_sweep, cache, tmp_path, capfd
):
    flags = ["quick", "--table=continuous", "--p-avg=1000", f"--cache={cache}", f"--out={tmp_path}"]
    assert command.main(flags) == 0
    assert "grid error of W" in capfd.readouterr().out
    assert 0 < run_record(tmp_path)["grid_errors_s"][0] < 0.5
    cell = xr.load_dataset(tmp_path / "tables.nc").isel(
        uav_radius_m=1, gn_radius_m=3, gn_angle_index=2, flight=0
    )
    relay = Relay(250, 750, 120, None, cell.tradeoff.item())
    flight = solve_relay(load_scenario("quick"), relay).trajectory
    assert cell.free_end and (cell.delay_s, cell.end_radius_m) == pytest.approx(
        (flight.delay_s, abs(flight.points_m[-1]))
    )
