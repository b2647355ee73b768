"""The throughput of a link along straight steps: its mean, and the bits that it has moved."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from models.arrays import Floats, Points
from models.physics.channel import LinkCurve

_GAUSS_POINTS = 4
_PANELS_A_HEIGHT = 10
_MAX_PANELS = 1024
# Bits are taken to accrue evenly within a panel, which calls for shorter ones.
_FINE_PANELS_A_HEIGHT, _FEWEST = 100, 32


def mean_rates_mbps(link: LinkCurve, from_peer_m: Points) -> Floats:
    """Mean throughput along each straight step between points given relative to the peer."""
    steps_m = from_peer_m[1:] - from_peer_m[:-1]
    if link.corners_m is not None:
        steps = zip(from_peer_m.tolist(), steps_m.tolist(), strict=False)
        return np.array([np.dot(*_pieces(link, *step)) for step in steps])
    panel_m = link.height_m / _PANELS_A_HEIGHT
    panels = 2 ** math.ceil(math.log2(max(np.abs(steps_m).max() / panel_m, 4)))
    fractions, weights = _composite_gauss(min(panels, _MAX_PANELS))
    return link.rate_mbps(np.abs(from_peer_m[:-1, None] + steps_m[:, None] * fractions)) @ weights


def cumulative_mbit(
    link: LinkCurve, t_s: Sequence[float], from_peer_m: Points
) -> tuple[Floats, Floats]:
    """Closely spaced times along a path through points at `t_s`, and the bits moved by each."""
    times_s, pieces_mbit = [np.array(t_s[:1])], [np.zeros(1)]
    for step, move_m in enumerate(np.diff(from_peer_m).tolist()):
        panels = min(abs(move_m) / link.height_m * _FINE_PANELS_A_HEIGHT, 8 * _MAX_PANELS)
        fractions, rates_mbps = _pieces(
            link, from_peer_m[step], move_m, int(panels) + _FEWEST, points=2
        )
        steps_s = fractions * (t_s[step + 1] - t_s[step])
        times_s.append(t_s[step] + steps_s.cumsum())
        pieces_mbit.append(steps_s * rates_mbps)
    return np.concatenate(times_s), np.concatenate(pieces_mbit).cumsum()


def _pieces(
    link: LinkCurve, start_m: complex, move_m: complex, panels: int = 1, points: int = _GAUSS_POINTS
) -> tuple[Floats, Floats]:
    """Each piece's fraction of one step, and its mean throughput.

    The step is cut wherever its distance crosses a corner. Even panels alone would straddle a jump.
    """
    # In the step's own frame it runs along x at height `aside_m`, and the peer is at 0.
    start_m *= abs(move_m) / move_m if move_m else 1
    first_m, last_m, aside_m = start_m.real, start_m.real + abs(move_m), abs(start_m.imag)
    if last_m == first_m:
        return np.ones(1), link.rate_mbps(np.abs([start_m]))
    cuts_m = np.linspace(first_m, last_m, panels + 1)
    if (corners_m := link.corners_m) is not None:
        reach_m = np.hypot([max(first_m, -last_m, 0), max(-first_m, last_m)], aside_m)
        low, high = np.searchsorted(corners_m, reach_m)
        crossed_m = np.sqrt(np.maximum(corners_m[low:high] ** 2 - aside_m**2, 0))
        crossed_m = np.concatenate([-crossed_m[::-1], [0], crossed_m])
        inside_m = crossed_m[(first_m < crossed_m) & (crossed_m < last_m)]
        cuts_m = np.sort(np.concatenate([cuts_m, inside_m]), kind="stable")
    fractions, weights = _composite_gauss(1, points)
    widths_m = np.diff(cuts_m)
    along_m = cuts_m[:-1, None] + widths_m[:, None] * fractions
    return widths_m / (last_m - first_m), link.rate_mbps(np.sqrt(along_m**2 + aside_m**2)) @ weights


@cache
def _composite_gauss(panels: int, points: int = _GAUSS_POINTS) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    fractions = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels
    return fractions, np.tile(weights, panels) / (2 * panels)
