"""The semi-Markov decision process, in the notation of `models.decisions.grids.grid`.

The UAV waits at radius j. It flies at speed u for a step of δ seconds, and its new radius is split
between the two grid radii around it. Requests come at the rate Λ, so with probability
p = 1 - exp(-Λ δ) one then comes, from a GN point n. It is uploaded to the BS, which leaves the UAV
where it is, or is relayed by one of its state's flights. That is the paper's process.

With a queue, the UAV may be free with k > 0 requests waiting. It then takes the first at once,
which has b = k - 1 behind it and comes from beyond the admission radius. No choice looks behind the
first. So that every step holds p decisions on average, a step with k > 0 acts with probability p
too. It takes no time, so that changes no result.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from models.arrays import Floats, Indices
from models.decisions.grids.demand import Quadrature
from models.decisions.grids.grid import Grid
from models.decisions.outcomes import Outcomes, QueueOutcomes, between_radii, next_lengths
from models.decisions.prices import Prices
from models.decisions.queue import NO_QUEUE, Admission
from models.decisions.tables.flights import FlightList, Flights


class FlightSource(Protocol):
    """A table. With a continuous one the UAV may also wait at V_min."""

    grid: Grid
    is_continuous: bool
    quadrature: Quadrature

    def flights(self) -> Flights:
        """The flights solved so far."""


@dataclass(frozen=True, eq=False)
class Decisions:
    """A deterministic policy: `speed[j]`, and at [k, j, n] the best flight and whom it relays.

    `flight` is a place in the process's list. `relayed` is the weight of the requests whose direct
    delay exceeds `break_even_s`, and `direct_s` the weighted delay of the others.
    """

    speed: Indices
    flight: Indices
    break_even_s: Floats
    relayed: Floats
    direct_s: Floats


class DecisionProcess:
    """The process on the flights that `table` holds now, or on others for the same grid."""

    def __init__(
        self, table: FlightSource, admission: Admission = NO_QUEUE, flights: Flights | None = None
    ) -> None:
        self.table, self.admission = table, admission
        self.flights = table.flights() if flights is None else flights
        self.grid, self.physics = table.grid, table.grid.physics
        self.requests_per_s = self.grid.requests_per_s
        self.wait_step_s = self.grid.scenario.grid.wait_step_s
        self.arrival_chance = float(-np.expm1(-self.requests_per_s * self.wait_step_s))
        self.shape = (admission.room + 1, len(self.grid.uav_m))
        self.behind = np.maximum(np.arange(admission.room + 1) - 1, 0)

        self.speed_mps = self.grid.speed_mps
        if table.is_continuous:
            v_min_mps = self.physics.power.v_min_mps
            speeds_mps = np.r_[self.speed_mps, v_min_mps, -v_min_mps]
            self.speed_mps = speeds_mps[np.argsort(np.abs(speeds_mps), kind="stable")]
        self.wait_power_w = self.grid.waiting_power_w(self.speed_mps)
        reached_m = np.abs(self.grid.uav_m[:, None] + self.speed_mps * self.wait_step_s)
        self.lower, self.upper_weight = between_radii(reached_m, self.grid)

        self.scheduled = self.queued = self.grid.demand(table.quadrature)
        self.joining_per_s = self.far_direct_s = 0.0
        if admission.room:
            self.queued = self.grid.demand(table.quadrature, self.grid.level_of(admission))
            self.joining_per_s = self.requests_per_s * self.queued.share
            self.far_direct_s = self.queued.mean_direct_s
            if not self.queued.share:  # none may join, so the queue's states are never reached
                self.queued = self.scheduled

    def admitting(self, admission: Admission) -> "DecisionProcess":
        """The process on the same flights with another queue."""
        other = DecisionProcess(self.table, admission, self.flights)
        other.listed = self.listed
        return other

    @cached_property
    def listed(self) -> FlightList:
        """The same flights as one list."""
        return FlightList(self.flights)

    @cached_property
    def outcomes(self) -> Outcomes:
        """The outcomes of this process's flights, over [b, place in `listed`]."""
        return self.outcomes_of(self.listed.flights)

    def chosen(self, decisions: Decisions) -> Flights:
        """The best flight at each [k, j, n]."""
        return Flights.combined(lambda values: values[decisions.flight], self.listed.flights)

    def outcomes_of(self, flights: Flights) -> Outcomes:
        """The outcomes that other flights would have."""
        if room := self.admission.room:
            return QueueOutcomes(flights, self.grid, room, self.joining_per_s, self.far_direct_s)
        return Outcomes(flights, self.grid)

    def after_upload(self, value_s: Floats) -> Floats:
        """The value at each [k, j] once the BS has taken the request."""
        return value_s[self.behind]

    def best_relay(self, costs_s: Floats, value_s: Floats) -> tuple[Floats, Indices]:
        """At each [k, j, n], the least of a flight's cost plus the value after it, and which."""
        least_s, flight = self.listed.cheapest(costs_s + self.outcomes.value_after_s(value_s))
        return least_s[self.behind], flight[self.behind]

    def split(self, break_even_s: Floats) -> tuple[Floats, Floats]:
        """The weight relayed and the weighted direct delay of the rest, at each [k, j, n]."""
        parts = [self.scheduled.split(break_even_s[:1])]
        if self.admission.room:
            parts.append(self.queued.split(break_even_s[1:]))
        relayed, direct_s = map(np.concatenate, zip(*parts, strict=True))
        return relayed, direct_s

    def waiting_costs(self, prices: Prices) -> Floats:
        """ν (P - P_avg) δ for each [j, u], or infinity for a speed that is not on offer."""
        costs_s = prices.nu * (self.wait_power_w - prices.p_avg_w) * self.wait_step_s
        return np.where(np.isnan(costs_s), np.inf, costs_s)

    def after_waiting(self, values: Floats) -> Floats:
        """`values[j]` interpolated at the radius reached, for each [j, u]."""
        below = values[self.lower]
        return below + self.upper_weight * (values[self.lower + 1] - below)

    def waiting_moves(self, speed: Indices) -> Floats:
        """The chance of going from radius j to j' in one step at `speed[j]`."""
        radii = np.arange(len(speed))
        return self._landing(self.lower[radii, speed], self.upper_weight[radii, speed])

    def transitions(self, decisions: Decisions) -> Floats:
        """The chance of going from (k, j) to (k', j') in one step, with k major.

        It is (1 - p) I + p (after a relay + after direct service), after a waiting move if k = 0.
        """
        (_, radii), size, p = self.shape, math.prod(self.shape), self.arrival_chance
        step = p * self._after_relay(decisions).reshape(size, size)
        to_bs = np.maximum(self._request_weight - decisions.relayed, 0).sum(axis=2)
        step[self._upload_moves] += p * to_bs.ravel()
        step.flat[:: size + 1] += 1 - p
        step[:radii] = self.waiting_moves(decisions.speed) @ step[:radii]
        return step

    def _after_relay(self, decisions: Decisions) -> Floats:
        """Over [k, j, k', j']: Σ_n relayed(k, j, n) P(k' | b, flight) P(j' | flight's end)."""
        outcomes, chosen = self.outcomes, decisions.flight
        ends = self._landing(
            outcomes.lower[chosen], outcomes.upper_weight[chosen], decisions.relayed
        )
        chance = outcomes.chance.take(chosen, axis=1).transpose(1, 2, 0, 3)
        return self._next_length @ (chance @ ends)  # [k, 1, k', a] [k, j, a, n] [k, j, n, j']

    @cached_property
    def _request_weight(self) -> Floats:
        """The weight of each GN point, over [k, 1, n]."""
        by_length = [self.scheduled.weight, *[self.queued.weight] * self.admission.room]
        return np.array(by_length)[:, None]

    @cached_property
    def _upload_moves(self) -> tuple[Indices, Indices]:
        """Each state (k, j), and the state (b, j) that follows when the BS takes the request."""
        states = np.arange(math.prod(self.shape)).reshape(self.shape)
        return states.ravel(), states[self.behind].ravel()

    @cached_property
    def _next_length(self) -> Floats:
        """1 where a arrivals leave k' waiting."""
        lengths = next_lengths(self.admission.room)[self.behind]
        return np.eye(self.shape[0])[:, lengths].swapaxes(0, 1)[:, None].copy()

    def _landing(
        self, lower: Indices, upper_weight: Floats, weight: Floats | float = 1.0
    ) -> Floats:
        """`weight` shared between two neighbouring radii j', which are a new last axis."""
        landing = np.zeros((*lower.shape, self.shape[1]))
        below = np.arange(0, landing.size, self.shape[1]).reshape(lower.shape) + lower
        flat = landing.reshape(-1)
        flat[below], flat[below + 1] = weight * (1 - upper_weight), weight * upper_weight
        return landing
