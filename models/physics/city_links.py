"""Links among buildings, which are in sight or not, with a curve of distance for each."""

from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from models.arrays import Floats, Points
from models.buildings import City
from models.physics.channel import LinkCurve
from models.physics.link import Link
from models.physics.shadows import outline_seen_m, overhead_gaps_m, see_mast
from models.physics.sight import Sight
from models.physics.sky import Sky
from models.scenario import FLIGHT_BOX, Scenario

_SIGHTS_KEPT, _GNS_AT_ONCE = 2048, 5000


class _TwoStates(Link):
    @abstractmethod
    def in_sight(self, places_m: Any, peers_m: Any) -> Any:
        """Whether the straight line passes over every wall."""

    def rate_mbps(self, places_m: Any, peers_m: Any) -> Any:
        seen, hidden = (each.rate_mbps(abs(places_m - peers_m)) for each in self.curves)
        return np.where(self.in_sight(places_m, peers_m), seen, hidden)[()]


class MastLink(_TwoStates):
    """From GNs' places to an antenna `mast_m` over the BS. It has no margin."""

    def __init__(self, curves: list[LinkCurve], city: City, mast_m: float) -> None:
        super().__init__(*curves)
        self._city, self._mast_m = city, mast_m

    def in_sight(self, places_m: Any, peers_m: Any) -> Any:
        gn_m, place = np.unique(np.asarray(places_m, complex), return_inverse=True)
        parts_m = np.array_split(gn_m, len(gn_m) // _GNS_AT_ONCE + 1)
        is_seen = np.concatenate([see_mast(self._city, each, self._mast_m) for each in parts_m])
        return is_seen[place].reshape(np.shape(places_m))


class SightLink(_TwoStates):
    """From the UAV's places to peers whose antenna is at `antenna_m`, or with None is a GN's."""

    peers_to_try = 200

    def __init__(
        self,
        curves: list[LinkCurve],
        city: City,
        scenario: Scenario,
        sky: Sky,
        antenna_m: float | None = None,
    ) -> None:
        super().__init__(*curves)
        self._given = curves, city, scenario, sky, antenna_m
        self._city, self._sky, self._antenna_m = city, sky, antenna_m
        self._height_m, self._margin_m = scenario.uav.height_m, scenario.buildings.margin_m
        self._box_m = FLIGHT_BOX * scenario.cell.radius_m
        self._sight = lru_cache(_SIGHTS_KEPT)(self._new_sight)

    def __reduce__(self) -> tuple[Any, ...]:
        return SightLink, self._given

    def sight(self, peer_m: complex) -> Sight:
        """That of one peer. Places that differ only by rounding share it."""
        return self._sight(complex(round(peer_m.real, 6), round(peer_m.imag, 6)))

    def in_sight(self, places_m: Any, peers_m: Any) -> Any:
        return self._each_peer(places_m, peers_m, lambda sight, at_m: sight.exact.contains(at_m))

    def nearest_in_sight_m(self, places_m: Points, peers_m: Any) -> Points:
        return self._each_peer(places_m, peers_m, Sight.nearest_m, complex)

    def rough_rate_mbps(self, places_m: Points, peers_m: Any, reach_m: float) -> Floats:
        away_m = np.abs(places_m - peers_m)
        seen, hidden = (each.rough_rate_mbps(away_m, reach_m) for each in self.curves)
        is_seen = self._each_peer(places_m, peers_m, lambda sight, at_m: sight.inner.contains(at_m))
        return np.where(is_seen, seen, hidden)

    def best_rates_mbps(self, peers_m: Points) -> Floats:
        """Most GNs are in sight from right overhead, which is quick to see."""
        free_m, clear_m = self._free_m(peers_m), 1.04 * self._margin_m + 1
        seen, hidden = self.curves
        is_plain = (free_m == peers_m) & (
            overhead_gaps_m(self._city, peers_m, self._height_m, clear_m) == clear_m
        )
        rates_mbps = np.where(is_plain, seen.peak_mbps, hidden.rate_mbps(np.abs(free_m - peers_m)))
        for at in np.flatnonzero(~is_plain):
            away_m = np.abs(self.sight(peers_m[at]).places_m - peers_m[at])
            rates_mbps[at] = seen.rate_mbps(away_m).max(initial=rates_mbps[at])
        return rates_mbps

    def _jumps(self, points_m: Points, peer_m: complex) -> Floats:
        return self.sight(peer_m).exact.crossings(points_m)

    def _each_peer(
        self, places_m: Any, peers_m: Any, ask: Callable[[Sight, Points], Any], kind: type = bool
    ) -> Any:
        """What each peer's sight says of the places that go with it."""
        distinct_m, peer = np.unique(peers_m, return_inverse=True)
        places_m, peer = np.broadcast_arrays(places_m, peer.reshape(np.shape(peers_m)))
        if len(distinct_m) == 1:
            return ask(self.sight(distinct_m[0]), places_m)
        found: Any = np.empty(peer.size, kind)
        flat_m = places_m.ravel()
        groups = np.split(peer.argsort(axis=None), np.bincount(peer.ravel()).cumsum())
        for peer_m, own in zip(distinct_m.tolist(), groups, strict=False):
            found[own] = ask(self.sight(peer_m), flat_m[own])
        return found.reshape(peer.shape)

    def _new_sight(self, peer_m: complex) -> Sight:
        antenna_m = self._antenna_m or float(self._city.antenna_m(np.array([peer_m]))[0])
        # The margin is not kept from this box, so it lies that much beyond the UAV's.
        box_m = self._box_m + 1.1 * self._margin_m + 2
        seen_m = outline_seen_m(self._city.walls, peer_m, antenna_m, self._height_m, box_m)
        return Sight(peer_m, seen_m, self._margin_m, self.curves[0].height_m, self._free_m)

    def _free_m(self, points_m: Points) -> Points:
        x_m, y_m = np.clip([points_m.real, points_m.imag], -self._box_m, self._box_m)
        return self._sky.nearest_m(x_m + 1j * y_m)
