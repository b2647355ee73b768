"""The way of flying in which a user's `Controller` decides."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from models.errors import InputError
from models.relay.frames import CellFrame, frame_of
from models.relay.task import Relay
from models.relay.trajectory import Trajectory, path_of
from solvers.controller import Assignment, Controller, RequestState, State, UavState
from solvers.flight.clock import Rank
from solvers.flight.links import Request
from solvers.flight.relays import Relays
from solvers.flight.strategies.single_relays import BookedRelays
from solvers.flight.strategy import Strategy, World
from solvers.flight.uav import SimulatedUav
from solvers.modes.checked_controller import CheckedController, check_controller
from solvers.modes.mode import Mode, refuse_given
from solvers.nlp.backends.registry import as_solver, check_choice
from solvers.relay.extensions import as_extension
from solvers.tables.batch import Job


@dataclass(frozen=True)
class Controlled(Mode):
    """It has no plan and no budget."""

    controller: Controller

    name = "controller"

    def __post_init__(self) -> None:
        check_controller(self.controller)

    @property
    def label(self) -> str:
        """The name of the controller's class."""
        return type(self.controller).__name__

    def strategy(self, world: World) -> Strategy:
        return _AsControlled(world, CheckedController(self.controller, world.physics))

    def check_settings(self, given: World) -> None:
        refuse_given(
            f"--controller {self.label}",
            ("--baseline", given.baseline, "is flown in place of any other scheme"),
            ("--when-busy", given.when_busy, "has its own rule for a busy UAV"),
            ("--hold-budget", given.hold_budget, "has no budget"),
            ("--dispatch sectors", given.dispatch != "bids", "assigns the requests itself"),
        )


class _AsControlled(BookedRelays[SimulatedUav]):
    """All UAVs share one list of waiting requests."""

    may_pile_up = True
    presolve_obstacle = "a controller's relays are not known in advance"

    def __init__(self, world: World, controller: CheckedController) -> None:
        super().__init__(world)
        self._controller, self._sky, scenario = controller, world.physics.sky, world.scenario
        self._waiting: dict[RequestState, Request] = {}
        self._is_deciding = False
        check_choice(solver := as_solver(world.solver))
        job = Job(scenario, solver, extension=as_extension(world.extend, scenario))
        self._to_any_end = Relays(job, frame_of(world.physics))
        self._to_a_point = Relays(job, CellFrame(scenario.cell.radius_m))

        over_bs = (UavState(at + 1, (0.0, 0.0), 0.0, True) for at in range(scenario.swarm.uavs))
        state = State(0.0, (), tuple(over_bs), scenario)
        self._uavs = [
            SimulatedUav(uav.number, world.physics, self._post_m(state, uav)) for uav in state.uavs
        ]

    @property
    def uavs(self) -> list[SimulatedUav]:
        return self._uavs

    def arrive(self, request: Request) -> None:
        state = self._state()
        request.found_free = sum(uav.is_free for uav in state.uavs) > len(state.waiting)
        seen = RequestState(request.gn_xy_m, request.arrival_s, request.mbit, request.direct_s)
        if self._controller.admit(state, seen):
            self._waiting[seen] = request
        else:
            self.upload(request)
        self._decide_soon()

    def freed(self, uav: SimulatedUav) -> None:
        self._decide_soon()

    def check_finished(self) -> None:
        if self._waiting:
            raise InputError(
                f"{self._controller.label}.assign never assigned {len(self._waiting):,} of the "
                "requests that it admitted; return an Assignment for each, since nothing asks "
                "again once the last request has come and every UAV is idle"
            )

    def _decide_soon(self) -> None:
        """After all else that happens at this instant."""
        if not self._is_deciding:
            self._is_deciding = True
            self.clock.at(self.clock.now_s, self._decide, Rank.DECISION)

    def _decide(self) -> None:
        self._is_deciding = False
        for uav in self._uavs:
            uav.wait_until(self.clock.now_s)
        state = self._state()
        for at, uav in enumerate(self._uavs):
            while state.waiting and state.uavs[at].is_free:
                if (assignment := self._controller.assign(state, state.uavs[at])) is None:
                    break
                request = self._waiting.pop(assignment.request)
                if flight := self._flight(uav, request, assignment):
                    self.book(uav, request, flight)
                else:
                    request.queued_s = self.clock.now_s - request.arrival_s
                    self.upload(request)
                state = self._state()
        for uav, seen in zip(self._uavs, state.uavs, strict=True):
            if seen.is_free:
                uav.head_for(self._post_m(state, seen, complex(*seen.xy_m)))

    def _flight(self, uav: SimulatedUav, request: Request, asked: Assignment) -> Trajectory | None:
        """None if the solver fails, or an extension leaves the relay no flight."""
        relays = self._to_any_end if asked.end_xy_m is None else self._to_a_point
        relay = replace(
            relays.frame.relay(complex(*uav.xy_m), request.gn_m),
            tradeoff=asked.tradeoff,
            payload_mbit=None if request.mbit == uav.physics.payload_mbit else request.mbit,
        )
        if asked.end_xy_m is not None:
            relay = self._ending_at(relay, complex(*asked.end_xy_m))
        return self.world.solve(relays, relay, uav)

    def _ending_at(self, relay: Relay, end_m: complex) -> Relay:
        reach_m = self._to_any_end.frame.reach_m  # which rounding may have overstepped
        return replace(
            relay,
            uav_m=min(relay.uav_m, reach_m),
            end_m=min(abs(end_m), reach_m),
            end_deg=math.degrees(cmath.phase(end_m)),
        )

    def _post_m(self, state: State, uav: UavState, from_m: complex | None = None) -> complex:
        post_m = self._controller.post_m(state, uav)
        is_closed = self._sky.breach(np.array([post_m]))
        return complex(self._sky.nearest_m(post_m, from_m)) if is_closed else post_m

    def _state(self) -> State:
        uavs = tuple(map(self._seen, self._uavs))
        return State(self.clock.now_s, tuple(self._waiting), uavs, self.world.scenario)

    def _seen(self, uav: SimulatedUav) -> UavState:
        now_s, energy_j = self.clock.now_s, uav.energy_j
        for _, flight in self.booked[uav]:  # it is paid for, but not yet all flown
            flown_s = max(flight.delay_s - (uav.free_s - now_s), 0)
            energy_j -= self._sky.energy_j(path_of(flight).between(flown_s, flight.delay_s))
        point_m = uav.position_m(now_s)
        return UavState(uav.number, (point_m.real, point_m.imag), energy_j, not self.booked[uav])
