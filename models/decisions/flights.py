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
