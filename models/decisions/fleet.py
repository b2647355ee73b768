"""The UAVs of a policy together: which plan each flies, and whose own a request is."""

import numpy as np

from models.decisions.grids.cluster import Cluster
from models.decisions.grids.grid import Grid
from models.decisions.grids.line import LineGrid
from models.decisions.grids.nodes import NodeGrid
from models.decisions.grids.route import RouteGrid
from models.decisions.grids.sector import SectorGrid
from models.decisions.plan import Plan
from models.scenario import Scenario

_GOLDEN_RATIO = (5**0.5 - 1) / 2


def grid_of(scenario: Scenario, cluster: Cluster | None = None, sectors: int | None = None) -> Grid:
    """The grid of a cluster on its route or its line, or else of a sector of the even disc."""
    if cluster is None:
        return SectorGrid(scenario, sectors)
    if cluster.among_buildings:
        return NodeGrid(scenario, cluster)
    return (RouteGrid if len(cluster.route_m) else LineGrid)(scenario, cluster)


class Fleet:
    """The distinct `plans`, and each UAV's by its number from 1. Further UAVs copy the first."""

    def __init__(self, plans: tuple[Plan, ...], uavs: int) -> None:
        self.plans = plans
        self.by_number = {at + 1: plans[at % len(plans)] for at in range(uavs)}

    @property
    def posts_m(self) -> list[complex]:
        """Where each UAV comes to rest."""
        return [plan.post_m(number) for number, plan in self.by_number.items()]

    def owner(self, gn_m: complex, request: int) -> int:
        """The UAV whose sector or cluster holds a GN. Where several do, the requests take turns."""
        each = self.by_number.items()
        fractions = np.cumsum([plan.grid.fraction_at(gn_m, number) for number, plan in each])
        turn = (request * _GOLDEN_RATIO + 0.5) % 1
        return int(np.searchsorted(fractions, turn * fractions[-1], side="right")) + 1
