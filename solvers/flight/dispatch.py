"""Which UAV gets a request. Channels are unlimited, and each UAV serves one at a time.

A limit on channels would add to the wait in a bid. Piggybacking would be a bid made in flight.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from solvers.flight.uav import Uav


class Call(NamedTuple):
    """A request as it arrives: when, from where, and its delay through the BS."""

    time_s: float
    gn_m: complex
    direct_s: float


# From the fleet, a request, and whether a busy UAV would let it wait, to a UAV or None for the BS.
Dispatch = Callable[[Sequence[Uav], Call, Callable[[Uav], bool]], Uav | None]


def by_sector(fleet: Sequence[Uav], call: Call, admits: Callable[[Uav], bool]) -> Uav | None:
    """The UAV whose sector holds the GN, as the predictions assume. One UAV has the whole cell."""
    owner = fleet[round(cmath.phase(call.gn_m) / math.tau * len(fleet)) % len(fleet)]
    return owner if owner.clock_s <= call.time_s or admits(owner) else None


def by_bids(fleet: Sequence[Uav], call: Call, admits: Callable[[Uav], bool]) -> Uav | None:
    """The lowest bid: a UAV's wait plus the relay's cost at its own price, or the BS's delay."""
    bids = []
    for uav in fleet:
        wait_s = uav.clock_s - call.time_s + sum(waiting.expected_s for waiting in uav.queue)
        if wait_s and not admits(uav):
            continue
        if offer := uav.pilot.offer(
            uav.xy_m, (call.gn_m.real, call.gn_m.imag), queued=int(wait_s > 0)
        ):
            loses = wait_s + offer.break_even_s >= call.direct_s
            bids.append((loses, wait_s + offer.break_even_s + offer.surcharge_s, uav))
    if not bids:
        return None
    loses, _, winner = min(bids, key=lambda bid: bid[:2])
    # If the BS wins, a free UAV comes to the same choice, and so the request counts as scheduled.
    return None if loses and winner.clock_s > call.time_s else winner


DISPATCHES: dict[str, Dispatch] = {"bids": by_bids, "sectors": by_sector}
