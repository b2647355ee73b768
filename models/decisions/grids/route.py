"""Among zones or in wind, a UAV waits on a route: the quickest way from the BS through its post.

Its radius is the distance along that route, so the process stays one-dimensional. Nothing is a
mirror image of anything, and every place is in the cell's own frame.
"""

import cmath
import math
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from models.arrays import Floats, Points
from models.decisions.grids.cluster import Cluster, gathered
from models.decisions.grids.grid import Neighbours
from models.decisions.grids.line import LineGrid
from models.physics.curves import Physics, physics_of
from models.relay.frames import CellFrame
from models.relay.task import Relay
from models.scenario import Buildings, Scenario
from models.site import Site

# Every place that is estimated costs a search among the zones, so these stand for more nodes.
_MOST_NODES = 400
_PIECES = 16


def on_route(physics: Physics, post_m: complex, line: Cluster) -> Cluster:
    """The cluster of `line`, on a route that goes on beyond the post toward the cell's edge."""
    sky = physics.sky
    start_m = complex(sky.nearest_m(0j, post_m))
    inner_m = [start_m, *sky.way_m(start_m, post_m)]
    edges_m = cmath.rect(physics.radius_m, line.bearing_rad) * np.array([1, 1j, -1j, -1])
    # Where the way straight on is closed, another gives the route its length.
    onward_m = next(
        (
            way
            for edge in edges_m.tolist()
            if abs((way := sky.way_m(post_m, edge))[-1] - start_m) > 1
        ),
        [post_m + 1e-3],
    )
    corners_m = np.array([*inner_m, *onward_m])
    route_m = corners_m[np.abs(np.diff(corners_m, prepend=np.inf)) > 1e-6]
    distance_m = float(np.abs(np.diff(inner_m)).sum())
    return replace(line, post_m=distance_m, route_m=route_m, among_buildings=bool(physics.city))


class RouteGrid(LineGrid):
    """The states of a cluster on a route."""

    axis_names = "distance along the route", "ground velocity"
    meanings: ClassVar = {
        "uav_radius_m": "distance along the route to the UAV",
        "end_radius_m": "distance along the route to the relay's end",
        "gn_radius_m": "distance from the BS to the GN",
        "gn_angle_deg": "angle of the GN, anticlockwise from east",
        "route_m": "corners of the route, east and north of the BS",
    }

    def __init__(self, scenario: Scenario, cluster: Cluster) -> None:
        self._along_m = np.r_[0, np.abs(np.diff(cluster.route_m)).cumsum()]  # to each corner
        super().__init__(scenario, cluster)
        self.frame = CellFrame(self.physics.radius_m)

    @property
    def tabled_physics(self) -> Physics:
        return physics_of(self.scenario.model_copy(update={"buildings": Buildings()}))

    def point_m(self, radius_m: float, uav: int = 1) -> complex:
        return complex(self._in_frame_m(radius_m))

    def radius_of(self, point_m: complex) -> float:
        """That of the place on the route, on the same side of the post, as far from it in time."""
        cluster, top_mps = self.cluster, self.physics.power.v_max_mps
        along_m, places_m, to_post_s = self._marks
        is_beyond = along_m[np.abs(places_m - point_m).argmin()] > cluster.post_m
        side = np.flatnonzero(along_m >= cluster.post_m if is_beyond else along_m <= cluster.post_m)
        side = side if is_beyond else side[::-1]
        away_s = self.physics.sky.leg(point_m, self.point_m(cluster.post_m), top_mps, 0).t_s[-1]
        return float(np.interp(away_s, to_post_s[side], along_m[side]))

    def neighbours(self, uav_m: complex, gn_m: complex) -> Neighbours:
        n = int(self.point_of(gn_m))
        tabled_m = self.point_m(self.radius_of(uav_m)), complex(self.cluster.points_m[n])
        return Neighbours([(1.0, n)], tabled_m, (uav_m, gn_m))

    def waiting_power_w(self, speed_mps: Floats) -> Floats:
        """The mean over the route to the next radius. No step may leave it or outrun V_max."""
        sky, steps = self.physics.sky, len(self.uav_m) - 1
        pieces_m = np.diff(
            self._in_frame_m(np.linspace(self.uav_m[:-1], self.uav_m[1:], _PIECES, axis=1))
        )
        velocity_mps = np.sign(pieces_m)[..., None] * speed_mps  # [interval, piece, u]
        is_possible = sky.airspeed_mps(velocity_mps) <= sky.power.v_max_mps * (1 + 1e-9)
        by_interval_w = np.where(is_possible, sky.power_w(velocity_mps), np.nan).mean(axis=1)
        interval = np.arange(steps + 1)[:, None] - (speed_mps < 0)
        power_w = np.take_along_axis(by_interval_w, interval.clip(0, steps - 1), axis=0)
        reached_m = self.uav_m[:, None] + speed_mps * self.scenario.grid.wait_step_s
        return np.where((reached_m >= 0) & (reached_m <= self.uav_m[-1]), power_w, np.nan)

    def waiting_airspeed_mps(self, radius_m: float, speed_mps: float) -> float:
        behind_m, ahead_m = self._in_frame_m([radius_m - 1, radius_m + 1])
        airspeed_mps = self.physics.sky.airspeed_mps(np.sign(ahead_m - behind_m) * speed_mps)
        return min(float(airspeed_mps), self.physics.power.v_max_mps)

    def ending_at(self, relay: Relay, radius_m: float | None) -> Relay:
        if radius_m is None:
            return relay
        end_m = self.point_m(radius_m)
        if self.physics.sky.breach(np.array([end_m])):  # a zone that the plan did not know of
            return relay
        return replace(relay, end_m=abs(end_m), end_deg=math.degrees(cmath.phase(end_m)))

    def relay_from(self, j: int, n: int, end_m: float | None, tradeoff: float) -> Relay:
        relay = self.frame.relay(self.point_m(self.uav_m[j]), complex(self.cluster.points_m[n]))
        return self.ending_at(replace(relay, tradeoff=tradeoff), end_m)

    def _gn_points_m(self, physics: Physics, nodes: Site, count: int) -> Points:
        # Both sides of the route need points of their own.
        return super()._gn_points_m(
            physics, gathered(nodes, max(_MOST_NODES, 8 * count)), 2 * count
        )

    def _length_m(self, physics: Physics) -> float:
        return float(self._along_m[-1])

    def _in_frame_m(self, radius_m: Any) -> Any:
        return np.interp(radius_m, self._along_m, self.cluster.route_m)

    def _folded(self, gn_m: Points | complex) -> Points:
        return np.asarray(gn_m)

    def _on_left(self, points_m: Points) -> Points:
        return points_m

    @cached_property
    def _marks(self) -> tuple[Floats, Points, Floats]:
        """Close distances along the route, their places, and the time from each to the post."""
        cluster, sky = self.cluster, self.physics.sky
        along_m = np.union1d(
            [*self._along_m, cluster.post_m], np.linspace(0, self._along_m[-1], 200)
        )
        places_m, post = self._in_frame_m(along_m), along_m.searchsorted(cluster.post_m)
        moves_m = np.diff(places_m)
        outward_s, inward_s = (sky.step_s(sign * moves_m, sky.power.v_max_mps) for sign in (1, -1))
        return (
            along_m,
            places_m,
            np.r_[outward_s[:post][::-1].cumsum()[::-1], 0, inward_s[post:].cumsum()],
        )
