"""The grid of states and actions.

j, ĵ   UAV radius a j / G_U          ℓ   GN radius a ℓ / G_R
u      waiting speed V_max u / G_V   z   GN angle 180° z / G_A,ℓ (the other half is a mirror)
q      trade-off level T_q           n   the pair (ℓ, z), numbered ring by ring
k, b   requests waiting, and those behind the one being served

One of N UAVs waits on the middle line of a sector, so its GN angles end at 180° / N. On a site, a
UAV's share gives the radii and the GN points, and each point is a ring by itself.
"""

from functools import cached_property
from typing import Any

import numpy as np

from models.arrays import Floats, Indices
from models.decisions.share import Share
from models.errors import InputError
from models.physics.curves import physics_of
from models.relay.task import Relay
from models.relay.tradeoff import critical_tradeoff, tradeoff_levels
from models.scenario import Scenario


class Grid:
    """Coordinates of a scenario's grid. `angle_weight[n]` is p_A,ℓ,z, and sums to one on a ring."""

    def __init__(self, scenario: Scenario, share: Share | None = None) -> None:
        self._scenario, self.share, steps = scenario, share, scenario.grid
        if share:
            self._place_on_line(scenario, share)
        else:
            self._place_in_sector(scenario)

        # Slowest first, so that a tie between waiting speeds goes to the slower.
        signed = sorted(
            range(-steps.speed_steps, steps.speed_steps + 1), key=lambda u: (abs(u), -u)
        )
        self.speed_mps = scenario.uav.max_speed_mps * (np.array(signed) / steps.speed_steps)
        power = physics_of(scenario).power
        self.tradeoff, self.unbounded_tradeoff = tradeoff_levels(power, steps.tradeoff_steps)
        self.critical_tradeoff = critical_tradeoff(power)

    def _place_in_sector(self, scenario: Scenario) -> None:
        steps, radius_m = scenario.grid, scenario.cell.radius_m
        rings = steps.gn_radius_steps
        # Dividing first gives a point the same bits on every grid that contains it.
        self.uav_m: Floats = radius_m * (
            np.arange(steps.uav_radius_steps + 1) / steps.uav_radius_steps
        )
        self._set_rings(radius_m * (np.arange(rings + 1) / rings), np.array(steps.ring_angle_steps))
        angle_steps = np.maximum(self.ring_steps[self.ring], 1)
        self.gn_deg = 180 * (self.angle_index / (angle_steps * scenario.swarm.uavs))
        at_an_end = (self.ring > 0) & (self.angle_index % angle_steps == 0)
        self.angle_weight = np.where(at_an_end, 0.5, 1) / angle_steps

    def _place_on_line(self, scenario: Scenario, share: Share) -> None:
        self.uav_m, count = share.uav_m, len(share.points_m)
        radii_m = np.minimum(np.abs(share.points_m), scenario.cell.radius_m)
        self._set_rings(radii_m, np.zeros(count, dtype=int))
        self.gn_deg, self.angle_weight = np.angle(share.points_m, deg=True), np.ones(count)

    def _set_rings(self, ring_m: Floats, ring_steps: Indices) -> None:
        self.ring_m, self.ring_steps = ring_m, ring_steps
        self.ring_start = np.r_[0, np.cumsum(ring_steps + 1)[:-1]]
        self.ring = np.repeat(np.arange(len(ring_m)), ring_steps + 1)
        self.angle_index = np.arange(len(self.ring)) - self.ring_start[self.ring]
        self.gn_m = ring_m[self.ring]

    @cached_property
    def requests_per_s(self) -> float:
        """Λ for this UAV."""
        if self.share:
            return self._scenario.requests_per_s * self.share.nodes(self._scenario).weight.sum()
        return self._scenario.requests_per_uav_s

    @cached_property
    def farthest_m(self) -> float:
        """The largest radius that a request can come from."""
        if self.share:
            return float(np.abs(self.share.nodes(self._scenario).gn_m).max())
        return self._scenario.cell.radius_m

    def place_of(self, radius_m: Any) -> Any:
        """Where a UAV's radius lies, counted in steps from j = 0."""
        if self.share:
            return np.interp(radius_m, self.uav_m, np.arange(len(self.uav_m)))
        return np.minimum(radius_m / self.uav_m[-1], 1) * (len(self.uav_m) - 1)

    def equivalent_points(self, j: int, n: int) -> slice:
        """The GN points with the same relays as n: its whole ring if the UAV is over the BS."""
        if j:
            return slice(n, n + 1)
        first = int(self.ring_start[self.ring[n]])
        return slice(first, first + int(self.ring_steps[self.ring[n]]) + 1)

    def relay(self, q: int, j: int, n: int, end: int) -> Relay:
        """The relay of a cell. The end index one past the last radius leaves the end free."""
        return Relay(
            float(self.uav_m[j]),
            float(self.gn_m[n]),
            float(self.gn_deg[n]),
            float(self.uav_m[end]) if end < len(self.uav_m) else None,
            float(self.tradeoff[q]),
        )

    def relay_at(self, j: int, ring: int, z: int, end: int, q: int) -> Relay:
        """The relay with the table index (j, ℓ, z, ĵ, q), which is checked."""
        _check_index("j", j, len(self.uav_m))
        _check_index("l", ring, len(self.ring_m))
        _check_index(f"z on ring {ring}", z, self.ring_steps[ring] + 1)
        _check_index("end j", end, len(self.uav_m))
        critical = f"; higher levels are unbounded, past T_crit = {self.critical_tradeoff:.4f}"
        _check_index("q", q, len(self.tradeoff), critical)
        return self.relay(q, j, self.ring_start[ring] + z, end)


def _check_index(name: str, index: int, size: int, note: str = "") -> None:
    if not 0 <= index < size:
        raise InputError(
            f"index {name} must be from 0 to {size - 1} on this grid, not {index}{note}"
        )
