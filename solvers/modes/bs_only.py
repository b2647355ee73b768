"""The baseline with no UAV."""

from solvers.flight.strategies.patrol_relays import PatrolRelays
from solvers.flight.strategy import Strategy, World
from solvers.modes.baseline import BaselineMode


class BsOnly(BaselineMode):
    """Every request goes straight to the BS."""

    name = "bs"
    legend = "BS only"

    def strategy(self, world: World) -> Strategy:
        return PatrolRelays(world)
