"""What all ways of flying share: the fleet, a direct upload, and flying one solved relay."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from models.arrays import Floats, Points
from models.decisions.plan import Offer
from models.decisions.policy import Policy
from models.decisions.requests import Requests
from models.errors import InputError, check_one_of
from models.physics.curves import physics_of
from models.relay.task import Extend, Relay
from models.relay.trajectory import Trajectory, path_of
from models.scenario import Scenario
from solvers.flight.channels import Channels
from solvers.flight.clock import Clock
from solvers.flight.links import Hop, OpenLink, PlannedLink, Request
from solvers.flight.pilot import Pilot
from solvers.flight.piloted_uav import PilotedUav
from solvers.flight.relays import Relays
from solvers.flight.uav import Aircraft, SimulatedUav
from solvers.nlp.backends.registry import Solver
from solvers.relay.errors import RelayError
from solvers.tables.workers import check_workers


@dataclass(eq=False)
class World:
    """One run: the arguments of `solvers.simulate`, and the clock and channels that it has.

    What is `given` is a policy, or a scenario for a strategy that needs none. Of the `solves` of
    relays, `faults` gathers those that failed.
    """

    given: Policy | Scenario
    requests: Requests
    when_busy: str
    hold_budget: bool = False
    seed: int = 0
    solver: Solver | str = "ipopt"
    dispatch: str = "bids"
    extend: Extend | str | None = None
    workers: int | None = 1
    baseline: str | None = None
    controller: str | None = None

    def __post_init__(self) -> None:
        check_one_of("dispatch", self.dispatch, ("bids", "sectors"))
        if self.workers is not None:
            check_workers(self.workers)
        self.scenario, self.clock = scenario_of(self.given), Clock()
        self.requests.check(self.scenario)
        self.physics, self.channels = physics_of(self.scenario), Channels(self.scenario, self.clock)
        self.rng = np.random.default_rng([self.seed, 1])
        self.takes_bids = self.dispatch == "bids" and self.scenario.swarm.uavs > 1
        self.solves, self.faults = 0, list[RelayError]()

    @property
    def policy(self) -> Policy:
        """Only the strategies that fly one ask for it."""
        assert isinstance(self.given, Policy)
        return self.given

    @cached_property
    def fleet(self) -> list[PilotedUav]:
        """The UAVs that fly the policy."""
        pilot = Pilot(self.policy, self.solver, self.hold_budget, self.extend)
        return [PilotedUav(n, pilot.twin(n), self.rng) for n in self.policy.fleet.by_number]

    def solve(self, relays: Relays, relay: Relay, uav: SimulatedUav) -> Trajectory | None:
        """A relay's flight, from where `uav` will next be free, if there is one."""
        self.solves += 1
        try:
            return relays.flight(relay, uav.xy_m)
        except RelayError as fault:
            self.faults.append(fault)
            return None


def scenario_of(given: Policy | Scenario) -> Scenario:
    """A policy's scenario, or the scenario itself."""
    if not isinstance(given, Policy | Scenario):
        raise InputError(
            f"give a policy or a scenario to fly in, not a {type(given).__name__}; "
            "read one with load_policy or load_scenario"
        )
    return given.scenario if isinstance(given, Policy) else given


class Strategy(ABC):
    """A mode in flight: it decides who serves each request, and when."""

    # What became of a request whose relay failed.
    after_failure = "their requests went to the BS"
    # Whether requests can pile up for ever even with unlimited channels.
    may_pile_up = False
    turned_away = 0

    def __init__(self, world: World) -> None:
        self.world, self.clock, self.channels = world, world.clock, world.channels

    @abstractmethod
    def arrive(self, request: Request) -> None:
        """See to it that a new request is served."""

    @property
    def uavs(self) -> Sequence[Aircraft]:
        """Those that it has in the air."""
        return self.world.fleet

    @property
    def presolve_obstacle(self) -> str | None:
        """Why no relay can be solved in advance, if that is so."""
        uav = self.world.fleet[0]
        if uav.pilot.account:
            return "while a budget is held, each relay depends on all before it"
        if not uav.returns_to_post:
            return "this UAV waits on a circle, so its place is not known in advance"
        return None

    def check_finished(self) -> None:  # noqa: B027
        """Nothing is left to happen. Refuse a run that has left some request out."""

    def direct_s(self, gn_m: Points, mbit: Floats) -> Floats:
        """How long uploads take once they have a channel."""
        return self.world.physics.direct_delay_s(gn_m, mbit)

    def candidates(self, request: Request) -> list[PilotedUav]:
        """Every UAV if they bid, and else the one whose sector or cluster holds the GN."""
        fleet = self.world.fleet
        if self.world.takes_bids:
            return fleet
        return [fleet[self.world.policy.fleet.owner(request.gn_m, request.number) - 1]]

    def offer(
        self, uav: PilotedUav, request: Request, queued: int = 0, is_drawn: bool = False
    ) -> Offer | None:
        """A UAV's offer from where it will next be free. `is_drawn` draws its rule."""
        rng = self.world.rng if is_drawn else None
        return uav.pilot.offer(uav.xy_m, request.gn_xy_m, rng, queued, request.mbit)

    def upload(self, request: Request) -> OpenLink:
        """Send a request straight to the BS."""
        link = OpenLink(request, Hop.DIRECT, None, partial(self.deliver, request))
        self.channels.open(link)
        return link

    def deliver(self, request: Request) -> None:
        """Note that the BS has the last bit."""
        request.delay_s = self.clock.now_s - request.arrival_s

    def solve(self, uav: PilotedUav, offer: Offer) -> Trajectory | None:
        """The flight for an offer, if there is one."""
        return self.world.solve(uav.pilot.relays, offer.relay, uav)

    def open_phase(
        self,
        uav: SimulatedUav,
        request: Request,
        flight: Trajectory,
        hop: Hop,
        done: Callable[[], None],
    ) -> PlannedLink:
        """Begin to decode or to forward along a booked relay."""
        span_s = (
            (0, flight.handover_s) if hop == Hop.DECODE else (flight.handover_s, flight.delay_s)
        )
        link = PlannedLink(request, hop, uav, done, path_of(flight).between(*span_s))
        self.channels.open(link)
        return link
