"""How one run is flown."""

from dataclasses import dataclass

from models.errors import InputError
from models.relay.task import Extend
from solvers.nlp.backends.registry import Solver
from solvers.tables.workers import check_workers


@dataclass(frozen=True)
class FlightSettings:
    """The arguments of `solvers.simulate` that say how to fly, checked."""

    when_busy: str
    hold_budget: bool = False
    seed: int = 0
    solver: Solver | str = "ipopt"
    dispatch: str = "bids"
    extend: Extend | str | None = None
    workers: int | None = 1
    baseline: str | None = None

    def __post_init__(self) -> None:
        if self.dispatch not in ("bids", "sectors"):
            raise InputError(f"dispatch must be bids or sectors, not {self.dispatch!r}")
        if self.workers is not None:
            check_workers(self.workers)
