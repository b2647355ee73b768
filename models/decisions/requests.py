"""A sequence of uplink requests."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Points
from models.buildings import are_outdoors
from models.errors import InputError
from models.scenario import Scenario
from models.site import EDGE_MARGIN, nodes_of, site_of

MAX_REQUESTS = 10_000_000


@dataclass(frozen=True, eq=False)
class Requests:
    """Arrival times in rising order, and the position x + iy of each request's GN.

    Positions are metres east and north of the BS. Without `payload_mbit`, each request has the
    scenario's size. To fly your own, make one from arrays.
    """

    time_s: Floats
    gn_m: Points
    payload_mbit: Floats | None = None

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if values is not None:
                object.__setattr__(self, name, np.asarray(values))

    def check(self, scenario: Scenario) -> None:
        """Refuse what could not be flown. `dataclasses.replace` can make any of it."""
        sizes_mbit, radius_m = self.payload_mbit, scenario.cell.radius_m
        if sizes_mbit is None or not sizes_mbit.ndim:
            sizes_mbit = self.sizes_mbit(1)
        columns = self.time_s, self.gn_m, sizes_mbit
        if any(np.ndim(each) != 1 for each in columns):
            raise InputError("requests hold flat arrays; give each position as x + 1j * y")
        if not 0 < min(map(len, columns)) == max(map(len, columns)):
            raise InputError("requests need as many times, positions and sizes, and at least one")
        for is_right, fault in (
            (np.isfinite(self.time_s), "has no finite time; correct or drop it"),
            (np.diff(self.time_s, prepend=-np.inf) >= 0, "is out of order; sort them by time_s"),
            (
                np.abs(self.gn_m) <= radius_m * (1 + EDGE_MARGIN),
                f"is not within the cell of {radius_m:g} m; correct or drop it",
            ),
            ((sizes_mbit > 0) & np.isfinite(sizes_mbit), "needs a finite size above 0"),
        ):
            if not is_right.all():
                raise InputError(f"request {is_right.argmin()}, counted from 0, {fault}")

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
    """`count` Poisson arrivals at rate Λ, from the site's nodes or else from all open ground."""
    check_poisson(count, seed)
    rng = np.random.default_rng(seed)
    gap, area, turn = rng.random((count, 3)).T
    time_s = np.cumsum(-np.log1p(-gap)) / scenario.requests_per_s
    if site := site_of(scenario):
        return Requests(time_s, site.gn_m[site.weight.cumsum()[:-1].searchsorted(area)])
    nodes_of(scenario)  # refuses a cell with no open ground
    gn_m, left = np.empty(count, complex), np.arange(count)
    while len(left):
        gn_m[left] = scenario.cell.radius_m * np.sqrt(area) * np.exp(2j * np.pi * turn)
        left = left[~are_outdoors(scenario, gn_m[left])]
        area, turn = rng.random((2, len(left)))
    return Requests(time_s, gn_m)
