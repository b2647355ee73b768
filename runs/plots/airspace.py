"""The ground of every map: the cell, buildings, zones and their clearance, fence and wind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from models.buildings import city_of
from models.scenario import Airspace, Scenario
from models.zones import Obstacle, grown, obstacles_of, square
from runs.plots.shapes import fill
from runs.plots.style import GREY, draw, label

_ZONE = "#8C2D2D"
_MOST_NAMED, _LONGEST_NAME = 12, 24
# The wind's arrow lies in a corner that the cell leaves empty, in fractions of the axes.
_ARROW_AT, _ARROW_LENGTH = 0.09 + 0.875j, 0.09


def draw_map(axes: Axes, scenario: Scenario, title: str) -> None:
    """All that a scenario says of the place, under whatever is drawn next."""
    axes.add_patch(Circle((0, 0), scenario.cell.radius_m, fill=False, color=GREY, linewidth=1))
    draw(axes, 0, "^", "black", "BS", markeredgecolor="white", markersize=9, zorder=4)
    limits = (-1.06 * scenario.cell.radius_m, 1.06 * scenario.cell.radius_m)
    label(axes, "x (m)", "y (m)", title, xlim=limits, ylim=limits, aspect="equal")
    if city := city_of(scenario):
        from runs.plots.buildings import draw_buildings

        draw_buildings(axes, city)
    if obstacles := obstacles_of(scenario):
        _draw_obstacles(axes, obstacles, scenario.airspace.clearance_m)
    if scenario.airspace.wind_mps:
        _draw_wind(axes, scenario.airspace)


def _draw_obstacles(axes: Axes, obstacles: Sequence[Obstacle], clearance_m: float) -> None:
    import shapely

    zones = [each for each in obstacles if not each.is_fence]
    shapes = [grown(each.shape, each.keep_m - clearance_m) for each in zones]
    beyond = [each.shape for each in obstacles if each.is_fence]
    margin = shapely.union_all([grown(each.shape, each.keep_m) for each in obstacles])
    if clearance_m:
        name = f"clearance of {clearance_m:g} m"
        fill(axes, [margin], name, fill=False, edgecolor=_ZONE, linestyle="--", linewidth=0.6)
    fill(axes, shapes, "no-fly zone", facecolor=(_ZONE, 0.25), edgecolor=_ZONE, linewidth=0.8)
    fill(axes, beyond, "beyond the fence", facecolor=(GREY, 0.2), edgecolor="black", linewidth=0.8)
    in_view = shapely.intersection(shapes, square(0.95 * axes.get_xlim()[1]))
    for zone, shape in zip(zones, in_view, strict=True):
        if len(zones) <= _MOST_NAMED and not shape.is_empty:
            name = zone.name[:_LONGEST_NAME] + "…" * (len(zone.name) > _LONGEST_NAME)
            look: dict[str, Any] = {"color": _ZONE, "fontsize": 8, "ha": "center", "va": "bottom"}
            x_m, y_m = shape.point_on_surface().coords[0]
            axes.text(x_m, y_m, name, parse_math=False, **look)


def _draw_wind(axes: Axes, airspace: Airspace) -> None:
    half = np.sign(airspace.wind_xy_mps) * _ARROW_LENGTH / 2
    head, tail = ((each.real, each.imag) for each in (_ARROW_AT + half, _ARROW_AT - half))
    axes.annotate("", head, tail, "axes fraction", arrowprops={"arrowstyle": "-|>", "color": "k"})
    name = f"wind {airspace.wind_mps:g} m/s from {airspace.wind_from_deg:g}°"
    axes.text(0.015, 0.985, name, transform=axes.transAxes, fontsize=8, va="top")
