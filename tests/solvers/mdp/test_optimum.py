"""Value iteration and the dual, against a linear program and independent figures."""

import logging

import numpy as np
import pytest

from models import ComputationError
from models.decisions.grids.sector import SectorGrid
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess, Decisions
from models.decisions.tables.table import Status, Table
from runs import load_scenario
from solvers import Method, Resources, sweep
from solvers.mdp.dual import exact_dual, subgradient_dual
from solvers.mdp.evaluation import closed_classes, evaluate
from solvers.mdp.export import policy_of
from solvers.mdp.value_iteration import bellman_step, value_iteration
from tests.helpers import TINY
from tests.solvers.mdp.linear_program import least_objective_s


def made_up_table(overrides, rng):
    table = Table(SectorGrid(load_scenario("quick", overrides)))
    table.delay_s[:] = rng.uniform(5, 80, table.delay_s.shape)
    table.energy_j[:] = table.delay_s * rng.uniform(937, 2000, table.delay_s.shape)
    table.status[:] = Status.SOLVED
    return table


def randomised_averages(process, solution):
    """W and power of the policy that gets saved, from a long product of its own chain."""
    rules, grid, p = (
        policy_of(solution, "scheduled").rules,
        process.grid,
        process.arrival_chance,
    )
    size = len(grid.uav_m)
    moves, served, per_step_w, per_request = (
        np.zeros((size, size)),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros((size, 3)),
    )
    for b, j in np.ndindex(2, size):
        chance = rules.waiting_chance[j] if b else 1 - rules.waiting_chance[j]
        reached_m = abs(grid.uav_m[j] + rules.radial_mps[b, j] * process.wait_step_s)
        moves[j] += chance * np.array(
            [np.interp(reached_m, grid.uav_m, hat) for hat in np.eye(size)]
        )
        per_step_w[j] += chance * process.physics.sky.power_w(abs(rules.radial_mps[b, j]))
        for n, direct_s in enumerate(process.physics.direct_delay_s(grid.gn_m)):
            chance = process.scheduled.weight[n] * (
                rules.request_chance[j] if b else 1 - rules.request_chance[j]
            )
            end, outcome = j, (direct_s, 0, 0)
            if direct_s > rules.break_even_s[b, j, n]:
                end = grid.uav_m.tolist().index(rules.end_m[b, j, n])
                cell = grid.tradeoff.tolist().index(rules.tradeoff[b, j, n]), j, n, end
                outcome = (
                    process.table.delay_s[cell],
                    process.table.delay_s[cell],
                    process.table.energy_j[cell],
                )
            served[j, end] += chance
            per_request[j] += chance * np.array(outcome)
    lazy = (np.eye(size) + moves @ ((1 - p) * np.eye(size) + p * served)) / 2
    for _ in range(40):
        lazy = lazy @ lazy
        lazy /= lazy.sum(axis=1, keepdims=True)
    waiting_at = rules.waiting_at @ lazy
    delay_s, relay_s, relay_j = waiting_at @ moves @ per_request
    waiting_s = process.wait_step_s / p
    return delay_s, (relay_j + waiting_s * waiting_at @ per_step_w) / (relay_s + waiting_s)


def assert_optimal(process, budget):
    least_s = least_objective_s(process, budget)
    for method, tolerance in ((exact_dual, 1e-6), (subgradient_dual, 1e-3)):
        solution = method(process, budget)
        assert solution.averages.power_w <= budget.p_avg_w
        assert solution.objective_s == pytest.approx(least_s, rel=tolerance)
        assert least_s * (1 - tolerance) <= solution.bound_s <= least_s * (1 + 1e-7)
        averages = solution.averages
        assert randomised_averages(process, solution) == pytest.approx(
            (averages.delay_s, averages.power_w), rel=1e-8
        )


@pytest.mark.parametrize("per_min", [0.001, 0.2, 20])
@pytest.mark.parametrize("p_avg_w", [936.58, 950, 1000, 2100])
def test_both_dual_methods_match_the_linear_program(quick_table, per_min, p_avg_w):
    assert_optimal(
        DecisionProcess(quick_table({"traffic.requests_per_min": per_min})), Prices(p_avg_w)
    )


@pytest.mark.parametrize("seed", range(12))
def test_so_they_do_on_random_tables(seed):
    rng = np.random.default_rng(seed)
    overrides = {key: rng.integers(1, 6) for key in [*TINY, "grid.speed_steps"]}
    overrides |= {
        "traffic.requests_per_min": 10 ** rng.uniform(-1, 2),
        "grid.wait_step_s": rng.choice([1, 30]),
    }
    assert_optimal(
        DecisionProcess(made_up_table(overrides, rng)),
        Prices(rng.uniform(1100, 1300), rng.uniform(1, 3)),
    )


def test_independent_optimal_delays_are_met(full_sweep):
    """From a linear program on a table that a separately written NLP filled, on the same grid."""
    rows = [policy.prediction for policy in full_sweep.policies]
    assert [row.delay_s for row in rows] == pytest.approx(
        [37.879, 31.584, 28.466, 27.691], rel=0.005
    )
    assert [row.power_w for row in rows] == pytest.approx([950, 975, 1000, 1016.8], rel=0.001)
    assert [row.nu > 0 for row in rows] == [True, True, True, False]
    assert rows[2].all_request_delay_s == pytest.approx(302.0, rel=0.005)


