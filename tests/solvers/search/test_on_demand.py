import numpy as np
import pytest

from models.decisions.prices import Prices
from models.decisions.table import Status, Table
from runs import load_scenario
from solvers import Method, Resources, sweep
from solvers.search.bounds import Bounds
from tests.helpers import TINY, curve_overrides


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
    assert (table.status[0, ..., -1] == Status.SOLVED).all()
    assert (
        table.delay_s[0, ..., -1] < 1.002 * full_sweep._tables[0].delay_s[0, ..., :-1].min(axis=-1)
    ).all()
