"""Which pictures a sweep gets, and of which budgets."""

import cmath
import logging
import math
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from models.decisions.grids.cluster import nearest, representatives, tree
from models.decisions.policy import Policy
from models.decisions.tables.table import Status
from models.errors import ComputationError
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from runs.reports.picture_writer import Picture
from solvers.optimise import Sweeper, job_of
from solvers.search.baselines import baselines_of
from solvers.sweep_result import Sweep
from solvers.tables.batch import CellResult, solve_batch
from solvers.tables.store import Store

_MOST_SERIES, _SITE_FLIGHTS = 4, 9
# Radius as a share of the cell's, and angle in degrees.
_SAMPLE_GNS = ((0.95, 20), (0.55, 95), (0.8, 165), (0.35, -130), (0.7, -60))
_log = logging.getLogger(__name__)


def pictures_of(
    result: Sweep, sweeper: Sweeper, folder: Path, ending: str | None
) -> dict[Path, Picture]:
    """Each picture by its file, or none without an `ending`. One policy is the middle budget's."""
    if not ending:
        return {}
    method = sweeper.method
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
    optional, samples = (
        {"queue-policy": Picture("queue.queue", some, middle)},
        _samples(middle, sweeper),
    )
    if middle.share:
        pictures["site-map"] = Picture("site.site", middle, samples)
    else:
        pictures["trajectories"] = Picture("policy.trajectories", middle, samples)
        optional["relay-map"] = Picture("policy.relay_map", middle)
    pictures |= {name: optional[name] for name in optional.keys() & set(method.mode.pictures)}
    return {folder / f"{name}.{ending}": picture for name, picture in pictures.items()}


def _samples(policy: Policy, sweeper: Sweeper) -> list[tuple[int, complex, Trajectory | None]]:
    """For a few requests: the UAV's number, the GN, and the flight from the post or None."""
    asked, frame, posts = list(_sample_gns(policy)), policy.grid.frame, policy.posts_xy_m
    relays = [policy.of_uav(n).decide(posts[n - 1], (gn_m.real, gn_m.imag)) for n, gn_m in asked]
    try:
        cells = iter(_solved(sweeper, policy, [frame.standard(each) for each in relays if each]))
    except ComputationError as error:
        _log.warning("the sample trajectories are left out of the plot: %s", error)
        return []
    samples: list[tuple[int, complex, Trajectory | None]] = []
    for (n, gn_m), relay in zip(asked, relays, strict=True):
        if relay is None or (cell := next(cells)).status == Status.INFEASIBLE:
            samples.append((n, gn_m, None))
        elif cell.flight:
            samples.append((n, gn_m, frame.placed(cell.flight, relay, complex(*posts[n - 1]))))
        else:
            _log.warning("a sample trajectory is left out of the plot: %s", cell.fault)
    return samples


def _sample_gns(policy: Policy) -> Iterator[tuple[int, complex]]:
    """Places spread over the first sector, or nodes spread over each UAV's share of a site."""
    radius_m, uavs = policy.scenario.cell.radius_m, policy.scenario.swarm.uavs
    for share, angle_deg in () if policy.share else _SAMPLE_GNS:
        yield 1, cmath.rect(share * radius_m, math.radians(angle_deg / policy.sectors))
    for number, plan in policy.fleet.by_number.items() if policy.share else ():
        spread_m = representatives(nodes := plan.grid.sample(), max(_SITE_FLIGHTS // uavs, 1))
        yield from ((number, each) for each in nodes.gn_m[nearest(tree(nodes.gn_m), spread_m)])


def _solved(sweeper: Sweeper, policy: Policy, relays: list[Relay]) -> list[CellResult]:
    """From the cache, or else from workers that have the model ready."""
    job = job_of(policy.scenario, sweeper.method)
    with closing(Store(sweeper.resources.cache, *job.keys)) as store:
        if all(stored := store.find_flights(relays)):
            return [CellResult(flight=each) for each in stored]
        ((_, cells),) = sweeper.ready_workers.run([(None, partial(solve_batch, job, relays))])
        store.add_flights(relays, cells)
        return cells
