"""The paper's way of flying: a request that finds its UAV busy goes to the BS."""

from solvers.flight.strategies.single_relays import SingleRelays
from solvers.flight.strategy import Strategy, World
from solvers.modes.mode import Mode


class ToBs(Mode):
    """Nobody waits."""

    name = "bs"

    def strategy(self, world: World) -> Strategy:
        return SingleRelays(world)
