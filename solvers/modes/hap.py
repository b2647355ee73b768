"""The baseline of a high-altitude platform (HAP), which receives in place of the BS."""

import logging

from models.arrays import Floats, Points
from models.scenario import LINKS, Scenario
from solvers.flight.strategies.patrol_relays import PatrolRelays
from solvers.flight.strategy import Strategy, World
from solvers.modes.baseline import BaselineMode

_HEIGHT_M = 2000.0  # above the ground at the BS
_log = logging.getLogger(__name__)


class Hap(BaselineMode):
    """Every request goes straight to the platform, and has then arrived."""

    name = receiver = "hap"
    legend = "platform at 2 km"

    def strategy(self, world: World) -> Strategy:
        return _ToPlatform(world)

    def check(self, scenario: Scenario, extension: object) -> None:
        if any(getattr(scenario.channel.table, link) for link in LINKS):
            _log.warning(
                "--baseline hap follows the channel's equations, since no curve of channel.table "
                "is for a platform; its delays are not like for like with those on measured curves"
            )
        super().check(scenario, extension)


class _ToPlatform(PatrolRelays):
    def direct_s(self, gn_m: Points, mbit: Floats) -> Floats:
        return self.world.physics.link_to_mast(_HEIGHT_M).time_s(gn_m, 0, mbit)
