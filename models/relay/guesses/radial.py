"""Initial guesses for the radial model, from a search over flights of four straight legs.

A guess flies at cruise speed to a turn near the GN, then along that turn's radius: to the
handover, to a second turn near the BS, and to the end. It loiters at each turn for the bits still
missing. The search costs about one IPOPT iteration and finds the right local minimum. It depends on
the relay alone, so an answer never depends on what was solved before it.
"""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from models.arrays import Floats, Points
from models.physics.curves import Physics
from models.relay.guesses.guess import Guess
from models.relay.task import Relay
from models.relay.tradeoff import time_weight

_TURN_FRACTIONS = np.linspace(0, 1, 20)
_INWARD_FRACTIONS = np.linspace(0, 1, 12) ** 1.5
_OUTWARD_FRACTIONS = np.array([0.1, 0.3, 0.6, 0.9])
_FORWARD_RADII = 96
_nodes, _weights = np.polynomial.legendre.leggauss(5)
# Gauss points crowded toward the turn, where the throughput peaks.
_FROM_TURN, _LEG_WEIGHTS = ((_nodes + 1) / 2) ** 2, _weights * (_nodes + 1) / 2
# Where, in order of cost, the starts after the best are drawn from.
_LATER_STARTS = (0.01, 0.04, 0.1, 0.25)
# Points this close are one, since only rounding gives the direction between them.
_SAME_POINT_M = 1e-6
# The cosine of the angle from the GN, at the BS, past which a ray points straight away from it.
_OPPOSITE_COSINE = -0.9999


@dataclass(frozen=True, eq=False)
class InitialGuess(Guess):
    """Five corners (start, turn, handover, turn, end), flown at one speed.

    The last three corners lie on the ray at `handover_rad`, which they cannot tell if at the BS.
    """

    corners_m: tuple[complex, ...]
    speed_mps: float
    handover_rad: float


@lru_cache(maxsize=256)
def _unit_costs_at(physics: Physics, tradeoff: float) -> tuple[float, float, float]:
    """The cruise speed, and what a metre of cruise and a second of loiter cost."""
    weight = time_weight(tradeoff)
    return *physics.power.cruise(weight), weight - physics.power.critical_weight


class _Turns:
    """A column of places to turn near the GN, with what no end radius or trade-off changes."""

    def __init__(self, physics: Physics, uav_m: float, gn_point_m: complex) -> None:
        self.point_m = _decode_turns_m(physics, uav_m, gn_point_m)[:, None]
        self.radius_m = np.abs(self.point_m)
        # A turn over the BS has no bearing, so it takes the GN's. On a ray square to that, a
        # handover at the BS is a saddle: neither its radius nor its angle alone can lower the cost.
        facing_m = np.where(self.radius_m > _SAME_POINT_M, self.point_m, gn_point_m or 1)
        self.bearing = np.exp(1j * np.angle(facing_m))
        self._link, self._reach_m = physics.gn_uav, 2 * physics.radius_m
        self._from_gn_m = self.point_m - gn_point_m
        self.rate_mbps = physics.gn_uav.rate_mbps(np.abs(self._from_gn_m))
        self.approach_m, self.inward_m = uav_m - self.point_m, -self.radius_m * _INWARD_FRACTIONS
        swept = self.swept_mbit_mps(np.hstack([self.approach_m, self.inward_m * self.bearing]))
        self.approach_mbit_mps, self.inward_mbit_mps = swept[:, :1], swept[:, 1:]

    def swept_mbit_mps(self, legs_m: Points) -> Floats:
        """The integral of R_GU over the length of each leg from a turn."""
        x_m = self._from_gn_m.real + legs_m.real * _FROM_TURN[:, None, None]
        y_m = self._from_gn_m.imag + legs_m.imag * _FROM_TURN[:, None, None]
        rates_mbps = self._link.rough_rate_mbps(np.sqrt(x_m * x_m + y_m * y_m), self._reach_m)
        return np.einsum("i,ijk", _LEG_WEIGHTS, rates_mbps) * np.abs(legs_m)


_turns_at = lru_cache(maxsize=8)(_Turns)


