"""A site: a UAV waits on a line from the BS, and each GN point of its share is a ring by itself."""

import numpy as np

from models.arrays import Floats, Indices, Points
from models.decisions.demand import Demand, Quadrature
from models.decisions.frames import UavFrame
from models.decisions.grid import Grid, Neighbours
from models.decisions.share import Share, tree
from models.scenario import Scenario
from models.site import Site


class LineGrid(Grid):
    """The states of a share."""

    share: Share

    def __init__(self, scenario: Scenario, share: Share) -> None:
        count, radius_m = len(share.points_m), scenario.cell.radius_m
        ring_m = np.minimum(np.abs(share.points_m), radius_m)
        super().__init__(scenario, share.uav_m, ring_m, np.zeros(count, dtype=int))
        self.share, self._nodes = share, share.nodes(scenario)
        self.requests_per_s = scenario.requests_per_s * self._nodes.weight.sum()
        self.farthest_m = float(np.abs(self._nodes.gn_m).max())
        self.gn_deg, self.angle_weight = np.angle(share.points_m, deg=True), np.ones(count)

    def with_steps_of(self, scenario: Scenario) -> "LineGrid":
        return type(self)(scenario, self.share.on_grid(scenario))

    def bearing_rad(self, uav: int) -> float:
        return self.share.bearing_rad

    def fraction_at(self, gn_m: Points | complex, uav: int) -> Floats:
        return self.share.fraction_at(gn_m)

    def point_of(self, gn_m: Points | complex) -> Indices:
        return self.share.point_of(self.share.folded(gn_m))

    def neighbours(self, uav_m: complex, gn_m: complex) -> Neighbours:
        n, relay = int(self.point_of(gn_m)), UavFrame(self.physics.radius_m).relay(uav_m, gn_m)
        tabled_m = complex(relay.uav_m), complex(self.share.points_m[n])
        return Neighbours([(1.0, n)], tabled_m, (tabled_m[0], relay.gn_point_m))

    def sample(self) -> Site:
        gn_m, weight = self.share.own_nodes(self.scenario)
        return Site(gn_m, weight / weight.sum())

    def between_points(self) -> tuple[Floats, Floats, Indices]:
        gn_m, weight = self._nodes.gn_m, self._nodes.weight / self._nodes.weight.sum()
        away_m, points = tree(self.share.points_m).query(np.c_[gn_m.real, gn_m.imag], k=[1, 2])
        is_exact = (away_m[:, :1] < 1e-6) | np.isinf(away_m)
        return np.abs(gn_m), weight, np.where(is_exact, points[:, :1], points).T

    def _demand(self, quadrature: Quadrature, beyond_m: float) -> Demand:
        """Each node counts toward its nearest GN point, with its own direct delay."""
        gn_m, all_weight = self._nodes
        weight = np.where(np.abs(gn_m) >= beyond_m, all_weight, 0)
        share, direct_s = weight.sum() / all_weight.sum(), self.physics.direct_delay_s(np.abs(gn_m))
        weight /= weight.sum() or 1
        point = self.share.point_of(gn_m)
        place = _places_in_groups(point)
        masses, delays_s = np.zeros((2, len(self.gn_m), place.max() + 1))
        masses[point, place], delays_s[point, place] = weight, direct_s
        mean_s = float(weight @ np.where(weight > 0, direct_s, 0))
        return Demand(self.gn_points, masses, delays_s, share, mean_s)


def _places_in_groups(group: Indices) -> Indices:
    """0 for the first member of each group, 1 for the second, and so on."""
    order, place = group.argsort(kind="stable"), np.empty_like(group)
    place[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return place
