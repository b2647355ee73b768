"""A baseline is a simple scheme that is flown in place of a policy, on a scenario alone."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import ClassVar

from models.physics.lap import Lap
from solvers.flight.results import Simulation
from solvers.flight.simulator import fly
from solvers.flight.strategies.patrol_relays import PatrolRelays
from solvers.flight.strategy import Strategy, World
from solvers.modes.mode import Mode, refuse_given
from solvers.nlp.backends.registry import as_solver

# A low weight spreads the UAVs, so that they reuse channels. A high one spares those of the BS.
_BS_WEIGHTS, _TRIAL_REQUESTS = (0.5, 0.7, 1.5, 2.2, 3.3), 600
_LITTLE_WAITING = 0.01


class BaselineMode(Mode):
    """It has no plan, no budget and no solver. Its `legend` says what it is."""

    receiver: ClassVar[str] = "bs"  # of a request that is not relayed

    def check_settings(self, given: World) -> None:
        """Refuse a setting that only a policy could heed."""
        solver = as_solver(given.solver)
        refuse_given(
            f"--baseline {self.name}",
            ("--when-busy", given.when_busy, "has its own rule for a busy UAV"),
            ("--hold-budget", given.hold_budget, "has a fixed power"),
            ("--dispatch sectors", given.dispatch != "bids", "sends each request the quickest way"),
            ("--extend", given.extend, "solves no relay"),
            ("--solver", solver.name != "ipopt", "solves no relay"),
            ("--solver-option", solver.options, "solves no relay"),
        )


class PatrolMode(BaselineMode):
    """UAVs keep to laps that are chosen for the very requests that will come.

    Where they wait for channels that can be reused, several sets of laps are tried in flight.
    """

    @abstractmethod
    def laps(self, world: World, bs_weight: float) -> list[Lap]:
        """The best lap for each UAV, if a second of a link to the BS counts so many times."""

    def strategy(self, world: World) -> Strategy:
        channel, laps = world.scenario.channel, self.laps(world, 1.0)
        # Otherwise every link takes a whole channel, and the least time is also the least load.
        if channel.count is None or channel.reuse_m is None:
            return PatrolRelays(world, laps)
        first = world.requests.first(_TRIAL_REQUESTS)

        def trial(laps: list[Lap]) -> Simulation:
            return fly(replace(world, requests=first), partial(PatrolRelays, laps=laps))[0]

        best = trial(laps)
        if best.waiting_s.value > _LITTLE_WAITING * best.all_request_delay_s.value:
            for others in (self.laps(world, weight) for weight in _BS_WEIGHTS):
                tried = trial(others)
                if tried.all_request_delay_s.value < best.all_request_delay_s.value:
                    best, laps = tried, others
        return PatrolRelays(world, laps)
