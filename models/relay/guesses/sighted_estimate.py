"""`estimated_delay_s` among buildings: the way to an entry into sight, and the best guess on."""

from functools import lru_cache
from typing import Any

import numpy as np

from models.arrays import Floats, Points
from models.physics.curves import Physics
from models.relay.guesses.sighted import decode_costs_s, onward_from, places_of
from models.relay.guesses.ways import SteadyCruise

# Stands for a relay that zones leave no way to finish, so that sums can still be compared.
_NEVER_S = 1e9


def sighted_delay_s(physics: Physics, uav_m: Any, gn_m: Any, speed_mps: float, mbit: Any) -> Floats:
    """No bits count before the entry, so a UAV that is already in sight does a little better."""
    starts_m, peers_m, sizes_mbit = np.broadcast_arrays(uav_m, gn_m, mbit)
    delays_s, sky = np.empty(starts_m.shape), physics.sky
    for peer_m, size_mbit in {
        *zip(peers_m.ravel().tolist(), sizes_mbit.ravel().tolist(), strict=True)
    }:
        is_own = (peers_m == peer_m) & (sizes_mbit == size_mbit)
        entries_m, onward_s = _from_entries_s(physics, complex(peer_m), size_mbit, speed_mps)
        from_m = starts_m[is_own][:, None]
        to_entry_s = sky.step_s(entries_m - from_m, speed_mps) * sky.detour(from_m, entries_m[0])[0]
        delays_s[is_own] = (to_entry_s + onward_s).min(axis=1, initial=_NEVER_S)
    return delays_s


@lru_cache(maxsize=4096)
def _from_entries_s(
    physics: Physics, gn_m: complex, mbit: float, speed_mps: float
) -> tuple[Points, Floats]:
    sized, cruise = physics.for_payload(mbit), SteadyCruise(physics, speed_mps)
    places = places_of(physics, gn_m)
    handovers, by_bs_m = tuple(places.points_m.tolist()), complex(physics.sky.nearest_m(0j))
    decode_s = decode_costs_s(sized, gn_m, cruise, places.points_m, places.mean_mbps, 0)
    forward_s = onward_from(sized, cruise, handovers, (), by_bs_m).cost_s
    return places.points_m, (decode_s.min(axis=1) + forward_s).min(axis=1)
