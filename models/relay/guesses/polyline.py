"""Put the nodes of an arc on a way, which may have more corners than it has nodes, or fewer."""

import numpy as np

from models.arrays import Floats, Points
from models.physics.sky import Sky


def cut_corners(sky: Sky, way_m: Points, elements: int) -> Points:
    """A way with at most so many legs. It keeps clear if that can be done by going wider."""
    while len(way_m) - 1 > elements:
        # Where a way bends twice to one side, the legs before and after can be drawn on to meet.
        legs_m = np.diff(way_m)
        before, between, after = legs_m[:-2], legs_m[1:-1], legs_m[2:]
        with np.errstate(all="ignore"):
            onward = _cross(between, after) / _cross(before, after)
            back = _cross(before, between) / _cross(before, after)
            longer_m = onward * np.abs(before) + back * np.abs(after) - np.abs(between)
        meet = np.flatnonzero((onward >= 0) & (back >= 0) & np.isfinite(longer_m))
        wider = (
            np.r_[way_m[: at + 1], way_m[at + 1] + onward[at] * before[at], way_m[at + 3 :]]
            for at in meet[longer_m[meet].argsort()]
        )
        if (clear_m := next((each for each in wider if not sky.breach(each)), None)) is not None:
            way_m = clear_m
        else:
            way_m = np.delete(way_m, 1 + np.abs(_cross(legs_m[:-1], legs_m[1:])).argmin())
    return way_m


def spread_nodes(way_m: Points, taus: Floats) -> Points:
    """A node for each tau: one on each corner, and the others spaced as the taus are."""
    reached_m = np.r_[0, np.abs(np.diff(way_m)).cumsum()]
    if not reached_m[-1]:
        return np.full(len(taus), way_m[0])
    nodes, last = [0], len(taus) - 1
    for corner in range(1, len(way_m) - 1):
        nearest = np.abs(taus - reached_m[corner] / reached_m[-1]).argmin()
        nodes.append(min(max(nearest, nodes[-1] + 1), last - (len(way_m) - 1 - corner)))
    return np.interp(taus, taus[[*nodes, last]], way_m)


def _cross(first: Points, second: Points) -> Floats:
    return (first.conj() * second).imag
