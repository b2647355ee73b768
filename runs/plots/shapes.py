"""Shapely geometries on a map."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from models.zones import parts_of


def fill(axes: Axes, shapes: Sequence[Any], name: str, **look: Any) -> None:
    """One patch for all. A line is drawn there and back, so it encloses nothing."""
    paths = []
    for part in (part for shape in shapes for part in parts_of(shape.normalize())):
        if part.geom_type == "Polygon":
            paths += [Path(ring.coords, closed=True) for ring in (part.exterior, *part.interiors)]
        elif part.geom_type == "LineString":
            paths.append(Path([*part.coords, *part.coords[::-1]]))
        else:
            axes.plot(*part.coords[0], "+", color=look["edgecolor"])
    if paths:
        axes.add_artist(
            PathPatch(Path.make_compound_path(*paths), label=name, **{"zorder": 0.9} | look)
        )
