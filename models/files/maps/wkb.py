"""Well-known binary (WKB), with the curves and surfaces of ISO 13249 that Shapely cannot read."""

import struct
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from models.arrays import Floats
from models.files.maps.shapes import ARC_ERROR_M, Volume, arc_through, combined, line, polygon

_POINT, _LINE, _POLYGON, _ARCS, _COMPOUND_CURVE, _CURVE_POLYGON, _TRIANGLE = 1, 2, 3, 8, 9, 10, 17
_PLAIN = range(1, 7)
# Multi-parts of every kind, collections, polyhedral surfaces and TINs.
_GROUPS = (4, 5, 6, 7, 11, 12, 15, 16)


def wkb_volume(wkb: bytes, crs: str | None) -> Volume:
    """The shape as seen from above."""
    try:
        if _Reader(wkb).header() in _PLAIN:
            with suppress(shapely.errors.ShapelyError):  # as for a ring that is open or too short
                return Volume(shapely.force_2d(shapely.from_wkb(wkb)), crs)
        shape = (reader := _Reader(wkb)).shape()
    except struct.error:
        raise ValueError("its geometry is damaged or cut short") from None
    return Volume(shape, crs, error_m=ARC_ERROR_M * reader.has_arcs)


class _Reader:
    def __init__(self, wkb: bytes) -> None:
        self.wkb, self.at, self.order, self.axes = wkb, 0, "<", 2
        self.has_arcs = False

    def take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from(self.order + layout, self.wkb, self.at)
        self.at += struct.calcsize(self.order + layout)
        return values

    def count(self) -> int:
        return self.take("I")[0]

    def header(self) -> int:
        """The type. Its thousands, or else its two top bits, say whether points have Z and M."""
        self.order = "<" if self.take("B")[0] else ">"
        flags, code = divmod(self.count(), 1 << 30)
        thousands, kind = divmod(code, 1000)
        self.axes = 2 + (flags | thousands).bit_count()
        return kind

    def points(self, count: int) -> Floats:
        return np.reshape(self.take(f"{count * self.axes}d"), (count, self.axes))[:, :2]

    def shape(self) -> Any:
        if (kind := self.header()) in _GROUPS:
            return combined([self.shape() for _ in range(self.count())])
        if kind == _POINT:
            return None if np.isnan(xy := self.points(1)).all() else line(xy)
        if kind in (_POLYGON, _TRIANGLE):
            rings = [self.points(self.count()) for _ in range(self.count())]
        elif kind == _CURVE_POLYGON:
            rings = [self.curve(self.header()) for _ in range(self.count())]
        else:
            return line(self.curve(kind))
        return polygon(rings[0], rings[1:]) if rings else None

    def curve(self, kind: int) -> Floats:
        if kind == _LINE:
            return self.points(self.count())
        if kind == _COMPOUND_CURVE:
            pieces = [self.curve(self.header()) for _ in range(self.count())]
        elif kind == _ARCS:
            points = (self.points(self.count()) @ [1, 1j]).tolist()
            if points and (len(points) < 3 or len(points) % 2 == 0):
                raise ValueError(
                    f"its arcs have {len(points)} point(s), and need 3, 5, 7 and so on"
                )
            pieces = list(map(arc_through, points[::2], points[1::2], points[2::2]))
            self.has_arcs = True
        else:
            raise ValueError(f"its geometry is of the unknown WKB type {kind}")
        return np.concatenate([np.empty((0, 2)), *pieces])
