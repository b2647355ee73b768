"""The planned queue, against a linear program, queueing theory and independent figures."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from models import InputError
from models.decisions.grids.sector import SectorGrid
from models.decisions.process import DecisionProcess
from models.decisions.queue import Admission, arrivals_during
from models.decisions.tables.table import Status, Table
from runs import load_scenario
from runs.plots.queue import cruise_speeds_mps
from solvers import Method, Resources, sweep
from solvers.mdp.dual import exact_dual, subgradient_dual
from solvers.mdp.objectives import AllRequests
from tests.helpers import TINY, curve_overrides
from tests.solvers.mdp.linear_program import least_objective_s
from tests.solvers.mdp.test_optimum import made_up_table

# Requests a minute, budget, ρ, K and D: a separately written linear program on its own table.
INDEPENDENT = [
    (0.2, 1000, 0, 0, 292.46),
    (0.2, 1000, 175, 5, 30.60),
    (1, 1200, 250, 12, 45.17),
    (2, 1400, 400, 20, 160.33),
    (5, 1600, 775, 12, 1318.43),
]


@pytest.fixture
def planned(full_sweep, cache):
    def plan(per_min, budget_w, table="full", **admission):
        scenario = load_scenario("quick", {"traffic.requests_per_min": per_min})
        method = Method(table=table, when_busy="queue", **admission)
        return sweep(scenario, [budget_w], method, Resources(cache=cache)).policies[0]

    return plan


@pytest.mark.parametrize(("per_min", "budget_w", "beyond_m", "room", "delay_s"), INDEPENDENT)
def test_independent_delays_are_met_and_the_search_does_as_well(
    planned, per_min, budget_w, beyond_m, room, delay_s
):
    given = planned(per_min, budget_w, admit_beyond_m=beyond_m, room=room).prediction
    assert given.all_request_delay_s == pytest.approx(delay_s, rel=0.005)
    assert given.power_w <= budget_w
    assert planned(per_min, budget_w).prediction.all_request_delay_s <= given.all_request_delay_s


@pytest.mark.parametrize(("per_min", "budget_w", "beyond_m", "room", "_"), INDEPENDENT[1:])
def test_on_demand_matches_the_full_table_and_bounds_it(
    planned, per_min, budget_w, beyond_m, room, _
):
    full, found = (
        planned(per_min, budget_w, table, admit_beyond_m=beyond_m, room=room).prediction
        for table in ("full", "on-demand")
    )
    assert found.all_request_delay_s == pytest.approx(full.all_request_delay_s, rel=3e-4)
    assert 0.999 < found.dual_bound_s / full.all_request_delay_s <= 1 + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_both_dual_methods_match_the_linear_program_on_random_tables(seed):
    rng = np.random.default_rng(seed)
    overrides = {key: rng.integers(1, 4) for key in TINY} | {"grid.tradeoff_steps": 2}
    table = made_up_table(overrides | {"traffic.requests_per_min": 10 ** rng.uniform(-1, 1)}, rng)
    process = DecisionProcess(table, Admission(rng.uniform(0, 900), int(rng.integers(1, 7))))
    objective, budget_w = AllRequests(table.grid), rng.uniform(1150, 1300)
    for method, tolerance in ((exact_dual, 1e-6), (subgradient_dual, 1e-3)):
        solution = objective.least(partial(method, process), budget_w)
        delay_s = objective.delay_s(solution)
        # D is least just when no policy's cost, less D for each arrival but one, is below D.
        least_s = least_objective_s(process, objective.prices(budget_w, delay_s))
        assert least_s == pytest.approx(delay_s, rel=tolerance)
        assert solution.averages.power_w <= budget_w
        # The bound is capped at D by its formula, so the gain behind it is what can be too high.
        assert max(gain_s for _, gain_s in solution.steps) <= least_s * (1 + 1e-6)


def test_with_room_for_all_the_delay_is_pollaczek_and_khinchines(tmp_path):
    slow_bs = curve_overrides(tmp_path, [0, 1000], [1e-4, 1e-4], ["gn_bs"])
    table = Table(
        SectorGrid(
            load_scenario(
                "quick", dict.fromkeys(TINY, 1) | slow_bs | {"traffic.requests_per_min": 1}
            )
        )
    )
    # The centre has weight 1/3, and each of the two points at the edge too.
    service_s = np.array([10, 30, 50.0])
    table.delay_s[0, :, :, 0], table.energy_j[0, :, :, 0] = service_s, 1000 * service_s
    table.status[0, :, :, 0] = Status.SOLVED
    objective = AllRequests(table.grid)
    solution = objective.least(partial(exact_dual, DecisionProcess(table, Admission(0, 40))), 2100)
    expected_s = service_s.mean() + (service_s**2).mean() / 60 / (2 * (1 - service_s.mean() / 60))
    assert objective.delay_s(solution) == pytest.approx(expected_s, rel=1e-6)


def test_joining_and_waiting_during_a_flight_match_a_monte_carlo_run():
    found = arrivals_during(np.array(40.0), rate_per_s=0.05, room=4)
    times_s = np.random.default_rng(0).exponential(20, (200_000, 4)).cumsum(axis=1)
    for behind in range(4):
        left_s = np.maximum(40 - times_s[:, : 4 - behind], 0)
        assert found.joined[behind] == pytest.approx((left_s > 0).sum(axis=1).mean(), rel=0.01)
        assert found.waiting_time_s[behind] == pytest.approx(
            40 * behind + left_s.sum(axis=1).mean(), rel=0.01
        )


def test_the_uav_flies_faster_when_more_wait(planned):
    speeds_mps = cruise_speeds_mps(planned(1, 1100, admit_beyond_m=250, room=8))
    assert speeds_mps[0] < speeds_mps[1] < speeds_mps[3]


def test_in_overload_the_uav_serves_the_edge_without_rest(planned):
    policy = planned(100, 2100, "on-demand")
    # Back to back, edge relays of 39.3 s each spare one request in 65 a direct delay of 7,700 s.
    assert 3188.7 - 7720 / 65 < policy.prediction.all_request_delay_s < 3188.7 - 7720 / 65 / 2
    assert policy.queue.admission.beyond_m > 900


def test_a_queue_that_never_helps_gets_no_room(tmp_path):
    fast_bs = curve_overrides(tmp_path, [0, 1000], [100, 100], ["gn_bs"])
    scenario = load_scenario("quick", dict.fromkeys(TINY, 1) | fast_bs)
    policy = sweep(scenario, None, Method(table="continuous", when_busy="queue")).policies[0]
    assert policy.queue.admission.room == 0
    assert policy.prediction.all_request_delay_s == pytest.approx(0.1)


def test_a_bs_that_cannot_reach_the_edge_is_refused(tmp_path):
    scenario = load_scenario(
        "quick", curve_overrides(tmp_path, [0, 500, 1000], [5, 0, 0], ["gn_bs"])
    )
    with pytest.raises(InputError, match=r"gn_bs is zero.*no queue"):
        sweep(scenario, [1000], Method(when_busy="queue"))


@pytest.mark.parametrize("other_w", [1160, 1290, 3000])
def test_a_search_from_another_budgets_price_ends_where_one_from_scratch_does(other_w):
    table = made_up_table(TINY | {"traffic.requests_per_min": 1}, np.random.default_rng(1))
    process, prices = DecisionProcess(table, Admission(200, 3)), AllRequests(table.grid).prices
    near = exact_dual(process, prices(other_w, 50))
    for budget_w in (1170, 3000):
        least_s = least_objective_s(process, prices(budget_w, 50))
        found = exact_dual(process, prices(budget_w, 50), near)
        assert [found.objective_s, found.bound_s] == pytest.approx([least_s] * 2, rel=1e-6)


def test_an_admission_carried_from_budget_to_budget_is_as_good_as_one_searched_afresh(
    full_sweep, cache
):
    scenario = load_scenario("quick", {"traffic.requests_per_min": 1.5})
    method, resources = Method(when_busy="queue"), Resources(cache=cache)
    carried = sweep(scenario, [1000, 1500], method, resources).policies
    afresh = sweep(scenario, [1000], replace(method, table="full"), resources).policies[0]
    assert carried[0].queue.admission.beyond_m > carried[1].queue.admission.beyond_m + 50
    assert carried[0].prediction.all_request_delay_s == pytest.approx(
        afresh.prediction.all_request_delay_s, rel=3e-4
    )
