"""Requests, and the links that carry them. A link makes progress only while it has a channel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar

import numpy as np

from models.arrays import Floats
from models.physics.path import FlightPath
from solvers.flight.clock import Event
from solvers.flight.uav import Aircraft, FreeFlier, SimulatedUav


class Hop(IntEnum):
    """Who sends to whom: GN to BS, GN to UAV, or UAV to BS."""

    DIRECT = 0
    DECODE = 1
    FORWARD = 2


@dataclass(eq=False, slots=True)
class Request:
    """One request and what becomes of it. `direct_s` is its delay on a channel to the BS."""

    number: int
    arrival_s: float
    gn_m: complex
    mbit: float
    direct_s: float
    found_free: bool = False
    uav: int = 0
    queued_s: float = 0.0
    delay_s: float = math.inf

    @property
    def gn_xy_m(self) -> tuple[float, float]:
        """The GN's position, as a policy takes it."""
        return self.gn_m.real, self.gn_m.imag


@dataclass(eq=False)
class OpenLink:
    """A link that needs a channel for a fixed time in all, as a direct upload does.

    `channel` is the one that it has had since `since_s`, and `end` the event that completes it.
    """

    request: Request
    hop: Hop
    uav: Aircraft | None
    done: Callable[[], None]

    # Whether it need not be looked at while it has no channel, since it steers no UAV.
    may_be_set_aside: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self.channel: int | None = None
        self.end: Event | None = None
        self.since_s, self._left_s = math.nan, self.request.direct_s

    def ends_m(self, now_s: float) -> tuple[complex, complex]:
        """Where the sender and the receiver are."""
        if self.uav is None:
            return self.request.gn_m, 0j
        uav_m = self.uav.path.at(now_s)
        return (self.request.gn_m, uav_m) if self.hop == Hop.DECODE else (uav_m, 0j)

    def time_left_s(self, now_s: float) -> float:
        """How much longer it needs a channel."""
        return self.end.time_s - now_s if self.end else self._left_s

    def left_mbit(self, now_s: float) -> float:
        """The bits still to send."""
        return self.request.mbit * self.time_left_s(now_s) / self.request.direct_s

    def start(self, now_s: float) -> float:
        """Begin to send, and say when the last bit will arrive."""
        return now_s + self._left_s

    def stop(self, now_s: float) -> None:
        """Cease to send."""
        self._left_s = self.time_left_s(now_s)


class UavLink(OpenLink):
    """A link with a UAV at one end, and a peer at the other: the GN or the BS."""

    uav: Aircraft
    may_be_set_aside = False

    def __post_init__(self) -> None:
        super().__post_init__()
        physics, is_decode = self.uav.physics, self.hop == Hop.DECODE
        self._link = physics.decode if is_decode else physics.forward
        self.peak_mbps = self._link.curves[0].peak_mbps
        self._peer_m = self.request.gn_m if is_decode else 0j

    @property
    def best_place_m(self) -> complex:
        """Over the peer, or as near to that as is in sight."""
        return complex(self._link.nearest_in_sight_m(np.array(self._peer_m), self._peer_m))

    def is_in_sight(self, uav_m: complex) -> bool:
        """Whether the peer is, from a place."""
        return bool(self._link.in_sight(uav_m, self._peer_m))

    def _along(self, path: FlightPath) -> tuple[Floats, Floats]:
        """Times along a path, and the bits that could be sent by each."""
        return self._link.cumulative_mbit(path.t_s, np.array(path.points_m), self._peer_m)


@dataclass(eq=False)
class PlannedLink(UavLink):
    """One phase of a solved relay. The UAV flies it while it has a channel, and else circles."""

    uav: SimulatedUav
    phase: FlightPath
    interrupted: Callable[[], object] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._left_s = self.phase.t_s[-1] - self.phase.t_s[0]

    def flown(self, now_s: float) -> FlightPath:
        """The part of the phase that is behind it."""
        first_s, last_s = self.phase.t_s[0], self.phase.t_s[-1]
        return self.phase.between(first_s, max(last_s - self.time_left_s(now_s), first_s))

    def left_mbit(self, now_s: float) -> float:
        return max(self.request.mbit - self._along(self.flown(now_s))[1][-1], 0)

    def start(self, now_s: float) -> float:
        reached_s, last_s = self.flown(now_s).t_s[-1], self.phase.t_s[-1]
        self.uav.resume(self.phase.between(reached_s, last_s).starting_at(now_s))
        return super().start(now_s)

    def stop(self, now_s: float) -> None:
        super().stop(now_s)
        self.uav.pause(now_s)
        if self.interrupted:
            self.interrupted()


@dataclass(eq=False)
class TourLink(UavLink):
    """A link of a UAV that goes its own way. Its bits are integrated along the UAV's path."""

    uav: FreeFlier
    _left_mbit: float
    _progress: tuple[Floats, Floats] | None = None

    def left_mbit(self, now_s: float) -> float:
        sent_mbit = np.interp(now_s, *self._progress) if self._progress else 0
        return max(self._left_mbit - float(sent_mbit), 0)

    def time_left_s(self, now_s: float) -> float:
        """At the throughput that it has here and now."""
        return self.left_mbit(now_s) / self.rate_mbps(self.uav.path.at(now_s))

    def start(self, now_s: float) -> float:
        path = self.uav.path
        t_s, mbit = self._along(path.between(now_s, max(path.t_s[-1], now_s)))
        if self._left_mbit < mbit[-1] / 4:  # a brief link calls for finer steps
            t_s, mbit = self._along(path.between(now_s, np.interp(2 * self._left_mbit, mbit, t_s)))
        if (missing_mbit := self._left_mbit - mbit[-1]) > 0:  # the UAV circles at the path's end
            t_s = np.append(t_s, t_s[-1] + missing_mbit / self.rate_mbps(path.points_m[-1]))
            mbit = np.append(mbit, self._left_mbit)
        self._progress = t_s, mbit
        return float(np.interp(self._left_mbit, mbit, t_s)) if self._left_mbit else now_s

    def stop(self, now_s: float) -> None:
        self._left_mbit, self._progress = self.left_mbit(now_s), None

    def rate_mbps(self, uav_m: complex) -> float:
        """The throughput with the UAV at a place."""
        return float(self._link.rate_mbps(uav_m, self._peer_m))
