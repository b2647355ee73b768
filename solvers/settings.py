"""What a sweep minimises and how, and where it does the work."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

from models.errors import InputError, check_one_of
from models.relay.task import Extend
from solvers.mdp.dual import DUAL_METHODS
from solvers.mdp.objectives import OBJECTIVES
from solvers.modes import mode_of
from solvers.modes.mode import Mode
from solvers.nlp.backends.registry import Solver, as_solver
from solvers.tables.workers import check_workers

# The settings that only some modes take, and what to say when one is given to another.
_NEEDS_QUEUE = "an admission radius and a room need a queue; add --when-busy queue"
_NEEDS_TOURS = "--requests and --seed are for flying tours; add --when-busy tour"
_OF_MODES = {
    "admit_beyond_m": _NEEDS_QUEUE,
    "room": _NEEDS_QUEUE,
    "requests": _NEEDS_TOURS,
    "seed": _NEEDS_TOURS,
}


@dataclass(frozen=True)
class Method:
    """What to minimise and how. These are the flags of the same names in `runs.sweep`.

    With `when_busy="queue"` the objective is always the delay over all requests, and the admission
    radius and the room are searched for unless they are given. `extend(model)` adds constraints to
    every relay. With "tour" that queue is planned, and then flown in tours through `requests`
    Poisson arrivals drawn from `seed`.
    """

    objective: str = "scheduled"
    table: str = "on-demand"
    dual: str = "exact"
    solver: Solver | str = "ipopt"
    when_busy: str = "bs"
    admit_beyond_m: float | None = None
    room: int | None = None
    extend: Extend | str | None = None
    requests: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        check_one_of("objective", self.objective, OBJECTIVES)
        check_one_of("table", self.table, Mode.searches)
        check_one_of("dual", self.dual, DUAL_METHODS)
        object.__setattr__(self, "objective", self.mode.objective or self.objective)

    @cached_property
    def mode(self) -> Mode:
        """The way of flying, with its own settings. One that it does not take is refused."""
        kind = mode_of(self.when_busy)
        given = {name: value for name in _OF_MODES if (value := getattr(self, name)) is not None}
        for name in given.keys() - {field.name for field in fields(kind)}:
            raise InputError(_OF_MODES[name])
        return kind(**given)

    @property
    def plans_queue(self) -> bool:
        """Whether a queue is planned, as it is for tours too."""
        return self.mode.plans_queue

    @property
    def label(self) -> str:
        """The choices that move a policy and that it does not otherwise record."""
        solver = as_solver(self.solver)
        given: dict[str, object] = {
            "table": self.table,
            "dual": self.dual,
            "solver": solver.label,
            **solver.options,
        }
        given |= {name: getattr(self, name) for name in _OF_MODES}
        return " ".join(f"{key}={value}" for key, value in given.items() if value is not None)


@dataclass(frozen=True)
class Resources:
    """Where cells are solved and kept. None of this changes a result."""

    workers: int = 1
    cache: str | Path | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_workers(self.workers)
