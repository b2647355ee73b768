"""What a way of flying must say: how it is planned, how it is flown, and what it supports."""

import logging
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

from models.decisions.policy import Policy
from models.decisions.rules import Prediction
from models.errors import InputError
from models.scenario import Scenario
from solvers.flight.strategy import Strategy, World
from solvers.mdp.dual import DualMethod
from solvers.mdp.objectives import Objective
from solvers.mdp.planner import Planner
from solvers.search.continuous_no_queue import ContinuousNoQueueSearch
from solvers.search.on_demand import OnDemandSearch
from solvers.search.search import Search, TableSearch
from solvers.sweep_result import Sweep
from solvers.tables.filler import TableFiller

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mode(ABC):
    """A way of flying, which by default is planned as in the paper.

    Its fields are the settings of `Method` that it takes. Any other is refused.
    """

    name: ClassVar[str]
    # For reports: its curve's legend, what its figures assume, and what a `queued_s` means.
    legend: ClassVar[str] = "optimal policy"
    assumes: ClassVar[str] = "Poisson arrivals, unlimited channels and no queue"
    queued_caption: ClassVar[str] = "of those queued for it"
    # Its pictures in `runs.reports.pictures`, besides those that every sweep has.
    pictures: ClassVar[tuple[str, ...]] = ("relay-map",)

    prediction: ClassVar[type[Prediction]] = Prediction
    objective: ClassVar[str | None] = None  # if it allows only one
    plans_queue: ClassVar[bool] = False
    holds_budget: ClassVar[bool] = False
    searches: ClassVar[dict[str, type[Search]]] = {
        "on-demand": OnDemandSearch,
        "full": TableSearch,
        "continuous": ContinuousNoQueueSearch,
    }

    @abstractmethod
    def strategy(self, world: World) -> Strategy:
        """What flies it in the simulator."""

    def check(self, scenario: Scenario, extension: object) -> None:
        """Refuse what it cannot plan or fly, and name a setting that would have no effect."""
        if scenario.channel.reuse_m is not None and scenario.channel.count is None:
            _log.warning("channel.reuse_m has no effect while channel.count is unlimited")

    def check_settings(self, given: World) -> None:  # noqa: B027
        """Refuse a setting of a simulation that it would not heed."""

    def planner(self, objective: Objective, dual: DualMethod) -> Planner:
        """What finds the best policy on the flights that its search has solved."""
        return Planner(objective, dual)

    def finished(self, planned: Sweep, dual: DualMethod, filler: TableFiller) -> Sweep:
        """A sweep, with whatever the mode adds once every budget is planned."""
        return planned

    def as_default_of(self, policy: Policy) -> Policy:
        """A policy that is flown in this mode by default."""
        return policy if policy.when_busy == self.name else replace(policy, mode=self.name)


def refuse_given(scheme: str, *settings: tuple[str, object, str]) -> None:
    """Refuse the first that is given. Each is a flag, its value, and why `scheme` ignores it."""
    for flag, value, why in settings:
        if value:
            raise InputError(f"{scheme} {why}; drop {flag} or {scheme.split()[0]}")
