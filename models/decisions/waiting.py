"""How a waiting UAV moves between the grid's radii."""

import math

import numpy as np

from models.decisions.rules import Rules, draw_rule
from models.scenario import Scenario

_AT_NODE = 1e-9


def rests_at(rules: Rules, place: float) -> bool:
    """Whether the UAV is sure to stay at `place`, which counts in steps of the grid."""
    j = round(place)
    chance, (first_mps, second_mps) = rules.waiting_chance[j], rules.radial_mps[:, j]
    return bool(
        abs(place - j) < _AT_NODE and (1 - chance) * abs(first_mps) + chance * abs(second_mps) == 0
    )


def radial_mps_at(
    rules: Rules, scenario: Scenario, radius_m: float, rng: np.random.Generator | None
) -> float:
    """Between two radii, keep the speed of the one just left, and stop on one that rests.

    The process spends the same time and energy there on average; blending speeds would not.
    """
    steps, cell_m = scenario.grid.uav_radius_steps, scenario.cell.radius_m
    place = min(radius_m / cell_m, 1) * steps

    def speed_at(j: int) -> float:
        return float(rules.radial_mps[draw_rule(rules.waiting_chance[j], rng), j])

    def reaching_mps(j: int) -> float:
        return (cell_m * (j / steps) - radius_m) / scenario.grid.wait_step_s

    if abs(place - round(place)) < _AT_NODE:
        return speed_at(round(place))
    inner, outer = math.floor(place), math.ceil(place)
    inner_mps, outer_mps = speed_at(inner), speed_at(outer)
    if inner_mps > 0 > outer_mps:
        return inner_mps + (place - inner) * (outer_mps - inner_mps)
    if outer_mps < 0:
        return outer_mps if inner_mps else max(outer_mps, reaching_mps(inner))
    if inner_mps > 0:
        return inner_mps if outer_mps else min(inner_mps, reaching_mps(outer))
    return inner_mps if place - inner < 0.5 else outer_mps
