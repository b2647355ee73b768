"""One run of a back end on a relay model, its replay, and the ways that it can fail."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from models.errors import ComputationError, InputError
from models.relay.task import Relay
from models.relay.trajectory import Trajectory, replay
from models.relay.values import read_legs
from solvers.nlp.backends.protocol import SolverReport
from solvers.nlp.backends.time_outs import watching


class RelayError(ComputationError):
    """No start gave a trustworthy flight."""


class BackendError(RelayError):
    """The same, but the back end raised or ran out of time, so another try may end differently."""


class Run(NamedTuple):
    """A back end's report. After a crash or a time-out it is no verdict on the relay."""

    report: SolverReport
    crashed: bool = False
    timed_out: bool = False


def run_guarded(solve: Callable[[], SolverReport]) -> Run:
    """Call a back end. One bad solve in third-party code must not end a sweep."""
    try:
        report, timed_out = watching(solve)
    except InputError:
        raise
    except Exception as error:
        return Run(SolverReport(False, f"the solver raised {error!r}"), crashed=True)
    return Run(report, timed_out=timed_out)


def replayed(model: pyo.ConcreteModel, relay: Relay, may_shorten: bool = True) -> Trajectory | None:
    """The flight that the model's values describe, unless they are not numbers."""
    legs = read_legs(model)
    if not np.isfinite(np.concatenate([values for leg in legs for values in leg])).all():
        return None
    return replay(model.physics, relay, legs, may_shorten)
