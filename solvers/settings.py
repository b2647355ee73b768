"""What a sweep minimises and how, and where it does the work."""

from dataclasses import dataclass
from pathlib import Path

from models.errors import InputError
from models.relay.task import Extend
from solvers.mdp.dual import DUAL_METHODS
from solvers.mdp.objectives import OBJECTIVES
from solvers.nlp.backends.registry import Solver, as_solver
from solvers.tables.workers import check_workers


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
        for name, valid in (
            ("objective", OBJECTIVES),
            ("table", ("on-demand", "full", "continuous")),
            ("when_busy", ("bs", "queue", "tour")),
            ("dual", DUAL_METHODS),
        ):
            if getattr(self, name) not in valid:
                raise InputError(
                    f"{name} must be {' or '.join(valid)}, not {getattr(self, name)!r}"
                )
        if self.when_busy != "tour" and (self.requests, self.seed) != (None, None):
            raise InputError("--requests and --seed are for flying tours; add --when-busy tour")
        if self.plans_queue:
            object.__setattr__(self, "objective", "all-requests")
        elif (self.admit_beyond_m, self.room) != (None, None):
            raise InputError("an admission radius and a room need a queue; add --when-busy queue")

    @property
    def plans_queue(self) -> bool:
        """Whether a queue is planned, as it is for tours too."""
        return self.when_busy != "bs"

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
        given |= {"admit_beyond_m": self.admit_beyond_m, "room": self.room}
        given |= {"requests": self.requests, "seed": self.seed}
        return " ".join(f"{key}={value}" for key, value in given.items() if value is not None)


@dataclass(frozen=True)
class Resources:
    """Where cells are solved and kept. None of this changes a result."""

    workers: int = 1
    cache: str | Path | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_workers(self.workers)
