"""The unit of work that any process, near or far, can do: a list of relays for one job."""

import hashlib
import json
import math
import threading
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

from models.relay.task import DEFAULT_MESH, Mesh, Relay
from models.scenario import Scenario
from solvers.nlp.backends.registry import Solver
from solvers.relay import BackendError, RelayError, RelaySolver

# Raise this with any change to the model, its fit, its starts or the replay that moves a result.
MODEL_VERSION = 1
# The same for a change that moves results on measured curves alone.
_MEASURED_CURVES_VERSION = 2


@dataclass(frozen=True)
class Job:
    """What all the relays of a table have in common."""

    scenario: Scenario
    solver: Solver
    mesh: Mesh = DEFAULT_MESH

    @cached_property
    def key(self) -> str:
        """A hash of all that changes a relay's result, and of nothing else."""
        scenario, table = self.scenario, self.scenario.channel.table
        curves = (table.gn_uav, table.uav_bs)
        content = {
            "model": MODEL_VERSION,
            "cell": scenario.cell.model_dump(),
            "payload_mbit": scenario.traffic.payload_mbit,
            "uav": scenario.uav.model_dump(),
            "equations": None if all(curves) else scenario.channel.model_dump(exclude={"table"}),
            "curves": [curve and (curve.distance_m, curve.rate_mbps) for curve in curves],
            "mesh": astuple(self.mesh),
            "solver": self.solver.identity(),
        }
        if any(curves):
            content["measured_curves"] = _MEASURED_CURVES_VERSION
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


class Cell(NamedTuple):
    """One relay's result, or NaNs and a `fault`. A back end that `crashed` gave no verdict."""

    delay_s: float = math.nan
    energy_j: float = math.nan
    end_m: float = math.nan
    fault: str = ""
    crashed: bool = False


# A Pyomo model holds one relay at a time, so the threads of a worker take turns.
_TURN = threading.Lock()
_solver_of_job: dict[str, RelaySolver] = {}


def solve_batch(job: Job, relays: list[Relay]) -> list[Cell]:
    """Solve `relays` with this process's model, which is built on first use."""
    with _TURN:
        if job.key not in _solver_of_job:
            _solver_of_job.clear()
            _solver_of_job[job.key] = RelaySolver(job.scenario, job.solver, job.mesh)
        return [_solve_cell(_solver_of_job[job.key], relay) for relay in relays]


def _solve_cell(solver: RelaySolver, relay: Relay) -> Cell:
    try:
        flight = solver.fly(relay)
    except RelayError as error:
        return Cell(fault=str(error), crashed=isinstance(error, BackendError))
    return Cell(flight.delay_s, flight.energy_j, math.hypot(flight.x_m[-1], flight.y_m[-1]))
