"""Where GNs are about the BS: a site's nodes, and the way to and from a map's coordinates."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from models.arrays import Floats, Indices, Mask, Points
from models.buildings import are_outdoors
from models.errors import InputError
from models.scenario import MAX_RADIUS_M, Cell, Scenario

if TYPE_CHECKING:
    from pyproj import CRS

# Coordinates rounded for a file can put a GN on the edge a little outside it.
EDGE_MARGIN = 1e-4
_EVEN_NODES = 4000
# Metres that all lie this many cell radii from 0, 0 are taken to be on a map grid.
_FAR_IN_RADII = 5
# Two readings agree within this fraction of their extent, and these metres of rounding.
_SCALE_MARGIN, _ROUNDING_M = 0.01, 15
_OTHER_GRIDS = (
    "A grid in feet or Web Mercator first needs its code, as in cell.crs=EPSG:3857; "
    "what follows is for true metres. "
)


class Site(NamedTuple):
    """Metres east and north of the BS, within the cell, and weights that sum to one."""

    gn_m: Points
    weight: Floats


class Positions(NamedTuple):
    """A file's own coordinates, x + iy or longitude + i latitude, and what to call each row.

    `units` says how they were read, and `doubt` what a refusal of them should also say.
    """

    points: Points
    in_degrees: bool
    name_of: Callable[[int], str]
    units: str = ""
    doubt: str = ""

    @property
    def is_known(self) -> Mask:
        """The rows that are neither gaps nor the 0, 0 of a receiver with no fix."""
        if not self.in_degrees:
            return np.isfinite(self.points)
        return _is_on_globe(self.points) & (self.points != 0)

    def only(self, rows: Indices) -> "Positions":
        """Some of the rows."""
        return self._replace(points=self.points[rows], name_of=lambda at: self.name_of(rows[at]))

    def disagreement(self, other: "Positions") -> str | None:
        """How two readings of the same rows differ, by more than a grid's origin and north."""
        rows = np.flatnonzero(self.is_known & other.is_known)
        if not len(rows):
            return None
        origin = (self if self.in_degrees else other).points[rows[0]]
        ours_m, theirs_m = (each._about_m(origin, each.points[rows]) for each in (self, other))
        scale = 1.0
        if not (self.in_degrees and other.in_degrees):
            ours_m, theirs_m = ours_m - ours_m.mean(), theirs_m - theirs_m.mean()
            if min(np.abs(ours_m).max(), np.abs(theirs_m).max()) < 1e-6:
                return None  # one fixed place, such as the receiver's
            scale = float(np.linalg.norm(ours_m) / np.linalg.norm(theirs_m))
            theirs_m *= np.exp(1j * np.angle(np.vdot(theirs_m, ours_m)))
        off_m = np.abs(ours_m - theirs_m)
        allowed_m = _SCALE_MARGIN * np.abs(ours_m).max()
        is_scaled = np.abs(ours_m - scale * theirs_m).max() < off_m.max() / 5
        if off_m.max() <= allowed_m + _ROUNDING_M and not (is_scaled and abs(scale - 1) > 0.2):
            return None
        if is_scaled:
            return f"their scale is {scale:.3g} times as large, as with feet or Web Mercator"
        row = self.name_of(rows[off_m.argmax()]).rpartition(", ")[2]
        return f"they are up to {off_m.max():,.0f} m apart, on {row}"

    def from_bs_m(self, cell: Cell, radius_advice: str = "") -> Points:
        """Metres east and north of the BS. A position outside the cell is refused with its cause.

        `radius_advice` is added to a fix that needs a larger cell.
        """
        bs = cell.bs_degrees if self.in_degrees else cell.bs_grid_m or 0j
        if bs is None:
            raise self._without_bs(cell, radius_advice)
        gn_m = self._about_m(bs, self.points)
        if not (is_outside := ~_is_inside(gn_m, cell)).any():
            return gn_m
        if not self.in_degrees:
            others_m = np.abs(self.points[self.points != 0])
            if bs and others_m.size and _is_inside(self.points, cell).all():
                raise self._error(
                    int(is_outside.argmax()),
                    "is outside the cell on the map grid; if the file is in metres from the BS, "
                    "use --set cell.bs_x_m=none --set cell.bs_y_m=none",
                )
            if not bs and others_m.min() > min(_FAR_IN_RADII * cell.radius_m, MAX_RADIUS_M):
                raise self._without_bs(cell, radius_advice)
        self._refuse_slips(bs, is_outside)
        row = int(np.abs(gn_m).argmax())
        keys = "cell.bs_lat and cell.bs_lon" if self.in_degrees else "cell.bs_x_m and cell.bs_y_m"
        fix = f"correct or delete the row, or say where the BS stands with {keys}"
        if (radius_m := math.ceil(abs(gn_m[row]))) <= MAX_RADIUS_M:
            fix += f", or hold every row with --set cell.radius_m={radius_m}{radius_advice}"
        raise self._error(
            row,
            f"lies {abs(gn_m[row]):.7g} m from the BS, outside the cell of {cell.radius_m:g} m "
            f"(rows outside: {is_outside.sum():,}); {fix}",
        )

    def _about_m(self, origin: complex, points: Points) -> Points:
        """Infinite for degrees that are not on the globe."""
        if not self.in_degrees:
            return points - origin
        return np.where(_is_on_globe(points), metres_of(points, origin), np.inf)

    def _refuse_slips(self, origin: complex, is_suspect: Mask) -> None:
        """Name a lost fix or a swap, since a larger cell would be the wrong cure for those."""
        for row in np.flatnonzero(is_suspect & (self.points == 0)).tolist():
            raise self._error(row, "is what a receiver writes when it has no fix; delete such rows")
        as_given_m = np.abs(self._about_m(origin, self.points))
        swapped_m = np.abs(self._about_m(origin, 1j * self.points.conj()))
        is_swapped = is_suspect & (swapped_m < np.minimum(as_given_m / 3, MAX_RADIUS_M))
        for row in np.flatnonzero(is_swapped).tolist():
            fix = "the two headings, or the BS's two settings" if is_swapped.all() else "them"
            raise self._error(row, f"seems to have its coordinates swapped; exchange {fix}")
        for row in np.flatnonzero(np.isinf(as_given_m)).tolist():
            raise self._error(
                row, "is not on the globe; write decimal degrees, and exchange the two if swapped"
            )

    def _without_bs(self, cell: Cell, radius_advice: str) -> InputError:
        """The settings for a BS at the centre of the positions."""
        usable = self.points[(self.points != 0) & np.isfinite(self._about_m(0j, self.points))]
        typical = complex(np.sort(usable)[len(usable) // 2]) if len(usable) else 0j
        around_m = self._about_m(typical, self.points)
        self._refuse_slips(typical, (self.points == 0) | (np.abs(around_m) > MAX_RADIUS_M))
        x_m, y_m = ((each.min() + each.max()) / 2 for each in (around_m.real, around_m.imag))
        if self.in_degrees:
            centre = complex(degrees_of(np.array([x_m + 1j * y_m]), typical)[0].round(6))
            settings = f"--set cell.bs_lat={centre.imag:.6f} --set cell.bs_lon={centre.real:.6f}"
            cause = "is in degrees"
        else:
            centre = complex(np.round(typical + x_m + 1j * y_m))
            settings = f"--set cell.bs_x_m={centre.real:.0f} --set cell.bs_y_m={centre.imag:.0f}"
            cause = f"lies {abs(self.points[0]):.7g} m from 0, 0, outside the cell"
        reach_m = math.ceil(np.abs(self._about_m(centre, self.points)).max())
        if reach_m > MAX_RADIUS_M:
            row = int(np.abs(around_m).argmax())
            return self._error(
                row,
                f"lies {abs(around_m[row]) / 1e3:,.0f} km from other rows, and a cell's radius is "
                f"at most {MAX_RADIUS_M / 1e3:g} km; keep only the rows around one BS",
            )
        settings += f" --set cell.radius_m={max(reach_m, cell.radius_m)}".removesuffix(".0")
        return self._error(
            0,
            f"{cause}, so say where the BS stands. {_OTHER_GRIDS * (not self.in_degrees)}"
            f"Every row is within {reach_m} m of the file's "
            f"centre. For a BS there, add {settings}{radius_advice * (reach_m > cell.radius_m)}",
        )

    def _error(self, row: int, cause: str) -> InputError:
        x, y = f"{self.points[row].real:.10g}", f"{self.points[row].imag:.10g}"
        shown = f"latitude {y}, longitude {x}" if self.in_degrees else f"x {x}, y {y}"
        doubt = f"{self.doubt}, so the degrees are read\n" * bool(self.doubt)
        return InputError(f"{doubt}{self.name_of(row)}: {shown} {cause}")


@lru_cache(maxsize=16)
def site_of(scenario: Scenario) -> Site | None:
    """The scenario's distinct nodes that have weight, or None if its requests are spread evenly."""
    if (nodes := scenario.traffic.nodes) is None:
        return None
    rows, weight = merged(nodes.points, np.array(nodes.weight))
    gn_m = (
        Positions(nodes.points, nodes.in_degrees, nodes.name_of).only(rows).from_bs_m(scenario.cell)
    )
    # A hair inside, since scaling to the radius itself can round to just beyond it.
    is_over = np.abs(gn_m) > scenario.cell.radius_m
    gn_m[is_over] *= (1 - 1e-12) * scenario.cell.radius_m / np.abs(gn_m[is_over])
    return Site(gn_m, weight / weight.sum())


@lru_cache(maxsize=16)
def nodes_of(scenario: Scenario) -> Site:
    """The site, or else points of equal weight that are spread evenly over the cell, outdoors."""
    if site := site_of(scenario):
        return site
    steps = np.arange(_EVEN_NODES) + 0.5  # they lie as a sunflower's seeds do
    radii_m = scenario.cell.radius_m * np.sqrt(steps / _EVEN_NODES)
    gn_m = (radii_m * np.exp(1j * np.pi * (3 - 5**0.5) * steps)).astype(complex)
    if not len(gn_m := gn_m[are_outdoors(scenario, gn_m)]):
        raise InputError("the buildings leave no open ground in the cell; give traffic.nodes")
    return Site(gn_m, np.full(len(gn_m), 1 / len(gn_m)))


def merged(points: Points, weight: Floats) -> tuple[Indices, Floats]:
    """The first row of each distinct place that has weight, in order, and its total weight."""
    rows = np.flatnonzero(weight)
    _, first, place = np.unique(points[rows], return_index=True, return_inverse=True)
    return rows[np.sort(first)], np.bincount(place, weight[rows]).astype(float)[first.argsort()]


def map_crs(name: str | None) -> "CRS | None":
    """The coordinate reference system of that name, if it ties coordinates to the globe."""
    if name is None:
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(name)
    except CRSError:
        return None
    is_defined = not crs.name.lower().startswith("undefined")  # a GeoPackage's word for none
    return crs if is_defined and (crs.is_projected or crs.is_geographic) else None


def from_crs(
    points: Points, unit_m: float | None, crs: "CRS", cell: Cell, name_of: Callable[[int], str]
) -> Positions:
    """Degrees, or metres if the BS is given on this grid alone and its metres are true.

    The `points` are in the CRS's own unit, or in metres if their file stated a unit, `unit_m`.
    """
    if unit_m and crs.is_projected:
        own_m = crs.axis_info[0].unit_conversion_factor
        points = points / (unit_m if math.isclose(unit_m, own_m, rel_tol=1e-4) else own_m)
    as_given = Positions(points, False, name_of, crs.name)
    positions = Positions(to_wgs84(points, crs), True, name_of, crs.name)
    is_lost = ~_is_on_globe(positions.points) & np.isfinite(points)
    if cell.crs and _is_inside(points, cell).all() and (crs.is_projected or is_lost.any()):
        raise as_given._error(
            0, f"seems to be in metres from the BS, not in {crs.name}; add --set cell.crs=none"
        )
    for row in np.flatnonzero(is_lost).tolist():
        raise as_given._error(row, f"is no place in {crs.name}; correct the row or the CRS")
    if crs.is_projected and cell.bs_degrees is None and cell.bs_grid_m is not None:
        around = to_wgs84(cell.bs_grid_m + np.array([0, 100, 100j]), crs)
        if np.allclose(np.abs(metres_of(around[1:], around[0])), 100, rtol=_SCALE_MARGIN):
            return as_given
        raise as_given._error(
            0,
            f"is in {crs.name}, whose unit is no true metre, so the BS must be in degrees. If "
            "cell.bs_x_m and cell.bs_y_m are in that unit, add "
            f"--set cell.bs_lat={around[0].imag:.7f} --set cell.bs_lon={around[0].real:.7f}",
        )
    return positions


def could_be_degrees(points: Points) -> bool:
    """Whether all are valid degrees in one order or the other."""
    points = points[np.isfinite(points)]
    nearer, farther = sorted(np.abs(each).max(initial=0) for each in (points.real, points.imag))
    return bool(nearer <= 90 and farther <= 360)


def look_like_degrees(points: Points, cell: Cell) -> bool:
    """Whether most rows would be one spot as metres, or lie by the BS as degrees."""
    points = points[np.isfinite(points) & (points != 0)]  # a receiver with no fix writes 0, 0
    is_valid = (np.minimum(abs(points.real), abs(points.imag)) <= 90) & (abs(points) <= 371)
    if 2 * is_valid.sum() <= len(points):
        return False
    if cell.bs_degrees is not None and abs(cell.bs_degrees) > 1:
        off = np.minimum(*(np.abs(each - cell.bs_degrees) for each in (points, 1j * points.conj())))
        if 2 * (off < 0.1).sum() >= len(points):
            return True
    centre = complex(np.median(points.real), np.median(points.imag))
    spread = np.sort(np.abs(points - centre))[len(points) // 2]
    # One fixed position is ordinary in metres, unless it is given to under a millimetre.
    axes = np.array([points.real, points.imag])
    is_fine = (axes != axes.round(0 if spread else 3)).any(axis=1).all()
    return bool(abs(centre) > 1 and spread < min(0.75, cell.radius_m / 50) and is_fine)


def metres_of(degrees: Points, bs_degrees: complex) -> Points:
    """Metres east and north of the BS, of places given as longitude + i latitude."""
    return _applied(_map_about(bs_degrees), degrees - 360 * np.trunc(degrees.real / 360))


def degrees_of(points_m: Points, bs_degrees: complex) -> Points:
    """The reverse."""
    return _applied(partial(_map_about(bs_degrees), inverse=True), points_m)


def to_wgs84(points: Points, crs: "CRS | str") -> Points:
    """Longitude + i latitude of places in any coordinate reference system."""
    return _applied(_transformer(crs).transform, points)


def datum_doubt(point: complex, crs: "CRS") -> str | None:
    """A note, if pyproj knows no shift from a CRS's datum to WGS 84 at a point, and makes none."""
    from pyproj.exceptions import ProjError

    to_wgs84(np.array([point]), crs)
    try:
        operation = _transformer(crs).get_last_used_operation()
    except ProjError:  # it had no choice to make
        operation = _transformer(crs)
    if "ballpark" not in operation.description.lower():
        return None
    return (
        f"pyproj knows no shift from its datum ({crs.datum.name if crs.datum else crs.name}) to "
        "WGS 84 here, so its positions may be hundreds of metres off; save it in WGS 84, or in a "
        "CRS with an EPSG code"
    )


def _map_about(origin: complex) -> Any:
    """The azimuthal equidistant map keeps each distance and bearing from its origin true."""
    from pyproj import Proj

    return Proj(proj="aeqd", lon_0=origin.real, lat_0=origin.imag, ellps="WGS84")


@lru_cache(maxsize=16)
def _transformer(crs: "CRS | str") -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


def _applied(transform: Callable[..., Any], points: Points) -> Points:
    """pyproj gets lists, since it would take an array of one value for a scalar."""
    return (
        np.column_stack(transform(points.real.tolist(), points.imag.tolist())).view(complex).ravel()
    )


def _is_inside(gn_m: Points, cell: Cell) -> Mask:
    return np.abs(gn_m) <= cell.radius_m * (1 + EDGE_MARGIN)


def _is_on_globe(degrees: Points) -> Mask:
    """Some files count longitude from 0 to 360, and a web map counts on as it is dragged."""
    return (np.abs(degrees.imag) <= 90) & (np.abs(degrees.real) <= 720)
