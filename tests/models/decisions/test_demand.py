"""The quadrature over GN positions, against integrals in closed form."""

import numpy as np
import pytest

from models.decisions.grids.demand import Quadrature
from models.decisions.grids.sector import SectorGrid
from models.physics.curves import physics_of
from runs import load_scenario
from tests.helpers import curve_overrides

SCENARIO = load_scenario()
GRID, PHYSICS = SectorGrid(SCENARIO), physics_of(SCENARIO)


@pytest.mark.parametrize(
    ("rings", "angles", "points"), [(1, 1, [1, 2]), (4, 4, [1, 2, 3, 4, 5]), (3, 7, [1, 4, 6, 8])]
)
def test_quadrature_is_exact_for_linear_functions(rings, angles, points):
    grid = SectorGrid(
        load_scenario("default", {"grid.gn_radius_steps": rings, "grid.gn_angle_steps": angles})
    )
    assert np.bincount(grid.ring).tolist() == points
    weight = grid.demand(Quadrature()).weight
    assert weight.sum() == pytest.approx(1)
    assert weight @ grid.gn_m == pytest.approx(2000 / 3)
    assert weight @ (grid.gn_m * grid.gn_deg) == pytest.approx(90 * 2000 / 3)


@pytest.mark.parametrize("beyond_m", [175, 500, 990])
def test_beyond_a_radius_the_mean_radius_is_that_of_the_annulus(beyond_m):
    weight = GRID.demand(Quadrature(True), beyond_m).weight
    assert weight @ GRID.gn_m == pytest.approx(2 / 3 * (1e9 - beyond_m**3) / (1e6 - beyond_m**2))


def test_where_all_are_relayed_the_weights_are_exact_for_a_parabola():
    straight, leaning = (GRID.demand(Quadrature(True, at_m), 250) for at_m in (np.inf, 0))
    exact = (1e12 - 250**4) / 2 / (1e6 - 250**2)
    assert leaning.weight @ GRID.gn_m**2 == pytest.approx(exact, rel=1e-4)
    assert straight.weight @ GRID.gn_m**2 > 1.004 * exact
    assert leaning.mass.min() >= 0


def test_exact_direct_delays_split_at_the_break_even_radius(tmp_path):
    # The BS takes 10 exp(r / 250) s, which is 30 s at r = 250 ln 3.
    scenario = load_scenario(
        "quick", curve_overrides(tmp_path, [0, 1000], [1, np.exp(-4)], ["gn_bs"])
    )
    grid, edge_m = SectorGrid(scenario), 250 * np.log(3)
    relayed, direct_s = grid.demand(Quadrature(True)).split(np.full(15, 30))
    within_s = 20 * 250 * (3 * (edge_m - 250) + 250) / 1e6
    assert relayed.sum() == pytest.approx(1 - (edge_m / 1000) ** 2, abs=2e-3)
    assert 30 * relayed.sum() + direct_s.sum() == pytest.approx(
        30 * (1 - (edge_m / 1000) ** 2) + within_s, rel=1e-5
    )