def initial_guesses(physics: Physics, relay: Relay) -> Iterator[InitialGuess]:
    """The cheapest guess of `relay`, then a few that differ more and more from it."""
    speed_mps, per_m, per_s = _unit_costs_at(physics, relay.tradeoff)
    # Rows are turns near the GN; columns are handover radii.
    turns = _turns_at(physics, relay.uav_m, relay.gn_point_m)
    turn_m, bearing, side = turns.point_m, turns.bearing, _side_of(relay.gn_point_m)
    outward_m = np.maximum((relay.end_m or 0.0) - turns.radius_m, 0) * _OUTWARD_FRACTIONS
    onward_m = np.hstack([turns.inward_m, outward_m])
    handover_m = turns.radius_m + onward_m

    outward_mbit_mps = turns.swept_mbit_mps(outward_m * bearing) if outward_m.any() else outward_m
    onward_mbit = np.hstack([turns.inward_mbit_mps, outward_mbit_mps]) / speed_mps
    approach_mbit = turns.approach_mbit_mps / speed_mps
    missing_mbit = np.maximum(physics.payload_mbit - approach_mbit - onward_mbit, 0)
    decode_loiter_s = missing_mbit / turns.rate_mbps
    cost_s = per_m * (np.abs(turns.approach_m) + np.abs(onward_m))
    cost_s += per_s * decode_loiter_s
    cost_s += np.interp(handover_m, *_forward_costs_s(physics, relay.end_m, relay.tradeoff))

    def guess(flat_index: np.intp, aside_m: float) -> InitialGuess:
        turn, _ = index = divmod(int(flat_index), cost_s.shape[1])
        near_m, loiter_s, forward_s = _forward_options(
            physics, relay.tradeoff, handover_m[index], relay.end_m
        )
        best = forward_s.argmin()
        end_m = near_m[best] if relay.end_m is None else relay.end_m
        on_ray_m = np.array([handover_m[index], near_m[best], end_m]) * bearing[turn]
        aside_turn_m = complex(turn_m[turn, 0] + side * aside_m * bearing[turn, 0])
        return InitialGuess(
            decode_loiter_s=float(decode_loiter_s[index]),
            forward_loiter_s=float(loiter_s[best]),
            cost_s=float(cost_s[index]),
            scale_s=float(cost_s[index]),  # in still air no cost is negative
            corners_m=(complex(relay.uav_m), aside_turn_m, *on_ray_m.tolist()),
            speed_mps=speed_mps,
            handover_rad=cmath.phase(bearing[turn, 0]),
        )

    # A solver that starts on a line of symmetry stays on it, even along a saddle. So later starts
    # turn to one side, as does a first whose ray would come nearer the GN by swinging either way.
    asides_m = np.sqrt(_LATER_STARTS) * physics.gn_uav.height_m / 2
    cheapest = cost_s.argmin()
    along_m = (relay.gn_point_m / bearing[cheapest // cost_s.shape[1], 0]).real
    yield guess(cheapest, asides_m[0] if along_m < _OPPOSITE_COSINE * relay.gn_m else 0)
    ranked = np.argsort(cost_s, axis=None, kind="stable")
    for fraction, aside_m in zip(_LATER_STARTS, asides_m, strict=True):
        yield guess(ranked[int(fraction * len(ranked))], aside_m)


def _side_of(gn_point_m: complex) -> complex:
    """A quarter turn toward the GN's side of the x axis, so that mirrored relays start mirrored."""
    return 1j if gn_point_m.imag >= 0 else -1j


def _decode_turns_m(physics: Physics, uav_m: float, gn_point_m: complex) -> Points:
    """Points on lines from the GN to the start, to the BS, and to two points between them."""
    # With the GN behind the BS the straight path is a saddle, so these lines lean to one side.
    side = _side_of(gn_point_m)
    bases = np.array([[1], [0.5 + 0.03 * side], [0.5 + 0.3 * side], [0]] if uav_m else [[0j]])
    away_m = uav_m * bases - gn_point_m
    # A curve may peak away from the GN, so even coincident points get a line to search.
    link = physics.gn_uav
    shortest_m = min(link.knots_m[link.log_rates.argmax()] + link.height_m, physics.radius_m)
    away_m = np.where(np.abs(away_m) > _SAME_POINT_M, away_m, -gn_point_m or 1)
    scale_m = 3 * link.height_m
    stretch = np.arcsinh(np.maximum(np.abs(away_m), shortest_m) / scale_m)
    turn_m = gn_point_m + scale_m * np.sinh(stretch * _TURN_FRACTIONS) * away_m / np.abs(away_m)
    return (turn_m / np.maximum(np.abs(turn_m) / physics.radius_m, 1)).ravel()


@lru_cache(maxsize=4096)
def _forward_costs_s(
    physics: Physics, end_m: float | None, tradeoff: float
) -> tuple[Floats, Floats]:
    """Handover radii, and the least cost of the forward phase from each."""
    radii_m = _radial_sweep(physics)[0]
    *_, cost_s = _forward_options(physics, tradeoff, radii_m[:, None], end_m)
    return radii_m, cost_s.min(axis=1)


def _forward_options(
    physics: Physics, tradeoff: float, handover_m: Floats, end_m: float | None
) -> tuple[Floats, Floats, Floats]:
    """Radii for the second turn, with the loiter time and the forward cost at each."""
    near_m, rates_mbps, swept = _radial_sweep(physics)
    speed_mps, per_m, per_s = _unit_costs_at(physics, tradeoff)
    length_m = np.abs(handover_m - near_m)
    mbit_mps = np.abs(np.interp(handover_m, near_m, swept) - swept)
    if end_m is not None:
        length_m = length_m + np.abs(end_m - near_m)
        mbit_mps = mbit_mps + np.abs(np.interp(end_m, near_m, swept) - swept)
    loiter_s = np.maximum(physics.payload_mbit - mbit_mps / speed_mps, 0) / rates_mbps
    # On a straight run any turn costs the same; the last term picks the middle one.
    lopsided_m = np.abs(length_m - 2 * np.abs(handover_m - near_m))
    return near_m, loiter_s, per_m * (length_m + 1e-6 * lopsided_m) + per_s * loiter_s


@lru_cache(maxsize=16)
def _radial_sweep(physics: Physics) -> tuple[Floats, Floats, Floats]:
    """Radii, R_UB at each, and its integral out to each."""
    radii_m = physics.uav_bs.distances_m(physics.radius_m, _FORWARD_RADII)
    rates_mbps = physics.uav_bs.rate_mbps(radii_m)
    return radii_m, rates_mbps, cumulative_trapezoid(rates_mbps, radii_m, initial=0)
