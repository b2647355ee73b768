"""Where one UAV waits and where its demand lies, as a grid of states and actions.

j, ĵ   the UAV's radius             ℓ   the GN's ring
u      waiting speed                z   the GN's angle on its ring
q      trade-off level T_q          n   the pair (ℓ, z), numbered ring by ring
k, b   requests waiting, and those behind the one being served

`sector` places these on the even disc, `line` on a site, and `route` among zones or in wind, where
a radius is a distance along the route. `nodes` is a route among buildings. Nothing else need know
which.
"""

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from models.arrays import Floats, Indices, Points
from models.decisions.grids.cluster import Cluster
from models.decisions.grids.demand import Demand, GnPoints, Quadrature
from models.decisions.queue import Admission
from models.physics.curves import Physics, physics_of
from models.relay.frames import frame_of
from models.relay.task import Relay
from models.relay.tradeoff import critical_tradeoff, tradeoff_levels
from models.scenario import Airspace, Buildings, Scenario
from models.site import Site


class Neighbours(NamedTuple):
    """The GN points n whose flights stand for a request's, each after its weight.

    `tabled_m` holds the UAV and the GN that those were solved for, and `true_m` the real ones, in
    the grid's own frame. On top of that, the request lies `further_m` more from the UAV.
    """

    points: list[tuple[float, int]]
    tabled_m: tuple[complex, complex]
    true_m: tuple[complex, complex]
    further_m: float = 0.0


