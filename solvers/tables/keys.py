"""A relay's key in the store, and the stored key that differs from it only by rounding."""

import math
import struct

import numpy as np
from scipy.spatial import KDTree

from models.arrays import Floats
from models.relay.task import Relay
from models.relay.tradeoff import time_weights

WHOLE_FLIGHT = b"flight"  # ends the key of a row that holds a path, and not just a cell
_FREE_END = -1.0
_NUMBERS, _NUMBERS_WITH_ANGLES = 5, 7
# Places within this distance are one, and so are time weights within a thousandth of that number.
_ROUNDING_M = 1e-6


def key_of(relay: Relay) -> bytes:
    """uav_m, gn_m, gn_deg, end_m and T as doubles, then uav_deg and end_deg if either is set."""
    end_m = _FREE_END if relay.end_m is None else relay.end_m
    numbers = [relay.uav_m, relay.gn_m, relay.gn_deg, end_m, relay.tradeoff]
    if relay.uav_deg or relay.end_deg is not None:
        numbers += [relay.uav_deg, math.inf if relay.end_deg is None else relay.end_deg]
    return struct.pack(f"<{len(numbers)}d", *numbers)


class NearKeys:
    """An index of keys by the places that they stand for.

    Rounding the numbers would not do: two can straddle a digit, and 180° is -180°.
    """

    def __init__(self, keys: list[object]) -> None:
        self._keys = [key for key in keys if isinstance(key, bytes) and _numbers(key)]
        self._tree = KDTree(_coordinates(self._keys), balanced_tree=False)

    def like(self, keys: list[bytes]) -> dict[int, bytes]:
        """By its place in `keys`, the indexed key that each all but equals, if it has one."""
        if not self._keys:
            return {}
        away_m, nearest = self._tree.query(_coordinates(keys), distance_upper_bound=_ROUNDING_M)
        return {at: self._keys[nearest[at]] for at in np.flatnonzero(np.isfinite(away_m)).tolist()}


def _numbers(key: bytes) -> bytes:
    """All seven, or none if the key is damaged."""
    numbers = key.removesuffix(WHOLE_FLIGHT)
    if len(numbers) == 8 * _NUMBERS:
        return numbers + struct.pack("<2d", 0, math.inf)
    return numbers * (len(numbers) == 8 * _NUMBERS_WITH_ANGLES)


def _coordinates(keys: list[bytes]) -> Floats:
    """x and y of the start, the GN and the end, the time weight, and the kinds of end and row."""
    numbers = np.frombuffer(b"".join(map(_numbers, keys)), "<f8").reshape(-1, _NUMBERS_WITH_ANGLES)
    uav_m, gn_m, gn_deg, end_m, tradeoff, uav_deg, end_deg = numbers.T
    is_point = np.isfinite(end_deg)
    angles_rad = np.radians([uav_deg, gn_deg, np.where(is_point, end_deg, 0)])
    with np.errstate(all="ignore"):
        places_m = np.array([uav_m, gn_m, end_m]) * np.exp(1j * angles_rad)
        kinds = is_point, [key.endswith(WHOLE_FLIGHT) for key in keys]
        columns = [*places_m.real, *places_m.imag, 1e3 * time_weights(tradeoff), *kinds]
    return np.nan_to_num(np.column_stack(columns)).clip(-1e100, 1e100)
