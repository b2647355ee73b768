"""A sequence of uplink requests."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Points
from models.errors import InputError
from models.scenario import Scenario
from models.site import site_of

MAX_REQUESTS = 10_000_000


@dataclass(frozen=True, eq=False)
class Requests:
    """Arrival times in rising order, and the position x + iy of each request's GN.

    Without `payload_mbit`, each request has the scenario's size.
    """

    time_s: Floats
    gn_m: Points
    payload_mbit: Floats | None = None

    def sizes_mbit(self, usual_mbit: float) -> Floats:
        """The size of each, which is the usual one unless they have their own."""
        return np.full(
            len(self.gn_m), usual_mbit if self.payload_mbit is None else self.payload_mbit
        )

    def first(self, count: int) -> "Requests":
        """The earliest requests, or all if there are fewer."""
        sizes_mbit = None if self.payload_mbit is None else self.payload_mbit[:count]
        return Requests(self.time_s[:count], self.gn_m[:count], sizes_mbit)


def check_poisson(count: int, seed: int) -> None:
    """Refuse a count or a seed that `poisson_requests` cannot take."""
    if not 1 <= count <= MAX_REQUESTS:
        raise InputError(f"requests must be from 1 to {MAX_REQUESTS:,}, not {count}")
    if isinstance(seed, int) and seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}")


def poisson_requests(scenario: Scenario, count: int, seed: int = 0) -> Requests:
    """`count` Poisson arrivals at rate Λ, from the site's nodes or else uniform over the disc."""
    check_poisson(count, seed)
    gap, area, turn = np.random.default_rng(seed).random((count, 3)).T
    time_s = np.cumsum(-np.log1p(-gap)) / scenario.requests_per_s
    if site := site_of(scenario):
        return Requests(time_s, site.gn_m[site.weight.cumsum()[:-1].searchsorted(area)])
    return Requests(time_s, scenario.cell.radius_m * np.sqrt(area) * np.exp(2j * np.pi * turn))
