"""The unit of work that any process, near or far, can do: a list of relays for one job.

Pyomo and the solver load only in a process that solves, so a sweep from the cache needs neither.
"""

import hashlib
import json
import math
import threading
from dataclasses import astuple, dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from models.decisions.tables.table import Status
from models.physics.curves import physics_of
from models.relay.frames import CellFrame, frame_of
from models.relay.task import DEFAULT_MESH, Mesh, Relay
from models.relay.trajectory import Trajectory
from models.scenario import RADIO_KEYS, Scenario
from solvers.nlp.backends.registry import Solver
from solvers.relay.errors import InfeasibleError, RelayError
from solvers.runtime.user_code import UserCode

if TYPE_CHECKING:
    from solvers.relay.solver import RelaySolver

# Raise this with any change to the model, its fit or the replay that moves a result.
MODEL_VERSION = 1
# The same for a change that moves results on measured curves alone.
_MEASURED_CURVES_VERSION = 2
_NOT_OF_A_LINK = {"table", "count", "reuse_m", *RADIO_KEYS}  # the radio counts by its SNR
# The same for extensions that index a block by tau.
_BLOCKS_OVER_TAU_VERSION = 2
# The same among zones or in wind.
_AIRSPACE_VERSION = 1
# The same among buildings.
_BUILDINGS_VERSION = 1
# Cells of 0.4.0 may go round a gap that is narrower than this fraction of the cell's radius.
_GAP_ONCE_SHUT = 0.006


@dataclass(frozen=True)
class Job:
    """What all the relays of a table have in common. Equal jobs share a compiled model.

    `keys` holds its `key`, and then those that another processor's rounding could give it.
    """

    scenario: Scenario = field(compare=False)
    solver: Solver = field(hash=False)
    mesh: Mesh = DEFAULT_MESH
    extension: UserCode | None = field(default=None, compare=False)
    keys: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        # Both are settled here, so that a worker runs the very code that the key stands for.
        object.__setattr__(self, "solver", self.solver.pinned())
        texts = [self._description()]
        for number in _loiter_scales_s(self.scenario) if self.extension else ():
            near = [number + steps * math.ulp(number) for steps in (0, -1, 1, -2, 2)]
            texts = [text.replace(repr(number), repr(each)) for text in texts for each in near]
        keys = (hashlib.sha256(text.encode()).hexdigest()[:32] for text in dict.fromkeys(texts))
        object.__setattr__(self, "keys", tuple(keys))

    @property
    def key(self) -> str:
        """A hash of all that changes a relay's result, and of nothing else."""
        return self.keys[0]

    def _description(self) -> str:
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
        if (sky := physics_of(scenario).sky).wind_mps or sky.obstacles:
            zones = sorted((each.shape.wkb_hex, each.keep_m) for each in sky.obstacles)
            content["airspace"] = _AIRSPACE_VERSION, sky.wind_mps.real, sky.wind_mps.imag, zones
            if sky.has_gap(_GAP_ONCE_SHUT * scenario.cell.radius_m):
                content["narrow_gaps"] = True
        if city := physics_of(scenario).city:
            content["buildings"] = _BUILDINGS_VERSION, city.digest, scenario.buildings.margin_m
        if self.extension:
            content |= self._of_extension(self.extension)
        return json.dumps(content, sort_keys=True)

    def _of_extension(self, extension: UserCode) -> dict[str, Any]:
        """Its code, and what it states, since the same code may read other data."""
        import pyomo.environ as pyo

        from models.relay.guards.along_arcs import tau_place
        from models.relay.guards.extension import extended_model, statement_digest, statement_of

        model = extended_model(self.scenario, Relay(0, 0, 0, 0), self.mesh, extension)
        content: dict[str, Any] = {"extension": (extension.fingerprint, statement_of(model))}
        extension.statement = statement_digest(model)
        if any(tau_place(block) for block in model.component_objects(pyo.Block)):
            content["blocks_over_tau"] = _BLOCKS_OVER_TAU_VERSION
        return content


def _loiter_scales_s(scenario: Scenario) -> list[float]:
    """The text of a limit on time holds these numbers, whose last bit depends on the processor."""
    physics = physics_of(scenario)
    return [physics.payload_mbit / link.peak_mbps for link in (physics.gn_uav, physics.uav_bs)]


class CellResult(NamedTuple):
    """One relay's result, or NaNs and a `fault`. Only a final one is stored."""

    delay_s: float = math.nan
    energy_j: float = math.nan
    end_m: complex = math.nan  # or its radius alone, where that is all that counts
    fault: str = ""
    status: Status = Status.SOLVED
    is_final: bool = True
    flight: Trajectory | None = None


# A Pyomo model holds one relay at a time, so the threads of a worker take turns.
MODEL_LOCK = threading.RLock()


def solve_cells(job: Job, relays: list[Relay]) -> list[CellResult]:
    """The result of each relay without its flight, which a table does not need to be sent."""
    return [cell._replace(flight=None) for cell in solve_batch(job, relays)]


def solve_batch(job: Job, relays: list[Relay]) -> list[CellResult]:
    """The result of each relay, with its flight."""
    with MODEL_LOCK:
        solver, frame = solver_of(job), frame_of(physics_of(job.scenario))
        return [_solve_cell(solver, relay, frame) for relay in relays]


@lru_cache(maxsize=2)
def solver_of(job: Job) -> "RelaySolver":
    """This process's compiled model. Get it and use it under `MODEL_LOCK`."""
    from solvers.relay.solver import RelaySolver

    return RelaySolver(job.scenario, job.solver, job.mesh, extend=job.extension)


def _solve_cell(solver: "RelaySolver", relay: Relay, frame: CellFrame) -> CellResult:
    try:
        flight, is_final = solver.fly_for_table(relay)
    except RelayError as error:
        status = Status.INFEASIBLE if isinstance(error, InfeasibleError) else Status.FAILED
        return CellResult(fault=str(error), status=status, is_final=error.is_final)
    end_m = frame.state_of(complex(flight.points_m[-1]))
    return CellResult(flight.delay_s, flight.energy_j, end_m, is_final=is_final, flight=flight)
