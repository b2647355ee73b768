"""The unit of work that any process, near or far, can do: a list of relays for one job."""

import hashlib
import json
import math
import threading
from dataclasses import astuple, dataclass, field
from typing import NamedTuple

import pyomo.environ as pyo

from models.decisions.table import Status
from models.relay.along_arcs import tau_place
from models.relay.extension import extended_model, statement_digest, statement_of
from models.relay.task import DEFAULT_MESH, Mesh, Relay
from models.scenario import Scenario
from solvers.nlp.backends.registry import Solver
from solvers.relay.attempts import BackendError, RelayError
from solvers.relay.solver import RelaySolver
from solvers.runtime.user_code import UserCode

# Raise this with any change to the model, its fit, its starts or the replay that moves a result.
MODEL_VERSION = 1
# The same for a change that moves results on measured curves alone.
_MEASURED_CURVES_VERSION = 2
_NOT_OF_A_LINK = {"table", "count", "reuse_m"}
# The same for extensions that index a block by tau.
_BLOCKS_OVER_TAU_VERSION = 2


@dataclass(frozen=True)
class Job:
    """What all the relays of a table have in common."""

    scenario: Scenario
    solver: Solver
    mesh: Mesh = DEFAULT_MESH
    extension: UserCode | None = None
    key: str = field(init=False)

    def __post_init__(self) -> None:
        # Both are settled here, so that a worker runs the very code that the key stands for.
        object.__setattr__(self, "solver", self.solver.pinned())
        object.__setattr__(self, "key", self._key())

    def _key(self) -> str:
        """A hash of all that changes a relay's result, and of nothing else."""
        scenario, table = self.scenario, self.scenario.channel.table
        curves = (table.gn_uav, table.uav_bs)
        content = {
            "model": MODEL_VERSION,
            "cell": scenario.cell.model_dump(include={"radius_m", "bs_height_m"}),
            "payload_mbit": scenario.traffic.payload_mbit,
            "uav": scenario.uav.model_dump(),
            "equations": None
            if all(curves)
            else scenario.channel.model_dump(exclude=_NOT_OF_A_LINK),
            "curves": [curve and (curve.distance_m, curve.rate_mbps) for curve in curves],
            "mesh": astuple(self.mesh),
            "solver": self.solver.identity(),
        }
        if any(curves):
            content["measured_curves"] = _MEASURED_CURVES_VERSION
        if self.extension:
            # What it states counts too, since the same code may read other data.
            model = extended_model(scenario, Relay(0, 0, 0, 0), self.mesh, self.extension)
            content["extension"] = self.extension.fingerprint, statement_of(model)
            self.extension.statement = statement_digest(model)
            if any(tau_place(block) for block in model.component_objects(pyo.Block)):
                content["blocks_over_tau"] = _BLOCKS_OVER_TAU_VERSION
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


class Cell(NamedTuple):
    """One relay's result, or NaNs and a `fault`. A crash or a time-out leaves it not final."""

    delay_s: float = math.nan
    energy_j: float = math.nan
    end_m: float = math.nan
    fault: str = ""
    is_final: bool = True

    @property
    def status(self) -> Status:
        """What this says of its relay."""
        if self.fault.startswith("infeasible:"):
            return Status.INFEASIBLE
        return Status.FAILED if self.fault else Status.SOLVED


# A Pyomo model holds one relay at a time, so the threads of a worker take turns.
_TURN = threading.Lock()
_latest: list[tuple[Job, RelaySolver]] = []


def solve_batch(job: Job, relays: list[Relay]) -> list[Cell]:
    """Solve `relays` with this process's model, which is built on first use."""
    with _TURN:
        if not any((held.key, held.solver) == (job.key, job.solver) for held, _ in _latest):
            _latest[:] = [
                (job, RelaySolver(job.scenario, job.solver, job.mesh, extend=job.extension))
            ]
        return [_solve_cell(_latest[0][1], relay) for relay in relays]


def _solve_cell(solver: RelaySolver, relay: Relay) -> Cell:
    try:
        flight, is_final = solver.fly_for_table(relay)
    except RelayError as error:
        return Cell(fault=str(error), is_final=not isinstance(error, BackendError))
    end_m = math.hypot(flight.x_m[-1], flight.y_m[-1])
    return Cell(flight.delay_s, flight.energy_j, end_m, is_final=is_final)
