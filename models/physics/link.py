"""The throughput between a peer that stands still, a GN or the BS, and the place of the other end.

Whatever moves bits, or estimates them, asks one of the scenario's three links. Arrays of places and
of peers broadcast against each other.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from models.arrays import Floats, Points
from models.physics import along_path
from models.physics.channel import LinkCurve, is_silent
from models.physics.rate_fit import RateFit, fit_rate

_CAUTIOUS_STEPS, _LEAST_MBPS = 8192, 1e-9
_PANELS_A_HEIGHT, _MOST_PANELS = 100, 8192
_fit = lru_cache(maxsize=64)(fit_rate)


class Link(ABC):
    """It is in one of a few states, each with a curve of distance. `curves` has the best first.

    An implementation needs only `rate_mbps`. Where that is dear for each new peer, a search that
    could try thousands keeps to `peers_to_try`.
    """

    peers_to_try = 10**9

    def __init__(self, *curves: LinkCurve) -> None:
        self.curves = curves

    def __deepcopy__(self, memo: Any) -> "Link":
        return self  # the clone of a model shares what is dear to build

    @abstractmethod
    def rate_mbps(self, places_m: Any, peers_m: Any) -> Any:
        """The throughput at each place."""

    def in_sight(self, places_m: Any, peers_m: Any) -> Any:
        """Whether the link is in its best state at each place."""
        return np.ones(np.broadcast(places_m, peers_m).shape, dtype=bool)

    def nearest_in_sight_m(self, places_m: Points, peers_m: Any) -> Points:
        """Places near these at which it is, if there are any."""
        return places_m

    def best_rates_mbps(self, peers_m: Points) -> Floats:
        """About the most that each of a row of peers can get from a UAV."""
        return np.full(len(peers_m), self.curves[0].peak_mbps)

    def mean_rates_mbps(self, points_m: Points, peer_m: complex) -> Floats:
        """The mean throughput along each straight step from one point to the next."""
        steps = range(len(points_m))
        return np.diff(np.interp(steps, *self.cumulative_mbit(steps, points_m, peer_m)))

    def cumulative_mbit(
        self, t_s: Sequence[float], points_m: Points, peer_m: complex, panels: int | None = None
    ) -> tuple[Floats, Floats]:
        """Close times along a path through points at `t_s`, and the bits moved by each.

        Each step is cut into so many `panels`, or by default as many as accuracy needs.
        """
        lengths = np.abs(np.diff(points_m)) * _PANELS_A_HEIGHT / self.curves[0].height_m
        counts = (
            np.full(len(lengths), panels)
            if panels
            else lengths.clip(0, _MOST_PANELS).astype(int) + 1
        )
        steps = np.arange(len(points_m))
        cuts = np.interp(np.arange(counts.sum() + 1), np.r_[0, counts.cumsum()], steps)
        cuts = np.union1d(cuts, self._jumps(points_m, peer_m))
        middles_m, cuts_s = (
            np.interp((cuts[1:] + cuts[:-1]) / 2, steps, points_m),
            np.interp(cuts, steps, t_s),
        )
        return cuts_s, np.r_[0, (self.rate_mbps(middles_m, peer_m) * np.diff(cuts_s)).cumsum()]

    def _jumps(self, points_m: Points, peer_m: complex) -> Floats:
        """Where the throughput jumps along a path, counted in steps from its start."""
        return np.zeros(0)

    def fits(self, reach_m: float) -> tuple[RateFit, ...]:
        """The smooth form that the NLP needs: one for each state, out to a distance."""
        return tuple(_fit(curve, reach_m) for curve in self.curves)

    def time_s(self, places_m: Any, peers_m: Any, mbit: Any) -> Floats:
        """How long a transmission takes at each place: for ever, where there is no throughput."""
        rate_mbps = self.rate_mbps(places_m, peers_m)
        return np.where(is_silent(rate_mbps), np.inf, mbit / rate_mbps)

    def rough_rate_mbps(self, places_m: Points, peers_m: Any, reach_m: float) -> Floats:
        """`rate_mbps` for a search that tries many places, out to a distance."""
        return self.rate_mbps(places_m, peers_m)

    def cautious_rate_mbps(self, places_m: Points, peers_m: Points, reach_m: float) -> Floats:
        """The same where a place just past a fall must not look good. It is never zero."""
        return np.maximum(self.rate_mbps(places_m, peers_m), _LEAST_MBPS)


class DistanceLink(Link):
    """One curve serves every place: the equations' mean over line of sight, or a measured one."""

    def __init__(self, curve: LinkCurve) -> None:
        super().__init__(curve)
        self._curve = curve

    def rate_mbps(self, places_m: Any, peers_m: Any) -> Any:
        return self._curve.rate_mbps(abs(places_m - peers_m))

    def mean_rates_mbps(self, points_m: Points, peer_m: complex) -> Floats:
        return along_path.mean_rates_mbps(self._curve, points_m - peer_m)

    def cumulative_mbit(
        self, t_s: Sequence[float], points_m: Points, peer_m: complex, panels: int | None = None
    ) -> tuple[Floats, Floats]:
        if panels:
            return super().cumulative_mbit(t_s, points_m, peer_m, panels)
        return along_path.cumulative_mbit(self._curve, t_s, points_m - peer_m)

    def rough_rate_mbps(self, places_m: Points, peers_m: Any, reach_m: float) -> Floats:
        return self._curve.rough_rate_mbps(np.abs(places_m - peers_m), reach_m)

    def cautious_rate_mbps(self, places_m: Points, peers_m: Points, reach_m: float) -> Floats:
        per_step = _CAUTIOUS_STEPS / reach_m
        x, y = (
            (part(places_m) * per_step).astype(np.float32)
            - (part(peers_m) * per_step).astype(np.float32)
            for part in (np.real, np.imag)
        )
        steps = np.sqrt(x * x + y * y).astype(np.intp)
        return _lesser_rates_mbps(self._curve, reach_m).take(steps, mode="clip")


@lru_cache(maxsize=16)
def _lesser_rates_mbps(curve: LinkCurve, reach_m: float) -> Floats:
    """The lesser throughput at the two ends of each step."""
    rates_mbps = curve.rate_mbps(np.linspace(0, reach_m, _CAUTIOUS_STEPS + 1))
    return np.maximum(np.minimum(rates_mbps[1:], rates_mbps[:-1]), _LEAST_MBPS)
