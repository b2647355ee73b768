"""Put the nodes of an arc on a way among shadows, with a node wherever sight changes."""

from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Mask, Points
from models.physics.city_links import SightLink
from models.physics.sky import Sky
from models.relay.guesses.polyline import cut_corners

# A glimpse that moves less than this fraction of the payload is not worth an element.
_LEAST_WORTH = 0.004


class Pass(NamedTuple):
    """One arc's way past a peer. Throughput times length, times the next field, is payloads.

    The arc's `turn`, where the UAV may loiter, is its first point (0) or its last (-1). A pass that
    `is_blind` counts on no sight at all.
    """

    way_m: Points
    link: SightLink
    peer_m: complex
    payloads_per_mbps_m: float
    turn: int
    is_blind: bool = False


def elements_needed(arc: Pass) -> int:
    """One for each piece that is worth having, and one to spare."""
    return len(_pieces(arc, arc.way_m, 10**6)[1]) + 1


def marked_nodes(sky: Sky, arc: Pass, elements: int) -> tuple[Points, Mask]:
    """The nodes, and whether each element between them is in sight."""
    nodes_m, marks, worth = _pieces(arc, cut_corners(sky, arc.way_m, elements), elements)
    # Spare nodes go where most bits move, and after that along long pieces.
    need = worth * marks + 0.02 * np.abs(np.diff(nodes_m)) / arc.link.curves[0].height_m + 1e-9
    counts = np.ones(len(marks), dtype=int)
    for _ in range(elements - len(marks)):
        counts[(need / counts).argmax()] += 1
    places = np.interp(np.arange(elements + 1), np.r_[0, counts.cumsum()], np.arange(len(nodes_m)))
    return np.interp(places, np.arange(len(nodes_m)), nodes_m), marks.repeat(counts)


def _pieces(arc: Pass, way_m: Points, most: int) -> tuple[Points, Mask, Floats]:
    """The way cut where sight changes, less the glimpses that are worth least."""
    area, corners = arc.link.sight(arc.peer_m).inner, np.arange(len(way_m))
    cuts = np.union1d(corners, area.crossings(way_m))
    nodes_m = np.interp(cuts, corners, way_m)
    middles_m = (nodes_m[1:] + nodes_m[:-1]) / 2
    marks = area.contains(middles_m) & (not arc.is_blind)
    rates_mbps = arc.link.curves[0].rate_mbps(np.abs(middles_m - arc.peer_m))
    worth = arc.payloads_per_mbps_m * rates_mbps * np.abs(np.diff(nodes_m))
    rank = worth.copy()
    rank[arc.turn] = np.inf

    def is_node() -> Mask:
        return (cuts % 1 == 0) | np.r_[False, marks] | np.r_[marks, False]

    for piece in rank.argsort(kind="stable"):
        if rank[piece] >= _LEAST_WORTH and is_node().sum() <= most + 1:
            break
        marks[piece] = False
    kept = np.flatnonzero(is_node())
    return nodes_m[kept], marks[kept[:-1]], worth[kept[:-1]]
