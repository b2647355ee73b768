"""A flight that really delivers: the NLP's answer, replayed on the exact curves."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Indices, Points
from models.physics.curves import Physics
from models.physics.path import FlightPath
from models.relay.task import Leg, Relay


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Corners (t_s, x_m, y_m) joined by straight lines at constant ground speed.

    The UAV decodes until `handover_s` and forwards from then until `delay_s`. Below V_min it
    circles about this path. `arc[i]` numbers the arc, 0 to 5, between corners i and i + 1.
    """

    t_s: Floats
    x_m: Floats
    y_m: Floats
    arc: Indices
    handover_s: float
    energy_j: float

    @property
    def delay_s(self) -> float:
        """Δ, the length of the whole flight."""
        return float(self.t_s[-1])

    @property
    def points_m(self) -> Points:
        """The corners as x + iy."""
        return self.x_m + 1j * self.y_m

    @property
    def speed_mps(self) -> Floats:
        """Ground speed between corners."""
        return np.abs(np.diff(self.points_m)) / np.diff(self.t_s)


def path_of(flight: Trajectory) -> FlightPath:
    """A relay's path, from time 0."""
    return FlightPath(flight.t_s.tolist(), flight.points_m.tolist())


def replay(
    physics: Physics, relay: Relay, legs: Sequence[Leg], may_shorten: bool = True
) -> Trajectory:
    """Fly the six `legs` within V_max, with just the loiter time that each payload needs.

    Without `may_shorten`, time is only ever added.
    """
    points_m = np.concatenate([[relay.uav_point_m], *(leg.points_m[1:] for leg in legs)])
    steps_s = np.concatenate([leg.steps_s for leg in legs])
    arcs = [number for number, leg in enumerate(legs) for _ in range(len(leg.steps_s))]
    if relay.end_deg is not None:
        points_m[-1] = relay.end_point_m
    elif relay.end_m is not None:
        points_m[-1] = cmath.rect(relay.end_m, cmath.phase(points_m[-1]))
    fastest_s = physics.sky.step_s(np.diff(points_m), physics.power.v_max_mps)
    steps_s = np.maximum(steps_s, fastest_s)

    decode_loiter, handover, forward_loiter = map(arcs.index, (1, 3, 4))
    for link, peer_m, first, loiter, last in (
        (physics.decode, relay.gn_point_m, 0, decode_loiter, handover),
        (physics.forward, 0, handover, forward_loiter, len(arcs)),
    ):
        rates_mbps = link.mean_rates_mbps(points_m[first : last + 1], peer_m)
        missing_mbit = (relay.payload_mbit or physics.payload_mbit) - rates_mbps @ steps_s[
            first:last
        ]
        if missing_mbit <= 0 and not may_shorten:
            continue
        # Noise in a measured curve can make another step a better place to linger than the turn.
        step = first + rates_mbps.argmax() if missing_mbit > 0 else loiter
        steps_s[step] = max(
            steps_s[step] + missing_mbit / rates_mbps[step - first], fastest_s[step]
        )

    t_s = np.concatenate([[0], steps_s.cumsum()])
    flown = t_s[1:] > t_s[:-1]
    corners = np.concatenate([[True], flown])
    return Trajectory(
        t_s=t_s[corners],
        x_m=points_m[corners].real,
        y_m=points_m[corners].imag,
        arc=np.array(arcs)[flown],
        handover_s=float(t_s[handover]),
        energy_j=physics.sky.energy_j(FlightPath(t_s.tolist(), points_m.tolist())),
    )
