"""The baseline of UAVs on fixed circles."""

from models.physics.lap import Lap
from solvers.flight.strategy import World
from solvers.modes.baseline import PatrolMode
from solvers.search.laps import best_circles


class Circling(PatrolMode):
    """Each UAV flies its best circle at V_min. That may be so tight that it only loiters."""

    name = "circle"
    legend = "circling UAVs"

    def laps(self, world: World, bs_weight: float) -> list[Lap]:
        uavs = world.scenario.swarm.uavs
        circles = best_circles(world.physics, world.requests, uavs, bs_weight)
        return [Lap.circle(world.physics.sky, *circle) for circle in circles]
