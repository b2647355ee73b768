"""Assign the channels to the links.

Two links may share a channel only if their receivers differ, and each sender is at least `reuse_m`
from the other's receiver. Links choose in order of time left, so a short one displaces a long one.
"""

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from models.scenario import Scenario
from solvers.flight.clock import Clock, Event
from solvers.flight.links import Hop, OpenLink
from solvers.flight.uav import Aircraft

# While UAVs that compete for channels move, the channels are assigned anew each time that one could
# have flown this fraction of its height. Links keep that much further apart, to be safe in between.
_REVIEW_IN_HEIGHTS = 0.04
# While no channel is shared, only the order of the links can go out of date.
_UNSHARED_SLACK = 5


class Grant(NamedTuple):
    """A spell in which one hop of a request had a channel. Unlimited channels all have number 0.

    `request` counts from 0, and `uav` and `channel` from 1. A direct upload has `uav` 0.
    """

    request: int
    hop: Hop
    uav: int
    channel: int
    began_s: float
    ended_s: float


class Channels:
    """The open links, and the log of which had a channel when."""

    def __init__(self, scenario: Scenario, clock: Clock) -> None:
        self.count, self._reuse_m = scenario.channel.count, scenario.channel.reuse_m
        self.grants: list[Grant] = []
        self._clock = clock
        self._margin_m = _REVIEW_IN_HEIGHTS * min(scenario.uav.height_m, scenario.cell.radius_m)
        self._active: dict[OpenLink, None] = {}
        # Links set aside with no channel, shortest first. In overload there are thousands.
        self._backlogs: dict[tuple[Hop, Aircraft | None], list[tuple[float, int, OpenLink]]] = (
            defaultdict(list)
        )
        # The key that each was filed under. With a moving UAV its time left has changed since.
        self._places: dict[OpenLink, tuple[float, int]] = {}
        self._is_stale = False
        self._review: Event | None = None

    @property
    def crowding(self) -> float:
        """How many links want each of the BS's channels, a new one included. It is 1 or more."""
        if self.count is None:
            return 1.0
        wanting = sum(len(each) for (hop, _), each in self._backlogs.items() if hop != Hop.DECODE)
        wanting += sum(link.hop != Hop.DECODE for link in self._active)
        return max((wanting + 1) / self.count, 1)

    def open(self, link: OpenLink) -> None:
        """Let a link compete for a channel until it is done."""
        self._active[link] = None
        if self.count is None:
            self._switch(link, 0)
        self._is_stale = True

    def close(self, link: OpenLink) -> None:
        """Take a link away, whether or not it is done."""
        if link in self._active:
            self._switch(link, None)
            del self._active[link]
        else:
            self._leave_backlog(link)
        self._is_stale = True

    def close_all(self) -> None:
        """End the log. Links are left only where the throughput is zero."""
        for link in list(self._active):
            self.close(link)

    @contextmanager
    def path_changing(self, links: list[OpenLink]) -> Iterator[None]:
        """Inside the block a UAV changes its path, and so when each of its `links` will end."""
        live = [link for link in links if link.channel is not None]
        for link in live:
            self._stop(link)
        yield
        for link in live:
            self._start(link)
        self._is_stale = True

    def assign(self) -> None:
        """Give the channels out anew, if anything has changed."""
        if self.count is None or not self._is_stale:
            return
        now_s, self._is_stale = self._clock.now_s, False
        # A receiver takes at most `count` links, so only the first few of a backlog have a chance.
        heads = dict.fromkeys(
            link for backlog in self._backlogs.values() for *_, link in backlog[: 2 * self.count]
        )
        left_s = {link: link.time_left_s(now_s) for link in (*self._active, *heads)}
        links = sorted(left_s, key=left_s.__getitem__)
        for link, channel in zip(links, self._choices(links, self.count), strict=True):
            if link in heads:
                if channel is None and left_s[link] == self._places[link][0]:
                    continue
                self._leave_backlog(link)
                self._active[link] = None
            self._switch(link, channel)
            if channel is None and link.may_be_set_aside:
                del self._active[link]
                self._places[link] = link.time_left_s(now_s), link.request.number
                insort(self._backlogs[link.hop, link.uav], (*self._places[link], link))
        if self._review:
            self._review.cancel()
        if len(links) > self.count:
            uavs = {link.uav for link in links if link.uav}
            moving_s = min((uav.path.moves_from_s(now_s) for uav in uavs), default=math.inf)
            in_use = [link.channel for link in links if link.channel]
            review_s = self._margin_m / max((uav.top_ground_mps for uav in uavs), default=1)
            review_s *= 1 if len(set(in_use)) < len(in_use) else _UNSHARED_SLACK
            self._review = self._clock.at(moving_s + review_s, self._mark_stale)

    def _choices(self, links: list[OpenLink], count: int) -> Iterator[int | None]:
        """A channel or None for each link in turn. Sets of links are bit masks over `links`."""
        if len(links) <= count:
            taken = {link.channel for link in links}
            if len(taken - {None}) == sum(link.channel is not None for link in links):
                free = (channel for channel in range(1, count + 1) if channel not in taken)
                yield from (link.channel or next(free) for link in links)
                return
        may_share = len(links) > count and self._reuse_m is not None
        clashes = self._clashes(links) if may_share else [-1] * len(links)
        users = dict.fromkeys(range(1, count + 1), 0)
        for at, (link, clash) in enumerate(zip(links, clashes, strict=True)):
            # Joining others where it can leaves whole channels for the links that come after.
            channel = min(
                (channel for channel in users if not users[channel] & clash),
                key=lambda channel: (not users[channel], channel != link.channel),
                default=None,
            )
            if channel:
                users[channel] |= 1 << at
            yield channel

    def _clashes(self, links: list[OpenLink]) -> list[int]:
        """For each link, those that it may not share a channel with."""
        senders_m, receivers_m = np.transpose([link.ends_m(self._clock.now_s) for link in links])
        receives = np.array(
            [link.uav.number if link.uav and link.hop == Hop.DECODE else 0 for link in links]
        )
        sends = np.array([link.hop == Hop.FORWARD for link in links])
        moving_ends = sends[:, None].astype(int) + (receives > 0)
        near = (
            np.abs(senders_m[:, None] - receivers_m) - self._margin_m * moving_ends < self._reuse_m
        )
        clash = near | near.T | (receives[:, None] == receives)
        rows = np.packbits(clash, axis=1, bitorder="little")
        return [int.from_bytes(row.tobytes(), "little") for row in rows]

    def _switch(self, link: OpenLink, channel: int | None) -> None:
        before, now_s = link.channel, self._clock.now_s
        if channel == before:
            return
        if before is not None and now_s > link.since_s:
            uav = link.uav.number if link.uav else 0
            self.grants.append(
                Grant(link.request.number, link.hop, uav, before, link.since_s, now_s)
            )
        link.channel, link.since_s = channel, now_s
        if before is None:
            self._start(link)
        elif channel is None:
            self._stop(link)

    def _start(self, link: OpenLink) -> None:
        link.end = self._clock.at(link.start(self._clock.now_s), partial(self._finish, link))

    def _stop(self, link: OpenLink) -> None:
        assert link.end
        link.stop(self._clock.now_s)
        link.end.cancel()
        link.end = None

    def _finish(self, link: OpenLink) -> None:
        self.close(link)
        link.done()

    def _leave_backlog(self, link: OpenLink) -> None:
        backlog = self._backlogs[link.hop, link.uav]
        del backlog[bisect_left(backlog, self._places.pop(link))]

    def _mark_stale(self) -> None:
        self._is_stale = True
