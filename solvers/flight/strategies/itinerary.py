"""The route of a tour: the sky's quickest ways between stops, and what it costs.

There is a stop for each request still to be decoded, and a few for forwarding, of which one comes
last. A stop need not lie over its GN or the BS. The UAV circles at it just until the rest of the
payload will arrive on the way to the next. Every request gains bits wherever the UAV is.

This cost only steers. The simulator integrates the bits that really arrive, on the exact curves.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Indices, Mask, Points
from models.physics.curves import Physics

FORWARD = -1
# A leg is sampled in pieces that are shortest at its ends, where throughput is highest.
_CUTS = np.array([0, 0.07, 0.22, 0.5, 0.78, 0.93, 1])
_WIDTHS, _SAMPLES = np.diff(_CUTS), np.r_[(_CUTS[1:] + _CUTS[:-1]) / 2, 1]
_FOR_EVER_S = 1e18


class Routes(NamedTuple):
    """Stops [route, stop]: whom each is for, as an index of the GNs or FORWARD, and where it is."""

    jobs: Indices
    points_m: Points

    def picked(self, route: int | np.intp) -> "Routes":
        """One of them alone."""
        return Routes(self.jobs[route, None], self.points_m[route, None])

    def starts_m(self, start_m: complex) -> Points:
        """Where the leg to each stop begins."""
        first_m = np.full((len(self.jobs), 1), start_m)
        return np.concatenate([first_m, self.points_m[:, :-1]], axis=1)


@dataclass(frozen=True)
class RouteProblem:
    """A UAV at `start_m`, with bits `to_decode_mbit` from each of `gns_m`.

    `to_forward_mbit` lists the same requests, then those on board. A route costs the sum of their
    delays from now on. Requests that come at `arrivals_per_s` add their wait until its end. Energy
    is left to the choice of speed.
    """

    physics: Physics
    start_m: complex
    gns_m: Points
    to_decode_mbit: Floats
    to_forward_mbit: Floats
    speed_mps: float
    arrivals_per_s: float
    channels: int | None

    def with_request(self, gn_m: complex, mbit: float) -> "RouteProblem":
        """The same with one more request to decode, which comes last of those."""
        return replace(
            self,
            gns_m=np.append(self.gns_m, gn_m),
            to_decode_mbit=np.append(self.to_decode_mbit, mbit),
            to_forward_mbit=np.insert(self.to_forward_mbit, len(self.gns_m), mbit),
        )

    def stops_m(self, points_m: Points, jobs: Indices | int) -> Points:
        """The nearest places that could be stops for these jobs: free, and in sight of the peer."""
        free_m = self.physics.sky.nearest_m(points_m, self.start_m)
        is_moved = (seen_m := self.in_sight_m(free_m, jobs)) != free_m
        if is_moved.any():  # and perhaps out of reach
            free_m[is_moved] = self.physics.sky.nearest_m(seen_m[is_moved], self.start_m)
        return free_m

    def in_sight_m(self, points_m: Points, jobs: Indices | int) -> Points:
        """The nearest places in sight of each job's peer."""
        to_decode_m = self.physics.decode.nearest_in_sight_m(
            points_m, np.append(self.gns_m, 0)[jobs]
        )
        to_forward_m = self.physics.forward.nearest_in_sight_m(points_m, 0j)
        return np.where(jobs == FORWARD, to_forward_m, to_decode_m)

    def evaluate(self, routes: Routes) -> tuple[Floats, Floats]:
        """The cost of each route in seconds, and the time that it circles at each stop."""
        count = len(routes.jobs)
        ends_m = routes.starts_m(self.start_m)[..., None], routes.points_m[..., None]
        samples_m = self.physics.sky.along_m(*ends_m, _SAMPLES)
        # Over [route, peer, stop, sample]. The last peer is the BS, and the last sample the stop.
        places_m, reach_m = samples_m[:, None], 2 * self.physics.radius_m
        rates_mbps = np.concatenate(
            [
                link.cautious_rate_mbps(places_m, peers_m[:, None, None], reach_m)
                for link, peers_m in (
                    (self.physics.decode, self.gns_m),
                    (self.physics.forward, np.zeros(1, complex)),
                )
            ],
            axis=1,
        )
        if self.channels and self.channels < len(self.gns_m):
            rates_mbps[:, :FORWARD] *= self._in_turn(routes.jobs)[..., None]
        steps_s: Floats = np.empty(samples_m.shape)
        steps_s[..., :-1] = self.physics.sky.time_s(*ends_m, self.speed_mps) * _WIDTHS
        steps_s[..., -1] = circling_s = self._circling_s(routes.jobs, rates_mbps, steps_s[..., :-1])

        steps_s = steps_s.reshape(count, -1)
        moved_mbit = rates_mbps.reshape(count, -1, steps_s.shape[1]) * steps_s[:, None]
        delivered_s = self._delivered_s(moved_mbit, steps_s)
        last_s = delivered_s.max(axis=1)
        return delivered_s.sum(axis=1) + self.arrivals_per_s * last_s**2 / 2, circling_s

    def _in_turn(self, jobs: Indices) -> Mask:
        """[route, request, leg]: whether it is among the next few to be decoded, one a channel."""
        is_own = jobs[:, None] == np.arange(len(self.gns_m))[:, None]
        passed = _before((jobs != FORWARD).astype(np.intp))[:, None]
        return (is_own * passed).sum(axis=2, keepdims=True) < passed + (self.channels or 0)

    def _circling_s(self, jobs: Indices, rates_mbps: Floats, pieces_s: Floats) -> Floats:
        """At each stop, the time for the bits that the legs up to the next stop will not move."""
        route, stop = np.ogrid[: len(jobs), : jobs.shape[1]]
        on_leg_mbit = np.einsum("rpsq,rsq->rps", rates_mbps[..., :-1], pieces_s)
        on_next_mbit = np.zeros_like(on_leg_mbit)
        on_next_mbit[..., :-1] = on_leg_mbit[..., 1:]
        on_leg_mbit[:, :FORWARD] = on_leg_mbit[:, :FORWARD].cumsum(axis=2)
        needs_mbit = np.append(self.to_decode_mbit, self.to_forward_mbit.max())[jobs]
        if self.channels:
            needs_mbit = needs_mbit * np.where(jobs == FORWARD, self._batches(jobs), 1)
        missing_mbit = needs_mbit - (on_leg_mbit + on_next_mbit)[route, jobs, stop]
        at_stops_mbps = rates_mbps[..., -1][route, jobs]  # [route, whose, where]
        own_mbps = at_stops_mbps[route, stop, stop]
        at_stops_mbps[jobs == FORWARD] = 0
        circling_s = np.full(jobs.shape, _FOR_EVER_S)
        for at in range(jobs.shape[1] - 1):
            circling_s[:, at] = np.maximum(missing_mbit[:, at], 0) / own_mbps[:, at]
            missing_mbit -= circling_s[:, at, None] * at_stops_mbps[..., at]
        return circling_s

    def _batches(self, jobs: Indices) -> Floats:
        """How many times the channels must be filled to forward what is on board at each stop."""
        decoded = (jobs != FORWARD).cumsum(axis=1) + len(self.to_forward_mbit) - len(self.gns_m)
        gone = np.maximum.accumulate(np.where(jobs == FORWARD, decoded, 0), axis=1)
        decoded[:, 1:] -= gone[:, :-1]
        return np.ceil(decoded / (self.channels or 1))

    def _delivered_s(self, moved_mbit: Floats, steps_s: Floats) -> Floats:
        """When each request reaches the BS, given the bits [route, peer, step] that could move."""
        decoded_mbit, forwarded_mbit = moved_mbit[:, :FORWARD], moved_mbit[:, FORWARD]
        # Forwarding is measured by how many bits one link to the BS could have moved by then.
        ready_mbit = np.zeros((len(steps_s), len(self.to_forward_mbit)))
        ready_mbit[:, : len(self.gns_m)] = _on_reaching(
            decoded_mbit, self.to_decode_mbit[None], forwarded_mbit
        )
        done_mbit = ready_mbit + self.to_forward_mbit
        if self.channels and self.channels < len(self.to_forward_mbit):
            order = done_mbit.argsort(axis=1)
            done_mbit, sizes_mbit = np.sort(done_mbit, axis=1), self.to_forward_mbit[order]
            for at in range(self.channels, len(self.to_forward_mbit)):
                in_turn_mbit = done_mbit[:, at - self.channels] + sizes_mbit[:, at]
                done_mbit[:, at] = np.maximum(done_mbit[:, at], in_turn_mbit)
        return _on_reaching(forwarded_mbit[:, None], done_mbit, steps_s)


def _before(steps: Floats) -> Floats:
    """The sum of all earlier steps. The last step is endless, so it cannot be subtracted."""
    totals = np.zeros_like(steps)
    np.cumsum(steps[..., :-1], axis=-1, out=totals[..., 1:])
    return totals


def _on_reaching(steps: Floats, targets: Floats, other_steps: Floats) -> Floats:
    """The sum of `other_steps[route]` when that of `steps[route, i]` is `targets[route, i]`."""
    totals = _before(steps)
    step = np.maximum((totals < targets[..., None]).sum(axis=2) - 1, 0)
    route, row = np.indices(step.shape, sparse=True)
    at = route, row % steps.shape[1], step
    fraction = (targets - totals[at]) / np.maximum(steps[at], 1e-300)
    return _before(other_steps)[route, step] + fraction * other_steps[route, step]
