"""The way of flying in which a UAV serves several requests in one trip.

A request goes to the UAV whose route it adds least cost to, or to the BS if that costs less still.
A UAV with room takes back uploads that the BS is slow with. `solvers.flight.strategies.tour` says
how one UAV then flies.
"""

import logging
import math
from bisect import insort
from dataclasses import dataclass, replace
from functools import partial

from models.decisions.policy import Policy
from models.decisions.requests import check_poisson, poisson_requests
from models.decisions.rules import FlownPrediction
from models.errors import InputError
from models.scenario import Scenario
from solvers.flight.links import OpenLink, Request
from solvers.flight.simulator import fly
from solvers.flight.strategies.tour import Tour
from solvers.flight.strategy import Strategy, World
from solvers.mdp.dual import DualMethod
from solvers.modes.queue import Queue
from solvers.nlp.backends.registry import Solver
from solvers.sweep_result import Sweep
from solvers.tables.filler import TableFiller

# These keep the work for a request the same, however large the swarm or the backlog.
_NEAREST_BIDDERS, _UPLOADS_CONSIDERED = 4, 24
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tours(Queue):
    """No process predicts tours. A sweep plans a queue, and flies it through so many `requests`."""

    requests: int = 1500  # enough for an interval on the mean
    seed: int = 0

    name = "tour"
    legend = "tours, simulated (95 % intervals)"
    assumes = "Poisson arrivals in tours, as the sweep simulated them"
    queued_caption = "were taken back from the BS"
    pictures = ()
    prediction = FlownPrediction
    holds_budget = True

    def strategy(self, world: World) -> Strategy:
        return _InTours(world)

    def check(self, scenario: Scenario, extension: object) -> None:
        if extension:
            raise InputError(
                "--when-busy tour cannot keep the constraints of --extend, since its straight legs "
                "are not solved by the model; use --when-busy queue, or a policy without the "
                "extension"
            )
        check_poisson(self.requests, self.seed)
        super().check(scenario, extension)

    def finished(self, planned: Sweep, dual: DualMethod, filler: TableFiller) -> Sweep:
        """The same rules, with what each achieves in tours. All meet the same requests."""
        flown, solver = {}, filler.job.solver
        tasks = ((each, partial(self._measured, each, solver)) for each in planned.policies)
        for policy, (prediction, warnings) in filler.workers.run(tasks):
            flown[policy] = replace(policy, prediction=prediction)
            # A request takes about as long as a solve.
            filler.report(self.requests * len(flown), self.requests * len(planned.policies))
            for warning in warnings:
                _log.warning("at %g W %s", prediction.p_avg_w, warning)
        return replace(
            planned,
            policies=tuple(flown[policy] for policy in planned.policies),
            grid_errors_s=None,
            planned_queue=tuple(policy.prediction for policy in planned.policies),
        )

    def _measured(self, policy: Policy, solver: Solver) -> tuple[FlownPrediction, list[str]]:
        requests = poisson_requests(policy.scenario, self.requests, self.seed)
        world = World(policy, requests, self.name, self.holds_budget, self.seed, solver)
        run, warnings = fly(world, self.strategy)
        return FlownPrediction(
            p_avg_w=policy.prediction.p_avg_w,
            delay_s=run.delay_s.value,
            all_request_delay_s=run.all_request_delay_s.value,
            power_w=run.power_w.value,
            nu=policy.prediction.nu,
            dual_bound_s=math.nan,
            relay_share=run.relay_share.value,
            delay_half_width_s=run.delay_s.half_width,
            all_request_delay_half_width_s=run.all_request_delay_s.half_width,
            power_half_width_w=run.power_w.half_width,
            requests_per_trip=run.requests_per_trip,
            busy_channels=run.channel_use()[1],
        ), warnings


class _InTours(Strategy):
    """Each UAV has a tour, and the BS has the rest."""

    after_failure, may_pile_up = "straight legs were flown", True
    presolve_obstacle = "in tours, each relay depends on all before it"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._tours = {uav: Tour(self, uav, self._take_back) for uav in world.fleet}
        self._uploads: list[tuple[float, int, OpenLink]] = []  # by direct delay, rising

    def arrive(self, request: Request) -> None:
        for uav in self.world.fleet:
            if uav.pilot.account:
                uav.pilot.account.cap_debt(request.number)
        with_room = sorted(
            (uav for uav in self.candidates(request) if self._tours[uav].has_room),
            key=lambda uav: abs(uav.position_m(self.clock.now_s) - request.gn_m),
        )
        bids = [self._tours[uav].bid(request) for uav in with_room[:_NEAREST_BIDDERS]]
        best = min(bids, key=lambda bid: bid.cost_s, default=None)
        request.found_free = bool(best and best.tour.is_idle)
        if best and best.cost_s < self._spared_s(request, request.direct_s):
            best.tour.take(request, best.stops)
        else:
            self.turned_away += not bids
            insort(self._uploads, (request.direct_s, request.number, self.upload(request)))

    def _take_back(self, tour: Tour) -> None:
        """Offer a tour the slow upload that gains most for its detour. It starts from no bits."""
        now_s = self.clock.now_s
        spared_s = {
            link: self._spared_s(link.request, link.time_left_s(now_s))
            for link in (self._slowest_uploads() if tour.has_room else ())
            if tour.uav in self.candidates(link.request)
        }
        gains = {link: each_s / tour.detour_s(link.request) for link, each_s in spared_s.items()}
        link = max(gains, key=gains.__getitem__, default=None)
        if link and gains[link] > 1 and (bid := tour.bid(link.request)).cost_s < spared_s[link]:
            self.channels.close(link)
            link.request.queued_s = now_s - link.request.arrival_s
            tour.take(link.request, bid.stops)

    def _slowest_uploads(self) -> list[OpenLink]:
        """Some of the uploads under way. Those that have ended or were taken back are dropped."""
        found: list[tuple[float, int, OpenLink]] = []
        while self._uploads and len(found) < _UPLOADS_CONSIDERED:
            entry = self._uploads.pop()
            if entry[2].request.delay_s == math.inf and not entry[2].request.uav:
                found.append(entry)
        self._uploads += reversed(found)
        return [link for *_, link in found]

    def _spared_s(self, request: Request, upload_s: float) -> float:
        """The delay that relaying spares an upload, and the links that it would keep waiting."""
        forward_s = 2 * request.mbit / self.world.fleet[0].physics.uav_bs.peak_mbps
        if upload_s <= forward_s:
            return upload_s
        return forward_s + self.channels.crowding * (upload_s - forward_s)
