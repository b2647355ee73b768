"""What flights cost, and where they leave the UAV and its queue."""

from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from models.arrays import Floats, Indices
from models.decisions.grids.grid import Grid
from models.decisions.prices import Prices
from models.decisions.queue import arrivals_during
from models.decisions.tables.flights import Flights

_ON_A_RADIUS = 1e-9


def between_radii(radius_m: Floats, grid: Grid) -> tuple[Indices, Floats]:
    """The grid radius below each radius, and the fraction that goes to the one above."""
    steps, place = len(grid.uav_m) - 1, grid.place_of(radius_m)
    place = np.where(np.abs(place - place.round()) < _ON_A_RADIUS, place.round(), place)
    lower = np.minimum(place.astype(np.intp), steps - 1)
    return lower, place - lower


class Outcomes:
    """Flights of any shape, where nobody waits. Results are [b, ...], for b = 0 requests behind.

    A flight's end is shared between the two grid radii around it, as a waiting step's is.
    `chance[a, ...]` is that a requests try to join the queue meanwhile, and `queue_s` the time that
    they and those behind wait, less the direct delays that joining saves.
    """

    def __init__(self, flights: Flights, grid: Grid) -> None:
        self._flights = flights
        self.lower, self.upper_weight = between_radii(np.nan_to_num(flights.end_m), grid)
        self.chance, self.queue_s = (
            np.broadcast_to(each, (1, *self.lower.shape)) for each in (1.0, 0.0)
        )

    def costs_s(self, prices: Prices) -> Floats:
        """The Lagrangian cost, which is infinite where there is no flight."""
        costs_s = prices.of_relay(self._flights.delay_s, self._flights.energy_j)[None]
        return np.where(np.isnan(costs_s), np.inf, costs_s)

    def value_after_s(self, values_s: Floats) -> Floats:
        """The mean of `values_s[k, j]` over the queue length and the radius at the flight's end."""
        below_s, above_s = values_s[:, self.lower], values_s[:, self.lower + 1]
        return (1 - self.upper_weight) * below_s + self.upper_weight * above_s


class QueueOutcomes(Outcomes):
    """The same with b = 0, 1, ... behind, while requests try to join at `joining_per_s`."""

    def __init__(
        self, flights: Flights, grid: Grid, room: int, joining_per_s: float, far_direct_s: float
    ) -> None:
        super().__init__(flights, grid)
        arrivals = arrivals_during(np.nan_to_num(flights.delay_s), joining_per_s, room)
        self._room, self._joined, self.chance = room, arrivals.joined, arrivals.chance
        self.queue_s = arrivals.waiting_time_s - arrivals.joined * far_direct_s

    def costs_s(self, prices: Prices) -> Floats:
        return super().costs_s(prices) + self.queue_s + self._joined * prices.trial_delay_s

    def value_after_s(self, values_s: Floats) -> Floats:
        after_s = values_s.T[:, next_lengths(self._room)]  # [j, b, a]
        either_side_s = np.concatenate([after_s[:-1], after_s[1:]], axis=2)
        groups, places = self._by_lower_radius
        value_after_s = np.concatenate(
            [either_side_s[at] @ chance for at, chance in groups], axis=1
        )
        return value_after_s.take(places, axis=1)

    @cached_property
    def _by_lower_radius(self) -> tuple[list[tuple[int, Floats]], Indices]:
        """The chances [side and a, flight] for each lower radius, and each flight's column."""
        order = self.lower.argsort(axis=None, kind="stable")
        chance = self.chance.reshape(self._room + 1, -1).take(order, axis=1)
        fraction = self.upper_weight.take(order)
        chance = np.concatenate([(1 - fraction) * chance, fraction * chance])
        ends = np.bincount(self.lower.ravel()).cumsum().tolist()
        spans = enumerate(pairwise([0, *ends]))
        groups = [(at, chance[:, first:last]) for at, (first, last) in spans if last > first]
        return groups, order.argsort().reshape(self.lower.shape)


@cache
def next_lengths(room: int) -> Indices:
    """The queue's length after a flight with b behind, during which a tried to join, as [b, a]."""
    return np.minimum(np.arange(max(room, 1))[:, None] + np.arange(room + 1), room)
