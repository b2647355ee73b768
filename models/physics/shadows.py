"""What walls hide from an antenna.

With a wall's top at h and an antenna at z, its shadow at height H begins max((H - z) / (h - z), 1)
times as far from the antenna, and runs outward. So what the antenna sees at H is star-shaped: along
each ray, all up to the nearest of those moved walls.
"""

from typing import Any

import numpy as np
import shapely

from models.arrays import Floats, Indices, Mask, Points, as_pairs
from models.buildings import City, Walls

_SECTORS = 1024
# Rounding leaves cracks this narrow between walls that meet.
_CRACK_RAD = 1e-9


def outline_seen_m(
    walls: Walls, peer_m: complex, antenna_m: float, height_m: float, box_m: float
) -> Points:
    """The corners of what an antenna sees at a height, within the square of half-width `box_m`."""
    first_m, last_m = _moved_m(walls, peer_m, antenna_m, height_m)
    box_corners_m = box_m * (1 + 1j) * 1j ** np.arange(5) - peer_m
    first_m, last_m = np.r_[first_m, box_corners_m[:-1]], np.r_[last_m, box_corners_m[1:]]
    # Each runs anticlockwise from here on, and one that points at the antenna hides nothing.
    turn = cross(first_m, last_m)
    first_m, last_m = np.where(turn > 0, [first_m, last_m], [last_m, first_m])[:, abs(turn) > 1e-9]
    matters = _may_be_nearest(first_m, last_m)
    return peer_m + _nearest_along_rays_m(first_m[matters], last_m[matters])


def overhead_gaps_m(city: City, peers_m: Points, height_m: float, most_m: float) -> Floats:
    """How far the point over each GN is from a shadow, or `most_m` if that is less."""
    peer, wall = city.wall_tree.query(shapely.points(as_pairs(peers_m)), "dwithin", most_m)
    antenna_m, (first_m, last_m, top_m) = (
        city.antenna_m(peers_m)[peer],
        (w[wall] for w in city.walls),
    )
    is_above = top_m > antenna_m
    scale = _scale(top_m[is_above], antenna_m[is_above], height_m)
    gaps_m = scale * _gaps_m(first_m - peers_m[peer], last_m - peers_m[peer])[is_above]
    np.minimum.at(least_m := np.full(len(peers_m), most_m), peer[is_above], gaps_m)
    return least_m


def see_mast(city: City, gn_m: Points, mast_m: float) -> Mask:
    """Whether the line from each GN's antenna to one `mast_m` over the BS clears every wall."""
    lines = shapely.linestrings(as_pairs(np.c_[np.zeros_like(gn_m), gn_m]))
    gn, wall = city.wall_tree.query(lines, "intersects")
    first_m, last_m, top_m = (each[wall] for each in city.walls)
    with np.errstate(divide="ignore", invalid="ignore"):
        along = cross(first_m, last_m - first_m) / cross(gn_m[gn], last_m - first_m)
        line_m = mast_m + along * (city.antenna_m(gn_m)[gn] - mast_m)
    is_blocked = (along > 0) & (along < 1) & (top_m > line_m)
    return np.bincount(gn[is_blocked], minlength=len(gn_m)) == 0


def cross(first: Points, second: Points) -> Floats:
    """The cross product of x + iy. A complex product would not give equal vectors exactly 0."""
    return first.real * second.imag - first.imag * second.real


def _scale(top_m: Floats, antenna_m: Floats | float, height_m: float) -> Floats:
    return np.maximum((height_m - antenna_m) / (top_m - antenna_m), 1)


def _moved_m(walls: Walls, peer_m: complex, antenna_m: float, height_m: float) -> Any:
    """Both ends of where each shadow begins, from the antenna."""
    is_above = walls.top_m > antenna_m
    ends_m = np.array([walls.first_m[is_above], walls.last_m[is_above]]) - peer_m
    return ends_m * _scale(walls.top_m[is_above], antenna_m, height_m)


def _gaps_m(first_m: Points, last_m: Points) -> Floats:
    """The distance from 0 to each wall."""
    along_m = last_m - first_m
    nearest = -(first_m * along_m.conj()).real / np.maximum(np.abs(along_m) ** 2, 1e-300)
    return np.abs(first_m + nearest.clip(0, 1) * along_m)


def _may_be_nearest(first_m: Points, last_m: Points) -> Indices:
    """Nearly all walls lie wholly behind others, and a coarse buffer of depths shows that."""
    start = (np.angle(first_m) / (2 * np.pi) + 1) * _SECTORS
    end = start + np.angle(last_m / first_m) / (2 * np.pi) * _SECTORS
    counts = end.astype(int) - start.astype(int) + 1
    wall, offsets = np.repeat(np.arange(len(counts)), counts), counts.cumsum() - counts
    sector = np.arange(len(wall)) - offsets[wall] + start.astype(int)[wall]
    is_whole = (start[wall] <= sector) & (sector + 1 <= end[wall])
    far_m, depth_m = np.maximum(np.abs(first_m), np.abs(last_m)), np.full(_SECTORS, np.inf)
    np.minimum.at(depth_m, sector[is_whole] % _SECTORS, far_m[wall[is_whole]])
    deepest_m = np.maximum.reduceat(depth_m[sector % _SECTORS], offsets)
    return np.flatnonzero(_gaps_m(first_m, last_m) <= deepest_m)


def _nearest_along_rays_m(first_m: Points, last_m: Points) -> Points:
    """Between two angles at which walls end or cross, one wall is the nearest throughout."""
    along_m, turn = last_m - first_m, cross(first_m, last_m)
    angles_rad = np.unique(np.angle(np.r_[first_m, last_m]))
    while True:
        spans_rad = np.c_[angles_rad, np.r_[angles_rad[1:], angles_rad[0] + 2 * np.pi]]
        spans_rad = spans_rad[np.ptp(spans_rad, axis=1) > _CRACK_RAD]
        middles, rays = np.exp(1j * spans_rad.mean(axis=1))[:, None], np.exp(1j * spans_rad)
        span, wall = np.nonzero((cross(first_m, middles) > 0) & (cross(middles, last_m) > 0))
        reach_m = np.full((len(rays), 2, len(turn)), np.inf)
        reach_m[span, :, wall] = np.abs(turn[wall, None] / cross(rays[span], along_m[wall, None]))
        one, other = reach_m.argmin(axis=2).T
        with np.errstate(all="ignore"):
            way = cross(first_m[other] - first_m[one], along_m[other]) / cross(
                along_m[one], along_m[other]
            )
            past_rad = np.angle((first_m[one] + way * along_m[one]) / rays[:, 0])
        is_new = (past_rad > _CRACK_RAD) & (past_rad < np.ptp(spans_rad, axis=1) - _CRACK_RAD)
        if not is_new.any():
            break
        angles_rad = np.union1d(
            angles_rad, np.angle(rays[is_new, 0] * np.exp(1j * past_rad[is_new]))
        )
    nearest = reach_m.sum(axis=1).argmin(axis=1)
    corners_m = rays * reach_m[np.arange(len(rays)), :, nearest]
    is_corner = np.c_[nearest != np.roll(nearest, 1), nearest != np.roll(nearest, -1)]
    return corners_m[is_corner]
