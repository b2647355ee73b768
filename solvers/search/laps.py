"""Choose the fixed places or circles from which UAVs relay some requests in the least time.

The best set is picked from many candidates. A compass search then moves each in turn.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.decisions.grids.cluster import representatives
from models.decisions.requests import Requests
from models.physics.curves import Physics
from models.physics.lap import Lap
from models.scenario import FLIGHT_BOX
from models.site import Site
from solvers.search.posts import best_candidates

# The requests that stand for all: circles cost more to judge, and need several starting times.
_SAMPLED_FOR_PLACES, _SAMPLED_FOR_CIRCLES, _STARTING_TIMES = 5000, 1000, 13
_ANCHORS, _ROUNDS = 24, 6
# Fractions of the way from the BS to an anchor: candidate places, and circles' centres and radii.
_ALONG = (0.15, 0.3, 0.45, 0.6, 0.8, 1)
_CIRCLES = ((0, 0.5), (0.25, 0.25), (0.4, 0.3), (0.5, 0.5))
# As fractions of the cell's radius. A tighter circle is hardly other than loitering.
_FIRST_STEP, _LAST_STEP, _TIGHTEST = 0.08, 0.002, 0.04
COMPASS = np.exp(2j * np.pi * np.arange(6) / 6).tolist()
# Stands for the delay of a request that nobody hears, so that sums can still be compared.
_NEVER_S = 1e9


class Circle(NamedTuple):
    """A place is a circle with no radius."""

    centre_m: complex
    radius_m: float = 0.0


class _Problem:
    """A sample of the requests, each at a point of the lap that is as good as random."""

    def __init__(self, physics: Physics, requests: Requests, count: int, bs_weight: float) -> None:
        if len(np.unique(requests.gn_m)) > physics.decode.peers_to_try:
            requests = requests.first(physics.decode.peers_to_try)
        rows = np.arange(count) * len(requests.gn_m) // count
        self.physics, self.gn_m, self._bs_weight = physics, requests.gn_m[rows], bs_weight
        self.mbit = requests.sizes_mbit(physics.payload_mbit)[rows]
        direct_s = physics.direct_delay_s(self.gn_m, self.mbit)
        self.direct_s = np.minimum(bs_weight * direct_s, _NEVER_S)
        self._turn = np.arange(count) * (5**0.5 - 1) / 2 % 1

    def costs_s(self, circle: Circle, uav: int = 0) -> Floats:
        """Each request's time by a UAV or by the BS. Each UAV meets it at another point."""
        physics, lap = self.physics, Lap.circle(self.physics.sky, *circle)
        start_s = (uav + 1) * self._turn % 1 * lap.t_s[-1]
        decode_s = lap.link_s(physics.decode, self.gn_m, self.mbit, start_s)
        forward_s = lap.link_s(physics.forward, np.zeros(1, complex), self.mbit, start_s + decode_s)
        return np.minimum(decode_s + self._bs_weight * forward_s, self.direct_s)

    def allows(self, circle: Circle) -> bool:
        """Whether it stays in the sky that other flights have, clear of every zone."""
        sky, cell_m = self.physics.sky, self.physics.radius_m
        points_m = Lap.circle(sky, *circle).points_m
        is_inside = np.abs(points_m.view(float)).max() <= FLIGHT_BOX * cell_m
        is_too_tight = 0 < abs(circle.radius_m) < _TIGHTEST * cell_m
        return bool(is_inside and not is_too_tight and not sky.breach(points_m))

    def anchors_m(self, uavs: int) -> list[complex]:
        """Places that stand for the demand."""
        places_m, place = np.unique(self.gn_m, return_inverse=True)
        demand = Site(places_m, np.bincount(place, self.mbit).astype(float))
        return representatives(demand, max(_ANCHORS, uavs)).tolist()


def best_places(
    physics: Physics, requests: Requests, uavs: int, bs_weight: float = 1.0
) -> list[Circle]:
    """Where UAVs should stand, if a second of a link to the BS counts `bs_weight` times."""
    problem = _Problem(physics, requests, min(len(requests.gn_m), _SAMPLED_FOR_PLACES), bs_weight)
    places_m = physics.sky.nearest_m(np.r_[0, np.outer(_ALONG, problem.anchors_m(uavs)).ravel()])
    return _best(problem, list(map(Circle, places_m.tolist())), uavs, partial(_moves, physics))


def best_circles(
    physics: Physics, requests: Requests, uavs: int, bs_weight: float = 1.0
) -> list[Circle]:
    """The same for circles. Where none beats the best places, those are the answer."""
    places = best_places(physics, requests, uavs, bs_weight)
    count = min(_STARTING_TIMES * len(requests.gn_m), _SAMPLED_FOR_CIRCLES)
    problem = _Problem(physics, requests, count, bs_weight)
    circles = [
        Circle(centre * anchor_m, radius * abs(anchor_m))
        for anchor_m in problem.anchors_m(uavs)
        for centre, radius in _CIRCLES
    ]
    candidates = [*places, *filter(problem.allows, circles)]
    found = _best(problem, candidates, uavs, partial(_moves_and_turns, physics))
    if not any(circle.radius_m for circle in found):
        return places
    # The search has fitted itself to its sample, so a larger one decides.
    judge = _Problem(physics, requests, _SAMPLED_FOR_PLACES, bs_weight)
    return min(places, found, key=lambda each: _costs_s(judge, each).min(axis=0).sum())


def _moves(physics: Physics, place: Circle, step_m: float) -> Iterator[Circle]:
    """A step into a zone slides along its edge."""
    tried_m = physics.sky.nearest_m([place.centre_m + step_m * way for way in COMPASS])
    return (place._replace(centre_m=each_m) for each_m in tried_m.tolist())


def _moves_and_turns(physics: Physics, circle: Circle, step_m: float) -> Iterator[Circle]:
    centre_m, radius_m = circle
    yield from (Circle(centre_m + step_m * way, radius_m) for way in COMPASS)
    # Growing away from the BS keeps the nearest approach to it.
    outward = centre_m / abs(centre_m) if centre_m else 1
    for grown_m in (step_m, -step_m):
        for shift_m in (0, grown_m * outward):
            yield Circle(centre_m + shift_m, radius_m + np.copysign(1, radius_m) * grown_m)
    if radius_m:
        yield from (Circle(centre_m), Circle(centre_m, -radius_m))


def _best(
    problem: _Problem,
    candidates: list[Circle],
    uavs: int,
    neighbours: Callable[[Circle, float], Iterator[Circle]],
) -> list[Circle]:
    chosen = [candidates[at] for at in best_candidates(_costs_s(problem, candidates), uavs)]
    costs_s, step_m = _costs_s(problem, chosen), _FIRST_STEP * problem.physics.radius_m

    def has_moved(uav: int) -> bool:
        others_s = np.delete(costs_s, uav, axis=0).min(axis=0, initial=np.inf)
        for circle in filter(problem.allows, neighbours(chosen[uav], step_m)):
            tried_s = problem.costs_s(circle, uav)
            if np.minimum(tried_s, others_s).sum() < (1 - 1e-5) * costs_s.min(axis=0).sum():
                chosen[uav], costs_s[uav] = circle, tried_s
                return True
        return False

    while step_m > _LAST_STEP * problem.physics.radius_m:
        for _ in range(_ROUNDS):
            if not sum(map(has_moved, range(uavs))):
                break
        step_m /= 2
    return chosen


def _costs_s(problem: _Problem, circles: Sequence[Circle]) -> Floats:
    return np.array([problem.costs_s(circle, at) for at, circle in enumerate(circles)])
