"""The even disc: one of N UAVs waits on the middle line of its sector.

In a cell of radius a, with G_U, G_R and G_A,ℓ steps, its radii are a j / G_U, the rings a ℓ / G_R,
and the angles (180° / N) z / G_A,ℓ. The other half of the sector is a mirror image.
"""

import cmath
import math

import numpy as np

from models.arrays import Floats, Indices, Points
from models.decisions.grids.cluster import nearest, tree
from models.decisions.grids.demand import Demand, Quadrature
from models.decisions.grids.grid import Grid, Neighbours, either_side
from models.errors import InputError
from models.relay.frames import UavFrame
from models.relay.task import Relay
from models.scenario import Scenario
from models.site import Site

_PIECES = 24
# Two Gauss points on each piece of the way from one ring to the next.
_SHARES = (np.arange(_PIECES)[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5).ravel() / _PIECES
_SAMPLED, _BETWEEN = (400, 24), (120, 60)  # radii and angles


class SectorGrid(Grid):
    """One of `sectors` equal sectors, which by default are as many as the UAVs."""

    def __init__(self, scenario: Scenario, sectors: int | None = None) -> None:
        steps, radius_m = scenario.grid, scenario.cell.radius_m
        # Dividing first gives a point the same bits on every grid that contains it.
        uav_m, ring_m = (
            radius_m * (np.arange(count + 1) / count)
            for count in (steps.uav_radius_steps, steps.gn_radius_steps)
        )
        super().__init__(scenario, uav_m, ring_m, np.array(steps.ring_angle_steps))
        self.sectors = sectors or scenario.swarm.uavs
        self.has_post = max(self.sectors, scenario.swarm.uavs) > 1 or not self.physics.is_symmetric
        self.requests_per_s, self.farthest_m = scenario.requests_per_uav_s, radius_m
        angle_steps = np.maximum(self.ring_steps[self.ring], 1)
        self.gn_deg = 180 * (self.angle_index / (angle_steps * self.sectors))
        at_an_end = (self.ring > 0) & (self.angle_index % angle_steps == 0)
        self.angle_weight = np.where(at_an_end, 0.5, 1) / angle_steps

    def with_steps_of(self, scenario: Scenario) -> "SectorGrid":
        return SectorGrid(scenario, self.sectors)

    def relay_at(self, j: int, ring: int, z: int, end: int, q: int) -> Relay:
        """The relay with the table index (j, ℓ, z, ĵ, q), which is checked."""
        if not self.physics.is_symmetric:
            raise InputError(
                "--index counts the cells of a table in open, still air; "
                "among zones or buildings or in wind, give --uav and --gn"
            )
        _check_index("j", j, len(self.uav_m))
        _check_index("l", ring, len(self.ring_m))
        _check_index(f"z on ring {ring}", z, self.ring_steps[ring] + 1)
        _check_index("end j", end, len(self.uav_m))
        critical = f"; higher levels are unbounded, past T_crit = {self.critical_tradeoff:.4f}"
        _check_index("q", q, len(self.tradeoff), critical)
        n = self.ring_start[ring] + z
        return self.relay_from(j, n, float(self.uav_m[end]), float(self.tradeoff[q]))

    def bearing_rad(self, uav: int) -> float:
        return math.tau * (uav - 1) / self.scenario.swarm.uavs

    def fraction_at(self, gn_m: Points | complex, uav: int) -> Floats:
        uavs = self.scenario.swarm.uavs
        return 1.0 * (np.round(np.angle(gn_m) / math.tau * uavs) % uavs == uav - 1)

    def point_of(self, gn_m: Points | complex) -> Indices:
        points_m = (self.gn_m * np.exp(1j * np.radians(self.gn_deg))).astype(complex)
        return nearest(tree(points_m), np.where(np.angle(gn_m) < 0, np.conj(gn_m), gn_m))

    def neighbours(self, uav_m: complex, gn_m: complex) -> Neighbours:
        """The tables end at the sector's edge, so a GN beyond it is further than they say."""
        relay = UavFrame(self.farthest_m).relay(uav_m, gn_m)
        tabled_deg = min(abs(relay.gn_deg), 180 / self.sectors)
        turn = min(tabled_deg * self.sectors, 180) / 180
        points = [
            (ring_weight * angle_weight, int(self.ring_start[ring]) + z)
            for ring_weight, ring in either_side(
                relay.gn_m / self.farthest_m * (len(self.ring_m) - 1)
            )
            for angle_weight, z in either_side(turn * self.ring_steps[ring])
        ]
        edge_m = cmath.rect(relay.gn_m, math.radians(tabled_deg))
        further_m = abs(relay.gn_point_m - relay.uav_m) - abs(edge_m - relay.uav_m)
        places_m = complex(relay.uav_m), relay.gn_point_m
        return Neighbours(points, places_m, places_m, further_m)

    def sample(self) -> Site:
        radius, turn = _midpoints(*_SAMPLED)
        gn_m = self.farthest_m * radius * np.exp(1j * np.pi * turn / self.sectors)
        return Site(gn_m, radius / radius.sum())

    def between_points(self) -> tuple[Floats, Floats, Indices]:
        radius, turn = _midpoints(*_BETWEEN)
        inner = (radius * (len(self.ring_m) - 1)).astype(int)
        sides = [
            self.ring_start[ring] + rounded(turn * self.ring_steps[ring]).astype(int)
            for ring in (inner, inner + 1)
            for rounded in (np.floor, np.ceil)
        ]
        return (
            self.physics.direct_delay_s(radius * self.farthest_m),
            radius / radius.sum(),
            np.array(sides),
        )

    def _demand(self, quadrature: Quadrature, beyond_m: float) -> Demand:
        """A request between two rings counts toward each, by its nearness.

        Its direct delay is the ring's, as the published method has it, or its own: that is known at
        every radius, and rises too steeply for a straight line between rings.
        """
        # Samples of the radius r over [interval between rings, sample], with the density 2 r / a².
        inner_m, outer_m = self.ring_m[:-1, None], self.ring_m[1:, None]
        first_m = np.clip(beyond_m, inner_m, outer_m)
        radius_m = first_m + (outer_m - first_m) * _SHARES
        area = radius_m * (outer_m - first_m)

        # Linear interpolation gives the outer ring r G_R / a - ℓ of each sample.
        to_outer = (radius_m - inner_m) / (outer_m - inner_m)
        first = np.searchsorted(self.ring_m, max(quadrature.relayed_beyond_m, beyond_m))
        correction = _cubic_correction(area[first:].sum(axis=1))
        to_outer[first:] += correction[:, None] * 6 * _SHARES * (1 - _SHARES)
        mass = _by_ring(area * to_outer, area * (1 - to_outer)) / area.sum()

        if quadrature.is_exact:
            direct_s = self.physics.direct_delay_s(_by_ring(radius_m, radius_m))
        else:
            mass = mass.sum(axis=1, keepdims=True)  # p_R,ℓ
            direct_s = self.physics.direct_delay_s(self.ring_m)[:, None]
        share = 1 - (beyond_m / self.physics.radius_m) ** 2
        return Demand(
            self.gn_points, mass, direct_s, share, self.physics.mean_direct_delay_beyond_s(beyond_m)
        )


def _midpoints(radii: int, angles: int) -> Floats:
    """Fractions of the radius and of the half sector, at the middle of each of their steps."""
    return (np.indices((radii, angles)).reshape(2, -1) + 0.5) / [[radii], [angles]]


def _by_ring(from_inside: Floats, from_outside: Floats) -> Floats:
    """For each ring, the samples of the interval inside it and then of the one outside it."""
    return np.hstack(
        [np.pad(from_inside, ((1, 0), (0, 0))), np.pad(from_outside, ((0, 1), (0, 0)))]
    )


def _cubic_correction(areas: Floats) -> Floats:
    """The fraction of each interval to move outward, so that the rings get the weights of a cubic.

    A relay's cost is convex in the GN's radius, so straight lines overstate it by 1/12 of its
    second difference. This holds only where all requests are relayed.
    """
    if len(areas) < 2:
        return np.zeros(len(areas))
    second_differences = np.gradient(np.eye(len(areas)), axis=0)  # from the first differences
    return np.clip(-areas @ second_differences / 12 / areas, -1 / 6, 1 / 6)


def _check_index(name: str, index: int, size: int, note: str = "") -> None:
    if not 0 <= index < size:
        raise InputError(
            f"index {name} must be from 0 to {size - 1} on this grid, not {index}{note}"
        )
