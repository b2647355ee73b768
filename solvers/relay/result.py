"""A solved relay, with its model kept for inspection."""

import pickle
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from models.relay.guards.edits import worst_violation
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from solvers.nlp.backends.protocol import SolverReport
from solvers.runtime.pickling import pickled


@dataclass(frozen=True)
class RelayResult:
    """A replayed trajectory, and how the NLP behind it went.

    `model` holds the NLP's answer, whose own figures are `nlp_delay_s` and `nlp_energy_j`. Quote
    those of the `trajectory`, which is flown on the true curves. `violation` is the answer's worst
    breach of a constraint or bound, in scaled units. `starts` counts the starting points tried,
    `report` is for the best of them, and `solve_time_s` is for them all.
    """

    relay: Relay
    trajectory: Trajectory
    report: SolverReport
    model: pyo.ConcreteModel
    nlp_delay_s: float
    nlp_energy_j: float
    violation: float
    starts: int
    solve_time_s: float

    def __getstate__(self) -> bytes:
        return pickled(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))


def result_of(
    model: pyo.ConcreteModel, relay: Relay, trajectory: Trajectory, **effort: Any
) -> RelayResult:
    """Mark a model as holding the answer behind `trajectory`. `effort` has the other fields."""
    model.values_for = relay
    return RelayResult(
        relay,
        trajectory,
        model=model,
        nlp_delay_s=pyo.value(model.delay_s),
        nlp_energy_j=pyo.value(model.energy_j),
        violation=worst_violation(model),
        **effort,
    )
