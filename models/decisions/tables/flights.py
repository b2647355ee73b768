"""The flights that a UAV may choose from. Where they came from is the search's business."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from models.arrays import Floats, Indices, Mask


class Flights(NamedTuple):
    """Δ, E, end radius and T of flight f from each state, as [j, n, f]. NaN pads a short list.

    `is_free` marks a flight that was left to end wherever is cheapest, and `is_solved` one that is
    no estimate or bound.
    """

    delay_s: Floats
    energy_j: Floats
    end_m: Floats
    tradeoff: Floats
    is_free: Mask
    is_solved: Mask

    @classmethod
    def hypothetical(cls, delay_s: Floats | float, energy_j: Floats, end_m: Floats) -> "Flights":
        """Flights that no relay was solved for, such as the best that a bound allows."""
        return cls(*np.broadcast_arrays(delay_s, energy_j, end_m, np.nan, False, False))

    @classmethod
    def combined(cls, combine: Callable[..., Any], *each: "Flights") -> "Flights":
        """`combine` applied to the same field of `each`, for every field."""
        return cls(*map(combine, *each))

    def joined(self, other: "Flights") -> "Flights":
        """Each state's flights from both."""
        return Flights.combined(lambda *pair: np.concatenate(pair, axis=-1), self, other)

    def picked(self, flight: Indices) -> "Flights":
        """Flight `flight[..., j, n]` of each state."""
        states = np.indices(self.delay_s.shape[:-1], sparse=True)
        return Flights.combined(lambda values: values[*states, flight], self)


class FlightList:
    """The flights of all states in one list, without the padding, which is most of [j, n, f].

    A state keeps its place f = 0 even if that is empty, so none is missing from the list.
    """

    def __init__(self, flights: Flights) -> None:
        is_listed = ~np.isnan(flights.delay_s)
        is_listed[..., 0] = True
        self.flights = Flights.combined(lambda values: values[is_listed], flights)
        self._state, flight = np.divmod(np.flatnonzero(is_listed), is_listed.shape[-1])
        self._shape, self._firsts = is_listed.shape[:-1], np.flatnonzero(flight == 0)

    def cheapest(self, costs_s: Floats) -> tuple[Floats, Indices]:
        """The least of `costs_s[b, place]` at each [b, j, n], and the first place that has it."""
        least_s, places = np.minimum.reduceat(costs_s, self._firsts, axis=1), len(self._state)
        place = np.where(costs_s > least_s.take(self._state, axis=1), places, np.arange(places))
        place = np.minimum.reduceat(place, self._firsts, axis=1)
        return least_s.reshape(-1, *self._shape), place.reshape(-1, *self._shape)
