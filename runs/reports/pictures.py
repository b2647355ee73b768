"""Which pictures a sweep gets, and of which budgets."""

import cmath
import logging
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from models.decisions.policy import Policy
from models.errors import ComputationError
from models.relay.trajectory import Trajectory
from runs.reports.painter import Picture
from solvers.flight.pilot import Pilot
from solvers.mdp.baselines import baselines
from solvers.optimise import Sweep
from solvers.settings import Method

_MOST_SERIES = 4
# Radius as a share of the cell's, and angle in degrees.
_SAMPLE_GNS = ((0.95, 20), (0.55, 95), (0.8, 165), (0.35, -130), (0.7, -60))
_log = logging.getLogger(__name__)


def pictures_of(result: Sweep, method: Method, folder: Path) -> dict[Path, Picture]:
    """Each picture by its file. A picture of one policy shows the middle budget's."""
    order = np.argsort([policy.prediction.p_avg_w for policy in result.policies])
    policies = [result.policies[index] for index in order]
    few = order[np.unique(np.linspace(0, len(order) - 1, _MOST_SERIES).round().astype(int))]
    some, middle = [result.policies[index] for index in few], policies[len(policies) // 2]
    steps = {result.policies[index].prediction.p_avg_w: result.dual_steps[index] for index in few}
    others = baselines(middle.scenario, method.objective, method.plans_queue)
    simpler = "the planned queue", result.planned_queue or ()
    if not result.planned_queue:
        simpler = "with no queue", result.without_queue or ()
    pictures = {
        "delay-power": Picture("sweep.delay_power", policies, others, *simpler),
        "curves": Picture("sweep.curves", middle.scenario),
        "dual-convergence": Picture("sweep.dual", steps),
        "waiting-policy": Picture("policy.waiting", some),
        "trajectories": Picture("policy.trajectories", middle, list(_samples(middle, method))),
    }
    if middle.when_busy != "tour":  # a tour makes its own choice of whom to relay
        pictures["relay-map"] = Picture("policy.relay_map", middle)
    if middle.when_busy == "queue":
        pictures["queue-policy"] = Picture("queue.queue", some, middle)
    return {folder / f"{name}.png": picture for name, picture in pictures.items()}


def _samples(policy: Policy, method: Method) -> Iterator[tuple[complex, float, Trajectory | None]]:
    pilot = Pilot(policy, method.solver, extend=method.extend)
    for share, angle_deg in _SAMPLE_GNS:
        gn_m = cmath.rect(
            share * policy.scenario.cell.radius_m, math.radians(angle_deg / policy.sectors)
        )
        try:
            service = pilot.serve((policy.post_radius_m, 0), (gn_m.real, gn_m.imag))
        except ComputationError as error:
            _log.warning("a sample trajectory is left out of the plot: %s", error)
        else:
            yield gn_m, service.delay_s, service.trajectory
