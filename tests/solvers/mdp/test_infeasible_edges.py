"""The warning for requests that fall between feasible and infeasible grid points."""

from dataclasses import replace

import numpy as np
import pytest

from models.decisions.grids.sector import SectorGrid
from runs import load_scenario
from solvers.mdp.infeasible_edges import edge_error_s, warn_of_infeasible_edges
from tests.helpers import curve_overrides


@pytest.mark.parametrize(("ring", "area"), [(0, 1 / 16), (2, 9 / 16 - 1 / 16), (None, 0)])
def test_the_error_is_the_area_around_the_infeasible_ring_times_the_added_delay(
    policy, tmp_path, caplog, ring, area
):
    # The BS takes 40 s from anywhere, and a relay 30 s. The rings are 250 m apart.
    scenario = load_scenario("quick", curve_overrides(tmp_path, [0, 1000], [0.25] * 2, ["gn_bs"]))
    break_even_s = np.where(SectorGrid(scenario).ring == ring, np.inf, 30) + 0 * policy.rules.end_m
    policy = replace(
        policy, scenario=scenario, rules=replace(policy.rules, break_even_s=break_even_s)
    )
    assert edge_error_s(policy.plan) == pytest.approx(10 * area)
    warn_of_infeasible_edges([policy.plan])
    assert (
        ("may be off by up to 5 s" in caplog.text) == ("may be off" in caplog.text) == (ring == 2)
    )
