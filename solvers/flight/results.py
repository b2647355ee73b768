"""What a simulation gives: a log of its requests, and the estimates drawn from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from models.arrays import Floats, Indices, Mask
from models.decisions.requests import Requests
from solvers.flight.channels import Grant
from solvers.flight.estimates import Estimate, mean_estimate, percentile_estimate
from solvers.flight.uav import UavLog

_PERCENTILES = (50, 90, 99)
# Overload: the open requests grow by this factor from each third of the run to the next, and end up
# above a count and a share of all. Or else this share of requests found no UAV with room.
_GROWTH, _MANY_OPEN, _MANY_OPEN_SHARE, _MANY_TURNED_AWAY = 1.25, 20, 0.02, 0.25
_FEW, _FEW_SHARE = 30, 0.05
_UNKNOWN = Estimate(math.nan, math.nan)
_ROUNDING_S = 1e-7


@dataclass(frozen=True, eq=False)
class RequestLog:
    """One entry for each request. `uav` numbers the UAV that relayed it, from 1, or is 0.

    A request that `found_free` a UAV is scheduled, and so counts toward W. `queued_s` is its wait
    in a UAV's queue, which tours and baselines leave at 0.

    `flown_s` and `energy_j` are those of all UAVs together since the entry before. A delay is
    `transmitting_s`, while one of the request's links had a channel, and `waiting_s`, the rest.
    """

    requests: Requests
    found_free: Mask
    relayed: Mask
    queued_s: Floats
    delay_s: Floats
    flown_s: Floats
    energy_j: Floats
    uav: Indices | None = None
    transmitting_s: Floats = field(default_factory=lambda: np.zeros(0))
    waiting_s: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Simulation:
    """What a flight achieved, as estimates, and the `log` of each request.

    `delay_s` is W, the mean delay of scheduled requests, and `relay_share` the share of those
    relayed. `all_request_delay_s` is D, the mean over all, which `transmitting_s` and `waiting_s`
    add up to. The percentiles of both delays have the keys 50, 90 and 99. `power_w` is the mean
    over the `uavs`. A run that `is_overloaded` has no intervals.

    `relays_failed` counts requests sent to the BS because no trajectory was found. `grants` says
    which link had which channel when. `when_busy` and `hold_budget` say how the policy was flown.
    If a `baseline` or a `controller` was flown, that has its name and `when_busy` is empty.
    """

    delay_s: Estimate
    all_request_delay_s: Estimate
    power_w: Estimate
    relay_share: Estimate
    delay_percentiles_s: dict[int, Estimate]
    all_request_percentiles_s: dict[int, Estimate]
    relays_failed: int
    log: RequestLog
    uavs: tuple[UavLog, ...] = ()
    when_busy: str = "bs"
    hold_budget: bool = False
    grants: tuple[Grant, ...] = ()
    is_overloaded: bool = False
    transmitting_s: Estimate = _UNKNOWN
    waiting_s: Estimate = _UNKNOWN
    baseline: str | None = None
    controller: str | None = None

    @property
    def requests_per_trip(self) -> float:
        """The mean number of requests that a trip delivers."""
        return int(self.log.relayed.sum()) / (sum(len(uav.trips) for uav in self.uavs) or math.nan)

    @property
    def has_few_scheduled(self) -> bool:
        """Whether so few requests found a UAV free that W says little of the run."""
        scheduled, count = self.log.found_free.sum(), len(self.log.found_free)
        return bool(scheduled < max(min(_FEW, count / 2), _FEW_SHARE * count))

    @property
    def duration_s(self) -> float:
        """How long the UAVs flew, or with none, until the last request came."""
        if self.uavs:
            return float(self.uavs[0].time_s[-1])
        return float(np.ptp(self.log.requests.time_s) or self.log.delay_s.min())

    def channel_use(self) -> tuple[float, float]:
        """The mean numbers of live links and of busy channels, over `duration_s`."""
        end_s = self.duration_s or math.nan
        live_s = busy_s = 0.0
        busy_until_s: dict[int, float] = {}
        for grant in sorted(self.grants, key=lambda grant: grant.began_s):
            began_s, ended_s = min(grant.began_s, end_s), min(grant.ended_s, end_s)
            until_s = busy_until_s.get(grant.channel, 0) if grant.channel else 0
            live_s += ended_s - began_s
            busy_s += max(ended_s - max(began_s, until_s), 0)
            busy_until_s[grant.channel] = max(until_s, ended_s)
        return live_s / end_s, busy_s / end_s


def split_delays_s(delay_s: Floats, grants: Sequence[Grant]) -> tuple[Floats, Floats]:
    """Each request's time on a channel and off one. An endless delay cannot be split."""
    on_channel_s = np.zeros(len(delay_s))
    for grant in grants:
        on_channel_s[grant.request] += grant.ended_s - grant.began_s
    waiting_s = np.where(np.isinf(delay_s), np.nan, delay_s - on_channel_s)
    waiting_s[waiting_s < _ROUNDING_S] = 0
    return delay_s - waiting_s, waiting_s


def is_overloaded(log: RequestLog, turned_away: int) -> bool:
    """Whether requests arrive faster than they are served."""
    time_s, count = log.requests.time_s, len(log.delay_s)
    served_s = np.sort(time_s + np.where(np.isinf(log.delay_s), 0, log.delay_s))
    still_open = np.arange(1, count + 1) - np.searchsorted(served_s, time_s, side="right")
    first, middle, last = (
        third.sum() / max(len(third), 1) for third in np.array_split(still_open, 3)
    )
    is_growing = _GROWTH * first < middle < last / _GROWTH
    is_many = last > max(_MANY_OPEN, _MANY_OPEN_SHARE * count)
    return bool((is_growing and is_many) or turned_away > _MANY_TURNED_AWAY * count)


def estimates_of(log: RequestLog, has_intervals: bool) -> dict[str, Any]:
    """The estimates of a finished run, by their names in `Simulation`."""

    def claimed(estimate: Estimate) -> Estimate:
        return estimate if has_intervals else estimate._replace(half_width=math.nan)

    def percentiles(delays_s: Floats) -> dict[int, Estimate]:
        return {rank: claimed(percentile_estimate(delays_s, rank)) for rank in _PERCENTILES}

    scheduled_s = log.delay_s[log.found_free]
    return {
        "delay_s": claimed(mean_estimate(scheduled_s)),
        "all_request_delay_s": claimed(mean_estimate(log.delay_s)),
        "transmitting_s": claimed(mean_estimate(log.transmitting_s)),
        "waiting_s": claimed(mean_estimate(log.waiting_s)),
        "power_w": claimed(mean_estimate(log.energy_j, log.flown_s)),
        "relay_share": claimed(mean_estimate(log.relayed[log.found_free])),
        "delay_percentiles_s": percentiles(scheduled_s),
        "all_request_percentiles_s": percentiles(log.delay_s),
    }
