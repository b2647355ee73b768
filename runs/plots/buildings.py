"""Buildings on a map, by height, and where a relay's two peers are in sight."""

from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from models.buildings import City
from models.physics.curves import Physics
from models.relay.guesses.sighted import sight_link
from models.scenario import FLIGHT_BOX
from models.zones import square
from runs.plots.shapes import fill
from runs.plots.style import BLUE, ORANGE


def draw_buildings(axes: Axes, city: City) -> None:
    """In up to four greys, darker with height."""
    top_m = float(np.quantile(city.heights_m, 0.9)) if len(city.heights_m) else 1
    steps_m = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, top_m)[:4]
    for at, (low_m, high_m) in enumerate(pairwise([*steps_m, np.inf])):
        name = f"buildings of {low_m:g} to {high_m:g} m".replace("to inf m", "m and more")
        own = city.footprints[(low_m <= city.heights_m) & (city.heights_m < high_m)]
        grey = colormaps["Greys"](0.2 + 0.17 * at)
        fill(axes, own, name, facecolor=grey, linewidth=0, zorder=0.6 + at / 100)


def draw_sight(axes: Axes, physics: Physics, gn_m: complex) -> None:
    """The GN's sight is small and the BS's is large, so the one is filled and the other's lack."""
    of_gn, of_bs = (
        sight_link(link).sight(peer_m).exact.shape
        for link, peer_m in ((physics.decode, gn_m), (physics.forward, 0j))
    )
    hidden = square(FLIGHT_BOX * physics.radius_m) - of_bs
    fill(axes, [of_gn], "GN in sight", facecolor=(BLUE, 0.25), edgecolor=BLUE, linewidth=0.5)
    fill(
        axes, [hidden], "BS out of sight", facecolor=(ORANGE, 0.2), edgecolor=ORANGE, linewidth=0.5
    )
