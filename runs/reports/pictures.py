"""Which pictures a sweep gets, and of which budgets."""

import cmath
import logging
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from models.decisions.policy import Policy, Position
from models.decisions.share import nearest, representatives, tree
from models.errors import ComputationError
from models.relay.trajectory import Trajectory
from models.site import Site, site_of
from runs.reports.painter import Picture
from solvers.flight.pilot import Pilot, Service
from solvers.mdp.baselines import baselines_of
from solvers.optimise import Sweep
from solvers.settings import Method

_MOST_SERIES, _SITE_FLIGHTS = 4, 9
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
    others = baselines_of(middle)
    simpler = "the planned queue", result.planned_queue or ()
    if not result.planned_queue:
        simpler = "with no queue", result.without_queue or ()
    pictures = {
        "delay-power": Picture("sweep.delay_power", policies, others, *simpler),
        "curves": Picture("sweep.curves", middle.scenario),
        "dual-convergence": Picture("sweep.dual", steps),
        "waiting-policy": Picture("policy.waiting", some),
    }
    if middle.share:
        pictures["site-map"] = Picture("site.site", middle, list(_site_samples(middle, method)))
    else:
        samples = list(_samples(middle, method))
        pictures["trajectories"] = Picture("policy.trajectories", middle, samples)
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
        if service := _served(pilot, (policy.post_radius_m, 0), gn_m):
            yield gn_m, service.delay_s, service.trajectory


def _site_samples(policy: Policy, method: Method) -> Iterator[tuple[int, Trajectory]]:
    """A few relays from each post, by the number of its UAV, to nodes spread over its share."""
    pilot, site = Pilot(policy, method.solver, extend=method.extend), site_of(policy.scenario)
    assert site
    for number, post_xy_m in enumerate(policy.posts_xy_m, start=1):
        own = pilot.twin(number)
        assert own.policy.share
        weight = site.weight * own.policy.share.fraction_at(site.gn_m)
        nodes = Site(site.gn_m[weight > 0], weight[weight > 0])
        spread_m = representatives(nodes, max(_SITE_FLIGHTS // policy.scenario.swarm.uavs, 1))
        for gn_m in nodes.gn_m[nearest(tree(nodes.gn_m), spread_m)]:
            if (service := _served(own, post_xy_m, gn_m)) and service.trajectory:
                yield number, service.trajectory


def _served(pilot: Pilot, uav_xy_m: Position, gn_m: complex) -> Service | None:
    try:
        return pilot.serve(uav_xy_m, (gn_m.real, gn_m.imag))
    except ComputationError as error:
        _log.warning("a sample trajectory is left out of the plot: %s", error)
        return None
