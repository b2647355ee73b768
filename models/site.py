"""Where GNs are about the BS: a site's nodes, and the way to and from a map's coordinates."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Indices, Mask, Points
from models.errors import InputError
from models.scenario import MAX_RADIUS_M, Cell, Scenario

# Coordinates rounded for a file can put a GN on the edge a little outside it.
EDGE_MARGIN = 1e-4
_EVEN_NODES = 4000
# Metres that all lie this many cell radii from 0, 0 are taken to be on a map grid.
_FAR_IN_RADII = 5


class Site(NamedTuple):
    """Metres east and north of the BS, within the cell, and weights that sum to one."""

    gn_m: Points
    weight: Floats


class Positions(NamedTuple):
    """A file's own coordinates, x + iy or longitude + i latitude, and what to call each row."""

    points: Points
    in_degrees: bool
    name_of: Callable[[int], str]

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
        return np.where(_is_on_globe(points), _project(origin, points), np.inf)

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
            f"{cause}, so say where the BS stands. Every row is within {reach_m} m of the file's "
            f"centre. For a BS there, add {settings}{radius_advice * (reach_m > cell.radius_m)}",
        )

    def _error(self, row: int, cause: str) -> InputError:
        x, y = f"{self.points[row].real:.10g}", f"{self.points[row].imag:.10g}"
        shown = f"latitude {y}, longitude {x}" if self.in_degrees else f"x {x}, y {y}"
        return InputError(f"{self.name_of(row)}: {shown} {cause}")


@lru_cache(maxsize=16)
def site_of(scenario: Scenario) -> Site | None:
    """The scenario's distinct nodes that have weight, or None if its requests are spread evenly."""
    if (nodes := scenario.traffic.nodes) is None:
        return None
    rows, weight = merged(nodes.points, np.array(nodes.weight))
    positions = Positions(nodes.points[rows], nodes.in_degrees, lambda at: nodes.name_of(rows[at]))
    gn_m = positions.from_bs_m(scenario.cell)
    # A hair inside, since scaling to the radius itself can round to just beyond it.
    is_over = np.abs(gn_m) > scenario.cell.radius_m
    gn_m[is_over] *= (1 - 1e-12) * scenario.cell.radius_m / np.abs(gn_m[is_over])
    return Site(gn_m, weight / weight.sum())


def nodes_of(scenario: Scenario) -> Site:
    """The site, or else points of equal weight that are spread evenly over the cell."""
    steps = np.arange(_EVEN_NODES) + 0.5  # they lie as a sunflower's seeds do
    radii_m = scenario.cell.radius_m * np.sqrt(steps / _EVEN_NODES)
    gn_m = (radii_m * np.exp(1j * np.pi * (3 - 5**0.5) * steps)).astype(complex)
    return site_of(scenario) or Site(gn_m, np.full(_EVEN_NODES, 1 / _EVEN_NODES))


def merged(points: Points, weight: Floats) -> tuple[Indices, Floats]:
    """The first row of each distinct place that has weight, in order, and its total weight."""
    rows = np.flatnonzero(weight)
    _, first, place = np.unique(points[rows], return_index=True, return_inverse=True)
    return rows[np.sort(first)], np.bincount(place, weight[rows]).astype(float)[first.argsort()]


def degrees_of(points_m: Points, bs_degrees: complex) -> Points:
    """Longitude + i latitude of places given in metres east and north of the BS."""
    return _project(bs_degrees, points_m, inverse=True)


def _project(origin: complex, points: Points, inverse: bool = False) -> Points:
    """The azimuthal equidistant map keeps each distance and bearing from its origin true."""
    from pyproj import Proj

    projection = Proj(proj="aeqd", lon_0=origin.real, lat_0=origin.imag, ellps="WGS84")
    # pyproj would take an array of one value for a scalar.
    x, y = projection(points.real.tolist(), points.imag.tolist(), inverse=inverse)
    return np.column_stack([x, y]).view(complex).ravel()


def _is_inside(gn_m: Points, cell: Cell) -> Mask:
    return np.abs(gn_m) <= cell.radius_m * (1 + EDGE_MARGIN)


def _is_on_globe(degrees: Points) -> Mask:
    """Some files count longitude from 0 to 360."""
    return (np.abs(degrees.imag) <= 90) & (degrees.real >= -180) & (degrees.real <= 360)
