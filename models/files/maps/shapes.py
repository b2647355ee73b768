"""What every GIS format is read into, and the rules by which points become shapes."""

import cmath
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from models.arrays import Floats, as_pairs

WGS84 = "EPSG:4326"
# The chords that stand for an arc stray at most this far from it.
ARC_ERROR_M = 0.05
_MOST_M_PER_DEGREE = 112_000
_MOST_CHORDS = 100_000

Note = Callable[[str], None]


class Volume(NamedTuple):
    """A shape, or all within `radius_m` of it, between heights above the ground if known.

    `crs` is one that pyproj may know, or None if the file states none. The true outline lies
    within `error_m` of the shape's.
    """

    shape: Any
    crs: str | None = WGS84
    radius_m: float = 0.0
    floor_m: float | None = None
    ceiling_m: float | None = None
    error_m: float = 0.0


class Feature(NamedTuple):
    """Its `volumes` are parsed as they are read, so that the reader can name it in any fault.

    `layers` are all that hold it, from the outermost, and `member` is its file in an archive.
    """

    properties: dict[str, Any]
    volumes: Iterable[Volume]
    format: str
    layers: tuple[str, ...] = ()
    member: str = ""

    @property
    def layer(self) -> str:
        """The innermost."""
        return self.layers[-1]


def line(points: Floats) -> Any:
    """A line, or the point that is all there is of it."""
    return shapely.Point(points[0]) if len(points) == 1 else shapely.LineString(points)


def polygon(shell: Floats, holes: Iterable[Floats] = ()) -> Any:
    """Rings are closed, and a hole of under three points takes nothing away."""
    if len(shell) < 3:
        raise ValueError(f"an outline has {len(shell)} point(s) and needs 3")
    return shapely.Polygon(shell, [hole for hole in holes if len(hole) >= 3])


def polygons(shells: Sequence[Floats], holes: Sequence[Floats]) -> Any:
    """Each hole goes to the smallest shell round it. One that has none is an outline itself."""
    areas = [shapely.make_valid(polygon(shell)) for shell in shells]
    by_size = sorted(range(len(shells)), key=lambda at: areas[at].area)
    own: list[list[Floats]] = [[] for _ in shells]
    strays = []
    for hole in (hole for hole in holes if len(hole) >= 3):
        area = shapely.make_valid(polygon(hole))
        if (at := next((at for at in by_size if areas[at].covers(area)), None)) is None:
            strays.append(polygon(hole))
        else:
            own[at].append(hole)
    parts = [*map(polygon, shells, own), *strays]
    return parts[0] if len(parts) == 1 else combined(parts)


def combined(parts: Iterable[Any]) -> Any:
    """One shape of several, or None if there are none."""
    if not (parts := [part for part in parts if part is not None and not part.is_empty]):
        return None
    kind, *others = {part.geom_type for part in parts}
    if others or kind not in ("Point", "LineString", "Polygon"):
        return shapely.GeometryCollection(parts)
    return getattr(shapely, f"Multi{kind}")(parts)


def arc_through(start: complex, between: complex, end: complex) -> Floats:
    """Points along a circular arc. One that ends at its start has `between` opposite to that."""
    if start == end:
        return arc_about((start + between) / 2, start, end, is_clockwise=False)
    near, far = between - start, end - start
    turn = (near.conjugate() * far).imag
    if abs(turn) <= 1e-9 * abs(near) * abs(far):
        return as_pairs(np.array([start, between, end]))
    centre = start + (abs(near) ** 2 * far - abs(far) ** 2 * near) / (2j * turn)
    return arc_about(centre, start, end, is_clockwise=turn < 0)


def arc_about(centre: complex, start: complex, end: complex, is_clockwise: bool) -> Floats:
    """The same from its centre, with chords that keep within `ARC_ERROR_M`."""
    if start == centre:
        return as_pairs(np.array([start, end]))
    way = -1 if is_clockwise else 1
    sweep_rad = way * cmath.phase((end - centre) / (start - centre)) % math.tau or math.tau
    # Numbers that could be degrees are taken for them, which at worst gives more chords.
    unit_m = _MOST_M_PER_DEGREE if abs(start.real) <= 360 and abs(start.imag) <= 90 else 1
    chords = sweep_rad * math.sqrt(abs(start - centre) * unit_m / (8 * ARC_ERROR_M))
    if not chords <= _MOST_CHORDS:
        raise ValueError("an arc is larger than the globe")
    angles_rad = np.linspace(0, way * sweep_rad, max(math.ceil(chords), 4) + 1)[1:-1]
    return as_pairs(np.r_[start, centre + (start - centre) * np.exp(1j * angles_rad), end])
