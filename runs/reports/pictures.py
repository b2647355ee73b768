"""Which pictures a sweep gets, and of which budgets."""

import cmath
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from models.decisions.policy import Policy, Position
from models.decisions.share import nearest, representatives, tree
from models.decisions.table import Status
from models.errors import ComputationError
from models.physics.curves import physics_of
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from runs.reports.picture_writer import Picture
from solvers.mdp.baselines import baselines_of
from solvers.optimise import Sweeper, job_of
from solvers.sweep_result import Sweep
from solvers.tables.batch import CellResult, Job, solve_batch
from solvers.tables.store import Store

Fly = Callable[[list[Relay]], list[CellResult]]
_MOST_SERIES, _SITE_FLIGHTS = 4, 9
# Radius as a share of the cell's, and angle in degrees.
_SAMPLE_GNS = ((0.95, 20), (0.55, 95), (0.8, 165), (0.35, -130), (0.7, -60))
_log = logging.getLogger(__name__)


def pictures_of(result: Sweep, sweeper: Sweeper, folder: Path) -> dict[Path, Picture]:
    """Each picture by its file. A picture of one policy shows the middle budget's."""
    method = sweeper.method
    fly = partial(_flights, sweeper, job_of(result.policies[0].scenario, method))
    order = np.argsort([policy.prediction.p_avg_w for policy in result.policies])
    policies = [result.policies[index] for index in order]
    few = order[np.unique(np.linspace(0, len(order) - 1, _MOST_SERIES).round().astype(int))]
    some, middle = [result.policies[index] for index in few], policies[len(policies) // 2]
    steps = {result.policies[index].prediction.p_avg_w: result.dual_steps[index] for index in few}
    simpler = {"the planned queue": result.planned_queue, "with no queue": result.without_queue}
    curves = method.mode.legend, policies, baselines_of(middle), simpler
    pictures = {
        "delay-power": Picture("sweep.delay_power", *curves),
        "curves": Picture("sweep.curves", middle.scenario),
        "dual-convergence": Picture("sweep.dual", steps),
        "waiting-policy": Picture("policy.waiting", some),
    }
    optional = {"queue-policy": Picture("queue.queue", some, middle)}
    if middle.share:
        pictures["site-map"] = Picture("site.site", middle, list(_site_samples(middle, fly)))
    else:
        samples = list(_samples(middle, fly))
        pictures["trajectories"] = Picture("policy.trajectories", middle, samples)
        optional["relay-map"] = Picture("policy.relay_map", middle)
    pictures |= {name: optional[name] for name in optional.keys() & set(method.mode.pictures)}
    return {folder / f"{name}.png": picture for name, picture in pictures.items()}


def _flights(sweeper: Sweeper, job: Job, relays: list[Relay]) -> list[CellResult]:
    """From the cache, or else from workers that have the model ready."""
    with closing(Store(sweeper.resources.cache, job.key)) as store:
        if all(stored := store.find_flights(relays)):
            return [CellResult(flight=each) for each in stored]
        ((_, cells),) = sweeper.ready_workers.run([(None, partial(solve_batch, job, relays))])
        store.add_flights(relays, cells)
        return cells


def _samples(policy: Policy, fly: Fly) -> Iterator[tuple[complex, float, Trajectory | None]]:
    physics = physics_of(policy.scenario)
    gn_m = [
        cmath.rect(share * physics.radius_m, math.radians(angle_deg / policy.sectors))
        for share, angle_deg in _SAMPLE_GNS
    ]
    for each_m, flight in _served(policy, (policy.post_radius_m, 0), gn_m, fly):
        delay_s = flight.delay_s if flight else float(physics.direct_delay_s(abs(each_m)))
        yield each_m, delay_s, flight


def _site_samples(policy: Policy, fly: Fly) -> Iterator[tuple[int, Trajectory]]:
    """A few relays from each post, by the number of its UAV, to nodes spread over its share."""
    for number, post_xy_m in enumerate(policy.posts_xy_m, start=1):
        own = policy.of_uav(number)
        nodes = own.grid.sample()
        spread_m = representatives(nodes, max(_SITE_FLIGHTS // policy.scenario.swarm.uavs, 1))
        gn_m = nodes.gn_m[nearest(tree(nodes.gn_m), spread_m)].tolist()
        yield from ((number, each) for _, each in _served(own, post_xy_m, gn_m, fly) if each)


def _served(
    policy: Policy, uav_xy_m: Position, gn_m: list[complex], fly: Fly
) -> Iterator[tuple[complex, Trajectory | None]]:
    """Each GN with its flight, or with None if it goes to the BS."""
    relays = [policy.decide(uav_xy_m, (each.real, each.imag)) for each in gn_m]
    try:
        cells = iter(fly([policy.grid.frame.standard(relay) for relay in relays if relay]))
    except ComputationError as error:
        _log.warning("the sample trajectories are left out of the plot: %s", error)
        return
    for each_m, relay in zip(gn_m, relays, strict=True):
        if relay is None or (cell := next(cells)).status == Status.INFEASIBLE:
            yield each_m, None
        elif cell.flight:
            yield each_m, policy.grid.frame.placed(cell.flight, relay, complex(*uav_xy_m))
        else:
            _log.warning("a sample trajectory is left out of the plot: %s", cell.fault)
