"""The one clock of a simulation, and its queue of events."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum


class Rank(IntEnum):
    """The order of events at one time."""

    LINK = 0
    ARRIVAL = 1
    DECISION = 2


@dataclass(order=True, slots=True)
class Event:
    """Something to do at a time. Of two at one time, the lower rank goes first, then the older."""

    time_s: float
    rank: int
    number: int
    action: Callable[[], object] | None = field(compare=False)

    def cancel(self) -> None:
        """Leave it undone."""
        self.action = None


class Clock:
    """`now_s` jumps from one event to the next."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self._events: list[Event] = []
        self._numbers = itertools.count()

    def at(self, time_s: float, action: Callable[[], object], rank: Rank = Rank.LINK) -> Event:
        """Schedule `action`. One at an infinite time never happens."""
        event = Event(max(time_s, self.now_s), rank, next(self._numbers), action)
        if time_s < math.inf:
            heapq.heappush(self._events, event)
        return event

    def run(self, after_each: Callable[[], None], until_s: float = math.inf) -> None:
        """Carry out every event up to a time, with those that it schedules in turn."""
        while self._events and self._events[0].time_s <= until_s:
            event = heapq.heappop(self._events)
            if event.action:
                self.now_s = event.time_s
                event.action()
                after_each()
        if until_s < math.inf:
            self.now_s = until_s
