from itertools import product

import numpy as np
import pytest

from models import poisson_requests
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.decisions.tables.table import Status, Table
from models.relay.tradeoff import time_weights
from models.scenario import Nodes
from runs import load_scenario
from solvers import Method, Pilot, Resources, sweep
from solvers.optimise import job_of
from solvers.search.bounds import Bounds
from solvers.tables.filler import TableFiller
from solvers.tables.store import Store
from solvers.tables.workers import Workers
from tests.helpers import TINY, curve_overrides
from tests.solvers.mdp.linear_program import least_objective_s


def assert_agree(scenario, cache, dual="exact"):
    resources = Resources(cache=cache)
    full = sweep(scenario, None, Method(table="full"), resources)
    for policy in full.policies[::2]:
        truth = policy.prediction
        result = sweep(scenario, [truth.p_avg_w], Method(dual=dual), resources)
        found = result.policies[0].prediction
        assert found.delay_s == pytest.approx(truth.delay_s, rel=1e-3)
        assert found.power_w <= truth.p_avg_w
        assert (1 - 1e-3) * found.delay_s <= found.dual_bound_s <= truth.delay_s * (1 + 1e-6)
        assert result.cells_solved < 0.6 * full.cells_solved


@pytest.mark.parametrize(("per_min", "dual"), [(0.2, "exact"), (5, "exact"), (0.2, "subgradient")])
def test_on_demand_matches_the_full_table(full_sweep, cache, per_min, dual):
    assert_agree(load_scenario("quick", {"traffic.requests_per_min": per_min}), cache, dual)


@pytest.mark.parametrize("payload", [1, 100])
def test_at_other_payloads(tmp_path, payload):
    assert_agree(load_scenario("quick", TINY | {"traffic.payload_mbit": payload}), tmp_path)


def test_on_measured_curves(tmp_path):
    r = np.linspace(0, 2000, 12)
    curves = curve_overrides(tmp_path, r, 8 / (1 + (r / 250) ** 2))
    assert_agree(load_scenario("quick", TINY | curves), tmp_path)


@pytest.mark.parametrize("nu", [1e-11, 1e-4, 4e-4, 1e-3, 5e-3, 0.0157])
def test_bounds_from_a_random_part_of_a_table_lie_below_the_rest(full_sweep, nu):
    whole = full_sweep._tables[0]
    part, shown = Table(whole.grid), np.random.default_rng(0).random(whole.status.shape) < 0.5
    part.delay_s[shown], part.energy_j[shown] = whole.delay_s[shown], whole.energy_j[shown]
    part.status[shown] = whole.status[shown]
    prices = Prices(1000, nu=nu)
    ratios = Bounds(part).relay_costs(prices) / Bounds(whole).solved_costs(prices)
    assert ratios.max() < 1.0006  # the manual's figure: IPOPT's answers are not exact optima
    assert np.median(ratios) > 0.7


def test_a_free_end_costs_no_more_than_any_fixed_one(full_sweep, cache):
    table = sweep(load_scenario("quick"), [1100], resources=Resources(cache=cache))._tables[0]
    is_solved = table.status[..., -1] == Status.SOLVED
    weights = time_weights(table.grid.tradeoff)[:, None, None, None]
    free_s, fixed_s = (
        weights * each.delay_s + each.energy_j / table.grid.physics.power.p_max_w
        for each in (table, full_sweep._tables[0])
    )
    assert is_solved.any(axis=0).all()
    assert (free_s[..., -1] < 1.002 * fixed_s[..., :-1].min(axis=-1))[is_solved].all()


def random_scenario(seed):
    """Swarms and sites have their best post away from the BS."""
    rng = np.random.default_rng(seed)
    overrides = {
        "grid.uav_radius_steps": 3,
        "grid.gn_radius_steps": 2,
        "grid.gn_angle_steps": 1,
        "grid.tradeoff_steps": 5,
        "cell.radius_m": rng.uniform(500, 1500),
        "traffic.payload_mbit": 10 ** rng.uniform(0, 1.7),
        "traffic.requests_per_min": 10 ** rng.uniform(-1, 0.5),
        "uav.height_m": rng.uniform(120, 250),
        "swarm.uavs": [1, 4, 1][seed % 3],
    }
    if seed % 3 == 2:
        gn_m = overrides["cell.radius_m"] * (0.6 + rng.uniform(-0.25, 0.25, 8).view(complex))
        nodes = {"x_m": gn_m.real.tolist(), "y_m": gn_m.imag.tolist(), "weight": [1.0] * 4}
        overrides["traffic.nodes"] = Nodes(source="site.csv", **nodes)
    return load_scenario("quick", overrides)


@pytest.mark.parametrize("seed", range(6))
def test_on_random_scenarios_the_bounds_hold_for_the_full_table(tmp_path, seed):
    scenario, resources = random_scenario(seed), Resources(cache=tmp_path)
    full = sweep(scenario, None, Method(table="full"), resources)
    budgets_w = [policy.prediction.p_avg_w for policy in full.policies]
    on_demand = sweep(scenario, budgets_w, resources=resources)
    for policy, truth in zip(on_demand.policies, full.policies, strict=True):
        found, least_s = policy.prediction, truth.prediction.delay_s
        assert least_s * (1 - 1e-9) <= found.delay_s <= least_s * 1.001
        assert (1 - 3.1e-4) * found.delay_s <= found.dual_bound_s <= least_s * 1.0006
    assert seed % 3 == 0 or on_demand.policies[-1].post_radius_m > 0

    # Continuous actions cover free ends at any level, and so those of the full table.
    free = sweep(scenario, budgets_w[1::3], Method(table="continuous"), resources)
    table, (_, radii, points, _) = free._tables[0], full._tables[0].status.shape
    for policy in free.policies:
        assert policy.prediction.dual_bound_s >= 0.999 * policy.prediction.delay_s
    levels = [np.median(each.rules.tradeoff[0]).item() for each in free.policies]
    cells = table.ask(product(range(radii), range(points), levels, [None]))
    TableFiller(job_of(scenario, Method()), Store(None), Workers()).fill(table, cells)
    for found in (policy.prediction for policy in free.policies):
        least_s = least_objective_s(DecisionProcess(table), Prices(found.p_avg_w))
        assert found.dual_bound_s <= least_s * 1.0006 and found.delay_s <= least_s * 1.001


@pytest.mark.parametrize("table", ["on-demand", "continuous"])
def test_a_radius_that_is_not_visited_gets_few_solves_and_flies_well(full_sweep, cache, table):
    scenario = load_scenario("quick")
    swept = sweep(scenario, [950, 975, 1000], Method(table=table), Resources(cache=cache))
    solved = swept._tables[0].status == Status.SOLVED
    assert (solved[:, -1] if table == "on-demand" else solved[-1]).sum() <= 2 * 15
    gns_m = poisson_requests(scenario, 8).gn_m
    for policy, truth in zip(swept.policies, full_sweep.policies, strict=False):
        predicted = truth.prediction

        def cost_s(policy, predicted=predicted):
            served = [Pilot(policy).serve((1000, 0), (gn_m.real, gn_m.imag)) for gn_m in gns_m]
            flights = [each.trajectory for each in served if each.trajectory]
            excess_j = sum(each.energy_j - predicted.p_avg_w * each.delay_s for each in flights)
            return sum(each.delay_s for each in served) + predicted.nu * excess_j

        assert policy.rules.requests_at[-1] == 0 and cost_s(policy) < 1.01 * cost_s(truth)
