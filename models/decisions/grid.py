"""The grid of states and actions.

j, ĵ   UAV radius a j / K_R          ℓ   GN radius a ℓ / G_R
u      waiting speed V_max u / K_V   z   GN angle 180° z / G_A,ℓ (the other half is a mirror)
q      trade-off level T_q           n   the pair (ℓ, z), numbered ring by ring
k, b   requests waiting, and those behind the one being served

One of N UAVs waits on the middle line of a sector, so its GN angles end at 180° / N.
"""

import numpy as np

from models.arrays import Floats, Indices
from models.errors import InputError
from models.physics.curves import physics_of
from models.relay.task import Relay
from models.relay.tradeoff import critical_tradeoff, tradeoff_levels
from models.scenario import Scenario


class Grid:
    """Coordinates of a scenario's grid. `angle_weight[n]` is p_A,ℓ,z, and sums to one on a ring."""

    def __init__(self, scenario: Scenario) -> None:
        steps, radius_m = scenario.grid, scenario.cell.radius_m
        rings = steps.gn_radius_steps
        # Dividing first gives a point the same bits on every grid that contains it.
        self.uav_m = radius_m * (np.arange(steps.uav_radius_steps + 1) / steps.uav_radius_steps)
        self.ring_m = radius_m * (np.arange(rings + 1) / rings)
        self.ring_steps = np.array(steps.ring_angle_steps)
        self.ring_start = np.r_[0, np.cumsum(self.ring_steps + 1)[:-1]]
        self.ring = np.repeat(np.arange(rings + 1), self.ring_steps + 1)
        self.angle_index = np.arange(len(self.ring)) - self.ring_start[self.ring]
        angle_steps = np.maximum(self.ring_steps[self.ring], 1)
        self.gn_m = self.ring_m[self.ring]
        self.gn_deg = 180 * (self.angle_index / (angle_steps * scenario.swarm.uavs))

        at_an_end = (self.ring > 0) & (self.angle_index % angle_steps == 0)
        self.angle_weight = np.where(at_an_end, 0.5, 1) / angle_steps

        # Slowest first, so that a tie between waiting speeds goes to the slower.
        signed = sorted(
            range(-steps.speed_steps, steps.speed_steps + 1), key=lambda u: (abs(u), -u)
        )
        self.speed_mps = scenario.uav.max_speed_mps * (np.array(signed) / steps.speed_steps)
        power = physics_of(scenario).power
        self.tradeoff, self.unbounded_tradeoff = tradeoff_levels(power, steps.tradeoff_steps)
        self.critical_tradeoff = critical_tradeoff(power)

    def twins(self, j: int, n: int) -> slice:
        """The GN points with the same relays as n: its whole ring if the UAV is over the BS."""
        if j:
            return slice(n, n + 1)
        first = int(self.ring_start[self.ring[n]])
        return slice(first, first + int(self.ring_steps[self.ring[n]]) + 1)

    def points_around(self, gn_m: Floats, gn_deg: Floats) -> tuple[Indices, Floats]:
        """The four GN points n around each position, and their shares of it, as [4, position]."""
        points, shares = [], []
        for ring, ring_share in _either_side(gn_m / self.ring_m[-1] * (len(self.ring_m) - 1)):
            steps = self.ring_steps[ring]
            for z, angle_share in _either_side(np.minimum(gn_deg / self.gn_deg[-1], 1) * steps):
                points.append(self.ring_start[ring] + z)
                shares.append(ring_share * angle_share)
        return np.array(points), np.array(shares)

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


def _either_side(place: Floats) -> list[tuple[Indices, Floats]]:
    below, above = np.floor(place).astype(np.intp), np.ceil(place).astype(np.intp)
    return [(below, 1 - (place - below)), (above, place - below)]


def _check_index(name: str, index: int, size: int, note: str = "") -> None:
    if not 0 <= index < size:
        raise InputError(
            f"index {name} must be from 0 to {size - 1} on this grid, not {index}{note}"
        )
