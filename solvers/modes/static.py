"""The baseline of UAVs that hover."""

from models.physics.lap import Lap
from solvers.flight.strategy import World
from solvers.modes.baseline import PatrolMode
from solvers.search.laps import best_places


class Static(PatrolMode):
    """Each UAV stands still at its best place."""

    name = "static"
    legend = "hovering UAVs"

    def laps(self, world: World, bs_weight: float) -> list[Lap]:
        uavs = world.scenario.swarm.uavs
        places = best_places(world.physics, world.requests, uavs, bs_weight)
        return [Lap.hover(world.physics.sky, place.centre_m) for place in places]
