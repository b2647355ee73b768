"""The strategy of UAVs that keep to their laps. Each relays as many requests as have channels."""

import math
from collections.abc import Sequence
from functools import partial

from models.physics.lap import Lap
from solvers.flight.links import Hop, Request
from solvers.flight.strategies.patrol import Patrol, PatrolLink
from solvers.flight.strategy import Strategy, World
from solvers.flight.uav import Trip


class PatrolRelays(Strategy):
    """A request takes the way that should be quickest: one of the UAVs, if any, or the BS."""

    presolve_obstacle = "a baseline solves no relay"

    def __init__(self, world: World, laps: Sequence[Lap] = ()) -> None:
        super().__init__(world)
        uavs = (Patrol(number, world.physics, lap) for number, lap in enumerate(laps, start=1))
        self._relays = [_Relays(self, uav) for uav in uavs]

    @property
    def uavs(self) -> list[Patrol]:
        return [each.uav for each in self._relays]

    def arrive(self, request: Request) -> None:
        best_s, best = math.inf, next(iter(self._relays), None)
        for relays in self._relays:
            decode_s, forward_s = relays.takes_s(request)
            if (cost_s := decode_s * self._crowding(relays) + forward_s) < best_s:
                best_s, best = cost_s, relays
        request.found_free = not best or best.is_idle
        if best and best_s < request.direct_s:
            best.take(request)
        else:
            self.upload(request)

    def _crowding(self, relays: "_Relays") -> float:
        """How much more a link waits at a UAV than at the BS. Without reuse all wait alike."""
        channel = self.world.scenario.channel
        if channel.count is None or channel.reuse_m is None:
            return 1.0
        return max((relays.decoding + 1) / channel.count, 1) / self.channels.crowding


class _Relays:
    """The requests that one UAV holds."""

    def __init__(self, strategy: Strategy, uav: Patrol) -> None:
        self.uav, self._strategy, self._clock = uav, strategy, strategy.clock
        self.decoding = self._forwarding = 0
        self._began_s = 0.0
        self._delivered: list[int] = []

    @property
    def is_idle(self) -> bool:
        return not (self.decoding or self._forwarding)

    def takes_s(self, request: Request) -> tuple[float, float]:
        """How long each hop would take, with a channel to itself."""
        now_s = self._clock.now_s
        if math.isinf(decode_s := self._link(request, Hop.DECODE).takes_s(now_s)):
            return decode_s, 0
        return decode_s, self._link(request, Hop.FORWARD).takes_s(now_s + decode_s)

    def take(self, request: Request) -> None:
        if self.is_idle:
            self._began_s = self._clock.now_s
        request.uav = self.uav.number
        self.decoding += 1
        self._strategy.channels.open(self._link(request, Hop.DECODE))

    def _link(self, request: Request, hop: Hop) -> PatrolLink:
        done = self._decoded if hop == Hop.DECODE else self._forwarded
        return PatrolLink(request, hop, self.uav, partial(done, request))

    def _decoded(self, request: Request) -> None:
        self.decoding, self._forwarding = self.decoding - 1, self._forwarding + 1
        self._strategy.channels.open(self._link(request, Hop.FORWARD))

    def _forwarded(self, request: Request) -> None:
        now_s = self._clock.now_s
        self._forwarding -= 1
        self._strategy.deliver(request)
        self.uav.wait_until(now_s)
        self._delivered.append(request.number)
        if not self._forwarding:
            self.uav.end_trip(Trip(self._began_s, now_s, tuple(self._delivered)))
            self._began_s, self._delivered = now_s, []
