"""The mean throughput of a link along straight steps."""

import math
from functools import cache

import numpy as np

from models.arrays import Floats, Points
from models.physics.channel import Link

_GAUSS_POINTS = 4
_PANELS_A_HEIGHT = 10
_MAX_PANELS = 1024


def mean_rates_mbps(link: Link, from_peer_m: Points) -> Floats:
    """Mean throughput along each straight step between points given relative to the peer."""
    if link.corners_m is not None:
        return _between_corners(link, link.corners_m, from_peer_m)
    steps_m = from_peer_m[1:] - from_peer_m[:-1]
    panel_m = link.height_m / _PANELS_A_HEIGHT
    panels = 2 ** math.ceil(math.log2(max(np.abs(steps_m).max() / panel_m, 4)))
    shares, weights = _composite_gauss(min(panels, _MAX_PANELS))
    return link.rate_mbps(np.abs(from_peer_m[:-1, None] + steps_m[:, None] * shares)) @ weights


def _between_corners(link: Link, corners_m: Floats, from_peer_m: Points) -> Floats:
    """Cut each step wherever its distance crosses a corner. Even panels would straddle a jump."""
    means_mbps = link.rate_mbps(np.abs(from_peer_m[:-1]))
    shares, weights = _composite_gauss(1)
    for step, move_m in enumerate(np.diff(from_peer_m).tolist()):
        # In the step's own frame it runs along x at height `aside_m`, and the peer is at 0.
        start_m = from_peer_m[step] * (abs(move_m) / move_m if move_m else 1)
        first_m, last_m, aside_m = start_m.real, start_m.real + abs(move_m), abs(start_m.imag)
        if last_m == first_m:
            continue
        nearest_m = max(first_m, -last_m, 0)
        low, high = np.searchsorted(
            corners_m, np.hypot([nearest_m, max(-first_m, last_m)], aside_m)
        )
        crossed_m = np.sqrt(np.maximum(corners_m[low:high] ** 2 - aside_m**2, 0))
        cuts_m = np.concatenate([-crossed_m[::-1], [0], crossed_m])
        cuts_m = np.concatenate(
            [[first_m], cuts_m[(first_m < cuts_m) & (cuts_m < last_m)], [last_m]]
        )
        widths_m = np.diff(cuts_m)
        along_m = cuts_m[:-1, None] + widths_m[:, None] * shares
        rates_mbps = link.rate_mbps(np.sqrt(along_m**2 + aside_m**2))
        means_mbps[step] = widths_m @ rates_mbps @ weights / (last_m - first_m)
    return means_mbps


@cache
def _composite_gauss(panels: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    shares = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels
    return shares, np.tile(weights, panels) / (2 * panels)