@pytest.mark.parametrize("table", ["full", "on-demand"])
def test_the_all_requests_objective_meets_independent_values(full_sweep, cache, table):
    method = Method("all-requests", table)
    found = (
        sweep(load_scenario("quick"), [1000], method, Resources(cache=cache)).policies[0].prediction
    )
    # From the same independent table, with D as the objective.
    assert (found.all_request_delay_s, found.delay_s) == pytest.approx((292.5, 37.1), rel=0.005)
    assert found.all_request_delay_s <= 1.001 * found.dual_bound_s
    # At the optimum D, no policy makes W + Λ τ (D_BS - D) smaller than D.
    weight = 1 + (3188.7 - found.all_request_delay_s) / 300
    least_s = least_objective_s(DecisionProcess(full_sweep._tables[0]), Prices(1000, weight))
    assert least_s == pytest.approx(found.all_request_delay_s, rel=5e-4)
    assert found.dual_bound_s <= least_s * (1 + 1e-5)


def test_plain_steps_of_algorithm_1_gain_p_times_g(quick_table):
    process, prices = (
        DecisionProcess(quick_table({"traffic.requests_per_min": 20})),
        Prices(1500, nu=3e-4),
    )
    values = np.zeros((1, 5))
    for _ in range(300):
        growth, decisions = bellman_step(
            process, process.waiting_costs(prices), process.outcomes.costs_s(prices), values
        )
        values += growth
    averages = evaluate(process, decisions)
    g = averages.delay_s + prices.nu * averages.excess_j(prices)
    assert growth[0] / (1 - np.exp(-1 / 3)) == pytest.approx([g] * 5)
    assert value_iteration(process, prices).gain_s == pytest.approx(g)


def test_waiting_reflects_at_the_centre_and_stops_at_the_edge():
    process = DecisionProcess(
        Table(SectorGrid(load_scenario("quick", {"grid.speed_steps": 1, "grid.wait_step_s": 6})))
    )
    assert process.grid.speed_mps.tolist() == [0, 55, -55]
    reached_m = process.after_waiting(process.grid.uav_m)
    assert reached_m[[1, 3]] == pytest.approx(np.array([[250, 580, 80], [750, 1000, 420]]))


def test_with_free_energy_the_uav_still_wastes_none():
    table = made_up_table(TINY, np.random.default_rng(0))
    table.delay_s[:], table.energy_j[:] = 1, 2000
    table.energy_j[3] = 950
    solution = exact_dual(DecisionProcess(table), Prices(3000))
    assert solution.nu == 0
    # A request takes δ / p = 300.5 s of waiting at P_min, then the one-second relay of 950 J.
    assert solution.averages.power_w == pytest.approx((300.5 * 936.483 + 950) / 301.5, abs=0.001)


def two_radii_table(delays_s, powers_w):
    """Every step brings a request, and the UAV is too slow to change radius while it waits."""
    overrides = dict.fromkeys(TINY, 1) | {
        "traffic.requests_per_min": 1e5,
        "traffic.payload_mbit": 1e4,
    }
    table = Table(SectorGrid(load_scenario("quick", overrides | {"cell.radius_m": 1e5})))
    table.delay_s[0, :, :, :2] = np.array(delays_s)[:, None]
    table.energy_j[0, :, :, :2] = (np.array(delays_s) * powers_w)[:, None]
    table.status[0, :, :, :2] = Status.SOLVED
    return table


def test_a_periodic_chain_converges():
    process = DecisionProcess(two_radii_table([[500, 10], [30, 500]], 1000))
    values = value_iteration(process, Prices(2000, nu=1e-9))
    assert process.chosen(values.decisions).end_m[0, :, 0].tolist() == [1e5, 0]
    assert values.gain_s == pytest.approx(least_objective_s(process, Prices(2000)), rel=1e-5)


def test_several_closed_classes_are_evaluated_apart_and_reported(caplog):
    process = DecisionProcess(two_radii_table([[10, 500], [500, 12]], [[2000, 1500], [1500, 1000]]))
    nothing = np.zeros((1, 2, 3))
    # The list holds two flights of each state, one to each radius.
    own_radius = 2 * np.arange(6).reshape(1, 2, 3) + [[0], [1]]
    stay = Decisions(
        np.zeros(2, int), own_radius, nothing, nothing + process.scheduled.weight, nothing
    )
    assert len(closed_classes(process.transitions(stay))) == 2
    assert evaluate(process, stay).delay_s == pytest.approx(12)
    with caplog.at_level(logging.WARNING):
        assert_optimal(process, Prices(1500))
    assert "never meet" in caplog.text


def test_running_out_of_steps_is_an_error(quick_table):
    with pytest.raises(ComputationError, match="did not converge"):
        value_iteration(DecisionProcess(quick_table({})), Prices(1000, nu=1e-4), max_steps=1)
