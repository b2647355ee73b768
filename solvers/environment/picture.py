"""One frame of an episode. Pillow draws it many times faster than Matplotlib would."""

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from models.arrays import Points, as_pairs
from models.scenario import FLIGHT_BOX
from solvers.environment.steered import Steered
from solvers.flight.links import Hop

_PIXELS, _CORNERS_OF_TRAIL = 512, 60
_PALE = "#dddddd"
_GREY, _BLUE, _ORANGE, _GREEN, _RED = "#999999", "#0072b2", "#e69f00", "#009e73", "#d55e00"


def picture(steered: Steered) -> NDArray[np.uint8]:
    """The map, the BS in black, GNs in green, and the UAV in the colour of its phase."""
    physics, link = steered.world.physics, steered.link
    image = Image.new("RGB", (_PIXELS, _PIXELS), "white")
    draw, box_m = ImageDraw.Draw(image), FLIGHT_BOX * physics.radius_m

    def pixels(points_m: Points | complex) -> list[float]:
        return as_pairs((np.conj(points_m) / box_m + 1 + 1j) * _PIXELS / 2).ravel().tolist()

    def dot(point_m: complex, colour: str, radius: int) -> None:
        x, y = pixels(point_m)
        draw.ellipse((x - radius, y - radius, x + radius, y + radius), colour)

    draw.ellipse(pixels(physics.radius_m * np.array([-1 + 1j, 1 - 1j])), outline=_GREY)
    for footprint in shapely.get_parts(physics.city.footprints) if physics.city else ():
        draw.polygon(pixels(shapely.get_coordinates(footprint.exterior) @ [1, 1j]), _PALE)
    for obstacle in physics.sky.obstacles:
        for ring in shapely.get_parts(obstacle.shape.buffer(obstacle.keep_m).boundary):
            draw.line(pixels(shapely.get_coordinates(ring) @ [1, 1j]), _RED, width=2)
    dot(0j, "black", 5)
    for request in steered.waiting:
        dot(request.gn_m, _GREEN, 3)
    if link:
        dot(link.request.gn_m, _GREEN, 6)
    colour = _GREY if link is None else _BLUE if link.hop == Hop.DECODE else _ORANGE
    draw.line(pixels(np.array(steered.uav.flown.points_m[-_CORNERS_OF_TRAIL:])), colour, width=2)
    dot(steered.here_m, colour, 6)
    return np.array(image)
