"""What a simulation gives: a log of its requests, and the estimates drawn from it."""

from dataclasses import dataclass

from models.arrays import Floats, Indices, Mask
from models.decisions.requests import Requests
from solvers.flight.estimates import Estimate, mean_estimate, percentile_estimate
from solvers.flight.uav import UavLog

_PERCENTILES = (50, 90, 99)


@dataclass(frozen=True, eq=False)
class RequestLog:
    """One entry for each request. `uav` numbers the UAV that relayed it, from 1, or is 0.

    `flown_s` and `energy_j` are those of all UAVs together since the entry before.
    """

    requests: Requests
    found_free: Mask
    relayed: Mask
    queued_s: Floats
    delay_s: Floats
    flown_s: Floats
    energy_j: Floats
    uav: Indices | None = None


@dataclass(frozen=True)
class Simulation:
    """W, D, power and the share of scheduled requests relayed, with percentiles of both delays.

    `relays_failed` counts requests sent to the BS because no trajectory was found. Power is the
    mean over the `uavs`. The last two fields say how the policy was flown.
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


def summarise(
    log: RequestLog, relays_failed: int, uavs: tuple[UavLog, ...], when_busy: str, hold_budget: bool
) -> Simulation:
    """The estimates of a finished run."""
    scheduled_s = log.delay_s[log.found_free]
    return Simulation(
        delay_s=mean_estimate(scheduled_s),
        all_request_delay_s=mean_estimate(log.delay_s),
        power_w=mean_estimate(log.energy_j, log.flown_s),
        relay_share=mean_estimate(log.relayed[log.found_free]),
        delay_percentiles_s={rank: percentile_estimate(scheduled_s, rank) for rank in _PERCENTILES},
        all_request_percentiles_s={
            rank: percentile_estimate(log.delay_s, rank) for rank in _PERCENTILES
        },
        relays_failed=relays_failed,
        log=log,
        uavs=uavs,
        when_busy=when_busy,
        hold_budget=hold_budget,
    )
