"""A request that finds its UAV busy may wait for it, first come, first served."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

from models.buildings import city_of
from models.decisions.queue import Admission
from models.errors import InputError
from models.scenario import Scenario
from solvers.flight.links import Request
from solvers.flight.piloted_uav import PilotedUav
from solvers.flight.strategies.single_relays import SingleRelays
from solvers.flight.strategy import Strategy, World
from solvers.mdp.admission import AdmissionSearch
from solvers.mdp.dual import BudgetError, DualMethod, DualSolution
from solvers.mdp.export import joint_prediction
from solvers.mdp.objectives import AllRequests, Objective
from solvers.mdp.planner import Planner, QueuePlanner
from solvers.modes.mode import Mode
from solvers.search.continuous_queue import ContinuousQueueSearch
from solvers.search.on_demand_queue import OnDemandQueueSearch
from solvers.search.search import Search
from solvers.sweep_result import Sweep
from solvers.tables.filler import TableFiller


@dataclass(frozen=True)
class Queue(Mode):
    """The admission radius and the room are searched for, unless they are given."""

    admit_beyond_m: float | None = None
    room: int | None = None

    name = "queue"
    legend = "optimal policy with a queue"
    assumes = "Poisson arrivals, unlimited channels and the planned queue"
    pictures: ClassVar[tuple[str, ...]] = ("relay-map", "queue-policy")
    objective, plans_queue = AllRequests.name, True
    searches: ClassVar[dict[str, type[Search]]] = Mode.searches | {
        "on-demand": OnDemandQueueSearch,
        "continuous": ContinuousQueueSearch,
    }

    def strategy(self, world: World) -> Strategy:
        return _PlannedQueue(world) if world.policy.queue else _UnplannedQueue(world)

    def check(self, scenario: Scenario, extension: object) -> None:
        Admission(self.admit_beyond_m or 0.0, self.room or 0).check(scenario)
        if self.admit_beyond_m is not None and city_of(scenario):
            raise InputError(
                "among buildings a queue admits by direct delay, which a radius does not tell; "
                "drop --admit-beyond"
            )
        super().check(scenario, extension)

    def planner(self, objective: Objective, dual: DualMethod) -> Planner:
        return QueuePlanner(objective, dual, AdmissionSearch(self.admit_beyond_m, self.room))

    def finished(self, planned: Sweep, dual: DualMethod, filler: TableFiller) -> Sweep:
        """Add what each budget achieves on the same flights without a queue."""
        hints: list[DualSolution | None] = [None] * len(planned._tables)
        rows = []
        for budget_w in (policy.prediction.p_avg_w for policy in planned.policies):
            with suppress(BudgetError):
                solutions = [
                    Planner(AllRequests(table.grid), dual).plan(table, budget_w, hint)
                    for table, hint in zip(planned._tables, hints, strict=True)
                ]
                hints = [*solutions]
                rows.append(joint_prediction(solutions, AllRequests.name))
        return replace(planned, without_queue=tuple(rows))


class _PlannedQueue(SingleRelays):
    """The plan says who may wait, and how the first in the queue is served."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        # Each request, with how long its relay should take.
        self._waiting: dict[PilotedUav, deque[tuple[Request, float]]] = {
            uav: deque() for uav in world.fleet
        }

    def admits(self, busy: PilotedUav, request: Request) -> bool:
        policy, waiting = busy.pilot.policy, self._waiting[busy]
        sizes_mbit = {request.mbit, *(each.mbit for each, _ in (*self.booked[busy], *waiting))}
        wait_s = None if sizes_mbit == {policy.plan.physics.payload_mbit} else self.wait_s(busy)
        return policy.admits(request.gn_xy_m, len(waiting), request.mbit, wait_s, busy.xy_m)

    def join(self, busy: PilotedUav, request: Request) -> None:
        offer = self.offer(busy, request, queued=1)
        self._waiting[busy].append((request, offer.delay_s if offer else 0.0))

    def wait_s(self, uav: PilotedUav) -> float:
        return super().wait_s(uav) + sum(relay_s for _, relay_s in self._waiting[uav])

    def freed(self, uav: PilotedUav) -> None:
        while (queued := len(self._waiting[uav])) and not self.booked[uav]:
            self.serve(uav, self._waiting[uav].popleft()[0], queued)


class _UnplannedQueue(SingleRelays):
    """A request waits if that is quicker for itself. Nobody later counts, so it is settled now."""

    def admits(self, busy: PilotedUav, request: Request) -> bool:
        return self.wait_s(busy) < request.direct_s

    def join(self, busy: PilotedUav, request: Request) -> None:
        flight = self.flight(busy, request)
        if flight and self.wait_s(busy) + flight.delay_s < request.direct_s:
            self.book(busy, request, flight)
        else:
            self.upload(request)
