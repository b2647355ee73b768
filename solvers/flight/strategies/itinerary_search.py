"""Find a cheap route: put a new stop at its best place, then try random changes."""

import numpy as np

from models.arrays import Floats, Indices, Points
from solvers.flight.strategies.itinerary import RouteProblem, Routes

# How far a new stop lies from the leg that it interrupts, as fractions of the way to its GN.
_DETOURS = np.array([0, 0.5, 0.8, 1])
# A round tries each of these changes eight times, after the route as it is.
_KEEP, _REVERSE, _REORDER, _REORDER_AND_PLACE, _PLACE, _NUDGE = range(6)
_CHANGES = np.r_[_KEEP, [_REVERSE, _REORDER, _REORDER_AND_PLACE, _PLACE, _NUDGE, _NUDGE] * 8]


def insertions(problem: RouteProblem, route: Routes, job: int) -> Routes:
    """`route` with a stop for `job` on each of its legs, at several distances from the GN."""
    stops, gn_m = route.jobs.shape[1], problem.gns_m[job]
    starts_m = route.starts_m(problem.start_m)[0]
    legs_m = route.points_m[0] - starts_m
    along = ((gn_m - starts_m) * legs_m.conj()).real / np.maximum(np.abs(legs_m) ** 2, 1e-9)
    nearest_m = starts_m + np.clip(along, 0, 1) * legs_m
    new_m = nearest_m[:, None] + (gn_m - nearest_m)[:, None] * _DETOURS
    new_m = problem.stops_m(new_m, job).reshape(-1, 1)
    place, order = np.repeat(np.arange(stops), len(_DETOURS))[:, None], np.arange(stops + 1)
    old = order - (order > place)
    return Routes(
        np.where(order == place, job, route.jobs[0, old]),
        np.where(order == place, new_m, route.points_m[0, old]),
    )


def improved(
    problem: RouteProblem, route: Routes, rounds: int, rng: np.random.Generator
) -> tuple[Routes, Floats]:
    """The best route after some rounds of changes, and the time that it circles at each stop."""
    for _ in range(rounds):
        order, moved = _reordered(route.jobs.shape[1], rng)
        trials = Routes(route.jobs[0, order], route.points_m[0, order])
        trials.points_m[np.arange(len(_CHANGES)), moved] = _placed_m(problem, trials, moved, rng)
        costs_s, circling_s = problem.evaluate(trials)
        best = costs_s.argmin()
        route = trials.picked(best)
    return route, circling_s[best]


def _reordered(stops: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """For each change, an order of the stops and the one to move. The last stop stays last."""
    order, change = np.arange(stops), _CHANGES[:, None]
    old, new = rng.integers(max(stops - 1, 1), size=(2, len(_CHANGES), 1))
    low, high = np.minimum(old, new), np.maximum(old, new)
    is_between = (low <= order) & (order <= high)
    is_reordered = (change == _REORDER) | (change == _REORDER_AND_PLACE)
    reordered = np.where(order == new, old, order + np.sign(new - old))
    order = np.where(is_between & (change == _REVERSE), low + high - order, order)
    order = np.where(is_between & is_reordered, reordered, order)
    early = (rng.random(new.shape) ** 2 * stops).astype(np.intp)  # those are flown soonest
    return order, np.where(is_reordered, new, early)[:, 0]


def _placed_m(
    problem: RouteProblem, trials: Routes, moved: Indices, rng: np.random.Generator
) -> Points:
    """Where each moved stop goes: between its peer and the way that bypasses it, or a bit aside."""
    trial, physics = np.arange(len(_CHANGES)), problem.physics
    here_m, peer_m = (
        trials.points_m[trial, moved],
        np.append(problem.gns_m, 0)[trials.jobs[trial, moved]],
    )
    before_m = trials.starts_m(problem.start_m)[trial, moved]
    after_m = trials.points_m[trial, np.minimum(moved + 1, trials.jobs.shape[1] - 1)]
    along, size = rng.random((2, len(trial)))
    placed_m = peer_m + size**2 * (before_m + along * (after_m - before_m) - peer_m)
    aside_m = rng.normal(0, physics.gn_uav.height_m / 2, 2 * len(trial)).view(complex)
    nudged_m = here_m + size**2 * aside_m
    nudged_m /= np.maximum(np.abs(nudged_m) / physics.radius_m, 1)
    is_placed = (_CHANGES == _PLACE) | (_CHANGES == _REORDER_AND_PLACE)
    is_moved = is_placed | (_CHANGES == _NUDGE)
    moved_m = problem.stops_m(np.where(is_placed, placed_m, nudged_m), trials.jobs[trial, moved])
    return np.where(is_moved, moved_m, here_m)
