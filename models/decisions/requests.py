"""A sequence of uplink requests."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Points
from models.errors import InputError
from models.scenario import Scenario

MAX_REQUESTS = 10_000_000
# Coordinates rounded for a file can put a GN on the edge a little outside it.
EDGE_MARGIN = 1e-4


@dataclass(frozen=True, eq=False)
class Requests:
    """Arrival times in rising order, and the position x + iy of each request's GN."""

    time_s: Floats
    gn_m: Points


def check_poisson(count: int, seed: int) -> None:
    """Refuse a count or a seed that `poisson_requests` cannot take."""
    if not 1 <= count <= MAX_REQUESTS:
        raise InputError(f"requests must be from 1 to {MAX_REQUESTS:,}, not {count}")
    if isinstance(seed, int) and seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}")


def poisson_requests(scenario: Scenario, count: int, seed: int = 0) -> Requests:
    """`count` Poisson arrivals at rate Λ, uniform over the disc."""
    check_poisson(count, seed)
    gap, area, turn = np.random.default_rng(seed).random((count, 3)).T
    return Requests(
        np.cumsum(-np.log1p(-gap)) / scenario.requests_per_s,
        scenario.cell.radius_m * np.sqrt(area) * np.exp(2j * np.pi * turn),
    )
