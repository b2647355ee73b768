"""The flights that a UAV may choose from. Where they came from is the search's business."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from models.arrays import Floats, Indices, Mask


class Flights(NamedTuple):
    """Δ, E, end radius and T of flight f from each state, as [j, n, f]. NaN pads a short list.

    `is_free` marks a flight that was left to end wherever is cheapest.
    """

    delay_s: Floats
    energy_j: Floats
    end_m: Floats
    tradeoff: Floats
    is_free: Mask

    @classmethod
    def hypothetical(cls, delay_s: Floats | float, energy_j: Floats, end_m: Floats) -> "Flights":
        """Flights that no relay was solved for, such as the best that a bound allows."""
        return cls(*np.broadcast_arrays(delay_s, energy_j, end_m, np.nan, False))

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
        self._shape, self._cells = is_listed.shape, np.flatnonzero(is_listed)
        self._state, self._flight = np.divmod(self._cells, self._shape[-1])
        self._firsts = np.flatnonzero(self._flight == 0)
        self._places = is_listed.cumsum() - 1

    def place(self, flight: Indices) -> Indices:
        """Where flight `flight[..., j, n]` of each state is in the list."""
        return self._places.take(self._cells[self._firsts].reshape(self._shape[:-1]) + flight)

    def cheapest(self, costs_s: Floats) -> tuple[Floats, Indices]:
        """The least of `costs_s[b, list]` at each [b, j, n], and the first f that costs that."""
        least_s = np.minimum.reduceat(costs_s, self._firsts, axis=1)
        flight = np.where(
            costs_s > least_s.take(self._state, axis=1), self._shape[-1], self._flight
        )
        flight = np.minimum.reduceat(flight, self._firsts, axis=1)
        return least_s.reshape(-1, *self._shape[:-1]), flight.reshape(-1, *self._shape[:-1])
