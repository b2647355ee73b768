"""What happens to the requests that arrive during a flight.

One from beyond radius ρ joins a first-come queue if fewer than K wait. The others go to the BS.
Those from beyond ρ come at the rate Λ_far. During a flight of Δ seconds with b waiting behind it,
A ~ Poisson(Λ_far Δ) try to join, and min(A, K - b) do. The i-th of them waits
E(A - i)₊ / Λ_far for the flight to end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from models.arrays import Floats
from models.errors import InputError
from models.scenario import Scenario

MAX_ROOM = 64


@dataclass(frozen=True)
class Admission:
    """ρ and K. With no room, every request that finds the UAV busy goes to the BS.

    Among buildings a radius says little, so there it takes a direct delay of `above_s` to join.
    """

    beyond_m: float = 0.0
    room: int = 0
    above_s: float = 0.0

    def admits(self, gn_radius_m: float, waiting: int, direct_s: float = np.inf) -> bool:
        """Whether a request that finds the UAV busy joins those `waiting`."""
        return gn_radius_m >= self.beyond_m and direct_s >= self.above_s and waiting < self.room

    def check(self, scenario: Scenario) -> None:
        """Refuse a queue that no request could join, or that is too long to plan."""
        if not 0 <= self.beyond_m < scenario.cell.radius_m:
            raise InputError(
                f"the admission radius must be from 0 to below {scenario.cell.radius_m:g} m, "
                f"not {self.beyond_m:g}"
            )
        if self.room not in range(MAX_ROOM + 1):
            raise InputError(f"the room must be from 0 to {MAX_ROOM} places, not {self.room}")


NO_QUEUE = Admission()


class Arrivals(NamedTuple):
    """`chance[a, ...]` that a try to join, the last for K or more. The others are over [b, ...]."""

    chance: Floats
    joined: Floats
    waiting_time_s: Floats


def arrivals_during(delay_s: Floats, rate_per_s: float, room: int) -> Arrivals:
    """How many join during flights of `delay_s`, and how long they and the b behind wait in all."""
    mean, counts = rate_per_s * delay_s, np.arange(room).reshape(-1, *[1] * delay_s.ndim)
    chance = np.exp(counts * np.log(np.maximum(mean, 1e-300)) - mean - gammaln(counts + 1))
    at_least = np.maximum(1 - chance.cumsum(axis=0), 0)  # P(A ≥ i), from i = 1
    joined = at_least.cumsum(axis=0)
    waiting_time_s = np.maximum(mean - joined, 0).cumsum(axis=0) / (rate_per_s or 1)
    # So far the first axis counts free places, which are K - b.
    return Arrivals(
        np.concatenate([chance, at_least[-1:]]),
        joined[::-1],
        waiting_time_s[::-1] + counts * delay_s,
    )