class Grid(ABC):
    """The states of a UAV that gets `requests_per_s`, from at most `farthest_m` off the BS.

    `cluster` and `sectors` are what a policy keeps, to make its grid again. A UAV that `has_post`
    waits at one point, and else anywhere on a circle.
    """

    cluster: Cluster | None = None
    sectors, has_post = 1, True
    # What its names mean in files, where that is not what they say.
    meanings: ClassVar[dict[str, str]] = {}
    # What a radius and a waiting speed are called in plots.
    axis_names = "UAV radius", "radial velocity"
    requests_per_s: float
    farthest_m: float
    gn_deg: Floats
    angle_weight: Floats

    def __init__(
        self, scenario: Scenario, uav_m: Floats, ring_m: Floats, ring_steps: Indices
    ) -> None:
        self.scenario, self.physics, steps = scenario, physics_of(scenario), scenario.grid
        self.uav_m, self.ring_m, self.ring_steps = uav_m, ring_m, ring_steps
        self.ring_start = np.r_[0, np.cumsum(ring_steps + 1)[:-1]]
        self.ring = np.repeat(np.arange(len(ring_m)), ring_steps + 1)
        self.angle_index = np.arange(len(self.ring)) - self.ring_start[self.ring]
        self.gn_m = ring_m[self.ring]
        # Slowest first, so that a tie between waiting speeds goes to the slower.
        signed = sorted(
            range(-steps.speed_steps, steps.speed_steps + 1), key=lambda u: (abs(u), -u)
        )
        self.speed_mps = scenario.uav.max_speed_mps * (np.array(signed) / steps.speed_steps)
        power = self.physics.power
        self.tradeoff, self.unbounded_tradeoff = tradeoff_levels(power, steps.tradeoff_steps)
        self.critical_tradeoff = critical_tradeoff(power)
        self.frame = frame_of(self.physics)

    @abstractmethod
    def with_steps_of(self, scenario: Scenario) -> "Grid":
        """The same waiting and demand, in a scenario that differs in its `grid`."""

    @abstractmethod
    def bearing_rad(self, uav: int) -> float:
        """The bearing from the BS on which a UAV of the swarm waits. They count from 1."""

    @abstractmethod
    def fraction_at(self, gn_m: Points | complex, uav: int) -> Floats:
        """How much of the traffic from each place is that UAV's own."""

    @abstractmethod
    def point_of(self, gn_m: Points | complex) -> Indices:
        """The GN point nearest to each place, as the first UAV sees it."""

    @abstractmethod
    def neighbours(self, uav_m: complex, gn_m: complex) -> Neighbours:
        """What the tables hold for a relay between two places of the cell."""

    @abstractmethod
    def sample(self) -> Site:
        """GNs that stand for the first UAV's demand, with weights that sum to one."""

    @abstractmethod
    def between_points(self) -> tuple[Floats, Floats, Indices]:
        """Direct delays of requests, their weights, and the GN points around each, by side."""

    @abstractmethod
    def _demand(self, quadrature: Quadrature, beyond_m: float) -> Demand:
        """`demand`, without its cache."""

    def demand(self, quadrature: Quadrature = Quadrature(), beyond_m: float = 0) -> Demand:
        """The requests from beyond a radius, as weights on the GN points."""
        return _demand_of(self, quadrature, beyond_m)

    def admission_at(self, level_m: float, room: int) -> Admission:
        """The queue for `demand` beyond a level from 0 to `farthest_m`, which here is a radius."""
        return Admission(level_m, room)

    def level_of(self, admission: Admission) -> float:
        """The reverse."""
        return admission.beyond_m

    def sample_error_s(self, break_even_s: Floats, post_m: complex) -> float:
        """Where the GN points are a sample: the 95 % error of the mean cost of a request."""
        return 0.0

    @property
    def gn_points(self) -> GnPoints:
        """The rings and weights of the GN points."""
        return GnPoints(self.ring, self.angle_weight)

    @property
    def direct_s(self) -> Floats:
        """The direct delay that a relay has to beat at each GN point."""
        return self.physics.direct_delay_s(self.gn_m)

    @property
    def tabled_physics(self) -> Physics:
        """What its tables were solved in. A policy for open, still air may be flown in another."""
        plain = {"airspace": Airspace(), "buildings": Buildings()}
        return physics_of(self.scenario.model_copy(update=plain))

    @property
    def waiting_m(self) -> Points:
        """Where the first UAV is at each j."""
        return np.array([self.point_m(radius_m) for radius_m in self.uav_m])

    def point_m(self, radius_m: float, uav: int = 1) -> complex:
        """Where a UAV of the swarm waits at a radius."""
        return cmath.rect(radius_m, self.bearing_rad(uav))

    def radius_of(self, point_m: complex) -> float:
        """The radius that counts for a UAV at any place."""
        return min(abs(point_m), self.physics.radius_m)

    def waiting_power_w(self, speed_mps: Floats) -> Floats:
        """The power at each [j, u] of an outward speed. It is NaN for one that is not on offer."""
        return np.tile(self.physics.sky.power_w(speed_mps), (len(self.uav_m), 1))

    def waiting_airspeed_mps(self, radius_m: float, speed_mps: float) -> float:
        """The airspeed that an outward speed was planned with."""
        return abs(speed_mps)

    def ending_at(self, relay: Relay, radius_m: float | None) -> Relay:
        """A relay whose end is at a radius. Among zones that may be closed, so there it is free."""
        return replace(relay, end_m=None if self.physics.sky.obstacles else radius_m)

    def place_of(self, radius_m: Any) -> Any:
        """Where a UAV's radius lies, counted in steps from j = 0."""
        return np.interp(radius_m, self.uav_m, np.arange(len(self.uav_m)))

    def equivalent_points(self, j: int, n: int) -> slice:
        """The GN points with the same relays as n: its whole ring if the UAV is over the BS."""
        if j:
            return slice(n, n + 1)
        first = int(self.ring_start[self.ring[n]])
        return slice(first, first + int(self.ring_steps[self.ring[n]]) + 1)

    def relay_from(self, j: int, n: int, end_m: float | None, tradeoff: float) -> Relay:
        """A relay from a state."""
        return Relay(
            float(self.uav_m[j]), float(self.gn_m[n]), float(self.gn_deg[n]), end_m, tradeoff
        )


@lru_cache(maxsize=64)
def _demand_of(grid: Grid, quadrature: Quadrature, beyond_m: float) -> Demand:
    return grid._demand(quadrature, beyond_m)


def either_side(place: float) -> list[tuple[float, int]]:
    """The two steps around a place, each after its weight in linear interpolation."""
    below = math.floor(place)
    return [(1 - (place - below), below), (place - below, math.ceil(place))]
