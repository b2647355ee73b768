"""How a waiting UAV moves between the grid's radii."""

import math

import numpy as np

from models.decisions.grids.grid import Grid
from models.decisions.rules import Rules, draw_rule

_AT_NODE = 1e-9


def post_index(rules: Rules) -> int:
    """The radius j at which the UAV comes to rest if no request disturbs it."""
    heading = np.sign(np.where(rules.waiting_chance > 0.5, *rules.radial_mps[::-1])).astype(int)
    j = int(rules.waiting_at.argmax())
    while heading[j] and 0 <= j + heading[j] < len(heading):
        if heading[j + heading[j]] == -heading[j]:
            break
        j += heading[j]
    return j


def rests_at(rules: Rules, place: float) -> bool:
    """Whether the UAV is sure to stay at `place`, which counts in steps of the grid."""
    j = round(place)
    chance, (first_mps, second_mps) = rules.waiting_chance[j], rules.radial_mps[:, j]
    return bool(
        abs(place - j) < _AT_NODE and (1 - chance) * abs(first_mps) + chance * abs(second_mps) == 0
    )


def radial_mps_at(
    rules: Rules, grid: Grid, radius_m: float, rng: np.random.Generator | None
) -> float:
    """Between two radii, keep the speed of the one just left, and stop on one that rests.

    The process spends the same time and energy there on average; blending speeds would not.
    """
    place = float(grid.place_of(radius_m))

    def speed_at(j: int) -> float:
        return float(rules.radial_mps[draw_rule(rules.waiting_chance[j], rng), j])

    def reaching_mps(j: int) -> float:
        return (float(grid.uav_m[j]) - radius_m) / grid.scenario.grid.wait_step_s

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
