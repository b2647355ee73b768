"""A discrete-event simulation of a policy. It takes no delay or energy from the tables."""

import cmath
import logging
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Mask
from models.decisions.policy import Policy
from models.decisions.requests import Requests
from models.errors import ComputationError, InputError
from models.physics.curves import physics_of
from models.relay.trajectory import Trajectory
from solvers.flight.estimates import Estimate, mean_estimate, percentile_estimate
from solvers.flight.pilot import Pilot
from solvers.nlp.backends.registry import Solver
from solvers.relay.attempts import RelayError
from solvers.runtime.progress import Progress

_PERCENTILES = (50, 90, 99)
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class RequestLog:
    """One entry for each request. `flown_s` and `energy_j` are the UAV's since the entry before."""

    requests: Requests
    found_free: Mask
    relayed: Mask
    queued_s: Floats
    delay_s: Floats
    flown_s: Floats
    energy_j: Floats


@dataclass(frozen=True)
class Simulation:
    """W, D, power and the share of scheduled requests relayed, with percentiles of both delays.

    `relays_failed` counts requests sent to the BS because no trajectory was found.
    """

    delay_s: Estimate
    all_request_delay_s: Estimate
    power_w: Estimate
    relay_share: Estimate
    delay_percentiles_s: dict[int, Estimate]
    all_request_percentiles_s: dict[int, Estimate]
    relays_failed: int
    log: RequestLog


class _Uav:
    """Where the UAV is when it is next free, and the energy that it has used by then."""

    def __init__(self, policy: Policy, rng: np.random.Generator) -> None:
        self._policy, self._rng = policy, rng
        self._power = physics_of(policy.scenario).power
        self.clock_s, self.energy_j = 0.0, 0.0
        self._radius_m, self._angle_rad = policy.waiting_radius_m, 0.0

    @property
    def xy_m(self) -> tuple[float, float]:
        point_m = cmath.rect(self._radius_m, self._angle_rad)
        return point_m.real, point_m.imag

    def wait_until(self, time_s: float) -> None:
        scenario = self._policy.scenario
        while self.clock_s < time_s:
            radial_mps, angular_rad_s = self._policy.waiting_velocity(self._radius_m, self._rng)
            resting = radial_mps == 0 and self._policy.rests_at(self._radius_m)
            until_s = time_s if resting else min(self.clock_s + scenario.grid.wait_step_s, time_s)
            step_s, self.clock_s = until_s - self.clock_s, until_s
            reached_m = self._radius_m + radial_mps * step_s
            self._radius_m = min(abs(reached_m), scenario.cell.radius_m)
            self._angle_rad += angular_rad_s * step_s + (np.pi if reached_m < 0 else 0)
            self.energy_j += step_s * self._power.at_airspeed_w(
                max(abs(radial_mps), self._power.v_min_mps)
            )

    def fly(self, flight: Trajectory) -> None:
        self.energy_j += float(
            self._power.at_ground_speed_w(flight.speed_mps) @ np.diff(flight.t_s)
        )
        self.clock_s += flight.delay_s
        radius_m, self._angle_rad = cmath.polar(flight.points_m[-1])
        self._radius_m = min(radius_m, self._policy.scenario.cell.radius_m)


def simulate(
    policy: Policy,
    requests: Requests,
    *,
    seed: int = 0,
    when_busy: str = "bs",
    solver: Solver | str = "ipopt",
    progress: Progress | None = None,
) -> Simulation:
    """Fly `policy` through `requests`, starting at the first. `seed` drives its random choices.

    A request that finds the UAV busy goes to the BS. With `when_busy="queue"` it joins a
    first-come queue instead, if waiting and being relayed is quicker.
    """
    if when_busy not in ("bs", "queue"):
        raise InputError(f"when_busy must be bs or queue, not {when_busy!r}")
    pilot, rng = Pilot(policy, solver), np.random.default_rng([seed, 1])
    count, arrivals_s = len(requests.time_s), requests.time_s - requests.time_s[0]
    uav = _Uav(policy, rng)
    delay_s = physics_of(policy.scenario).direct_delay_s(np.abs(requests.gn_m))
    found_free, relayed = np.zeros((2, count), dtype=bool)
    queued_s, clock_s, energy_j = np.zeros((3, count))
    faults = []
    # The queue is first come, first served, so each request can be planned in full as it arrives.
    for index, (arrival_s, gn_m) in enumerate(zip(arrivals_s.tolist(), requests.gn_m, strict=True)):
        uav.wait_until(arrival_s)
        wait_s = uav.clock_s - arrival_s
        found_free[index] = wait_s == 0
        if wait_s == 0 or (when_busy == "queue" and wait_s < delay_s[index]):
            try:
                flight = pilot.serve(uav.xy_m, (gn_m.real, gn_m.imag), rng).trajectory
            except RelayError as fault:
                flight = None
                faults.append(fault)
            if flight and (wait_s == 0 or wait_s + flight.delay_s < delay_s[index]):
                uav.fly(flight)
                relayed[index], queued_s[index], delay_s[index] = (
                    True,
                    wait_s,
                    wait_s + flight.delay_s,
                )
        clock_s[index], energy_j[index] = uav.clock_s, uav.energy_j
        if progress:
            progress(index + 1, count)

    if len(faults) > relayed.sum():
        raise ComputationError(
            f"{len(faults)} of {len(faults) + relayed.sum()} relays failed: {faults[0]}"
        )
    if faults:
        _log.warning(
            "%d relays failed, so their requests went to the BS: %s", len(faults), faults[0]
        )
    flown_s, used_j = np.diff(clock_s, prepend=0), np.diff(energy_j, prepend=0)
    return _summarise(
        RequestLog(requests, found_free, relayed, queued_s, delay_s, flown_s, used_j), len(faults)
    )


def _summarise(log: RequestLog, relays_failed: int) -> Simulation:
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
    )
