"""The files of a finished sweep."""

import math
import platform
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from models.decisions.policy import Policy
from models.files.policies import save_policy
from models.version import STAMP, VERSION
from runs.reports.picture_writer import Picture, save_pictures
from runs.reports.site import site_record
from runs.reports.stale_files import warn_of_stale_files
from runs.reports.sweep_summary import summary
from runs.shell.console import duration
from runs.shell.output import Contents, csv_text, json_text, write_files
from solvers.nlp.backends.registry import as_solver
from solvers.optimise import Sweeper
from solvers.search.baselines import Baseline, baselines_of
from solvers.sweep_result import Sweep, figures_of
from solvers.tables.workers import Workers

RUN_VERSION = 1
_PACKAGES = (
    "pyomo",
    "casadi",
    "numpy",
    "scipy",
    "xarray",
    "cyipopt",
    "pyomo-pounce",
    "distributed",
)


def report(result: Sweep, sweeper: Sweeper, folder: Path, began_s: float) -> list[str]:
    """Write the results into `folder`, and return the parts of the summary."""
    solved_s = time.perf_counter()
    others = baselines_of(result.policies[0])

    def write_record(path: Path) -> None:
        ended_s = time.perf_counter()
        timings_s = {
            "solve": solved_s - began_s,
            "output": ended_s - solved_s,
            "total": ended_s - began_s,
        }
        record = _run_record(result, sweeper, others) | {"timings_s": timings_s}
        path.write_text(json_text(record), encoding="utf-8")

    files: dict[str, Contents] = {
        "sweep.csv": csv_text([csv_row(policy) for policy in result.policies]),
        "tables.nc": partial(result.tables().to_netcdf, engine="scipy"),
        **{_file_name(policy): partial(save_policy, policy) for policy in result.policies},
        "run.json": write_record,
    }
    write_files(folder, files)
    footer = f"Finished in {duration(time.perf_counter() - began_s)}. Results are in {folder}"
    return [*summary(result, sweeper.method, others), footer]


def csv_row(policy: Policy) -> dict[str, Any]:
    """A row of sweep.csv. A flown one is empty where it has no bound or no interval."""
    row = figures_of(policy)
    if policy.prediction.is_flown:
        return {key: "" if math.isnan(value) else value for key, value in row.items()}
    return row


def finish(
    policies: tuple[Policy, ...], folder: Path, pictures: Mapping[Path, Picture], workers: Workers
) -> None:
    """Add the pictures to what `report` wrote, and name what earlier runs have left there."""
    written = [folder / _file_name(policy) for policy in policies]
    warn_of_stale_files(folder, [*written, *save_pictures(pictures, workers)], policies[0])


def _file_name(policy: Policy) -> str:
    return f"policy-{repr(policy.prediction.p_avg_w).removesuffix('.0')}.nc"


def _run_record(result: Sweep, sweeper: Sweeper, others: tuple[Baseline, ...]) -> dict[str, Any]:
    method, resources = sweeper.method, sweeper.resources
    scenario, solver = result.policies[0].scenario, as_solver(method.solver)
    physics, grid = result.policies[0].grid.physics, result.policies[0].grid
    airframe, measured = scenario.airframe, scenario.airframe.power_curve
    endurances_min = [airframe.endurance_min(each.prediction.power_w) for each in result.policies]
    versions = {"python": platform.python_version(), "uav-relay": VERSION}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "format_version": RUN_VERSION,
        **STAMP,
        "scenario": scenario.summary(),
        "objective": method.objective,
        "table": method.table,
        "dual": method.dual,
        "when_busy": method.when_busy,
        "solver": solver.label,
        "solver_options": dict(solver.options),
        "workers": None if resources.scheduler else resources.workers,
        "scheduler": resources.scheduler,
        "versions": versions,
        "nlp_solves": result.nlp_solves,
        "cells_total": result.cells_total,
        "cells_solved": result.cells_solved,
        "cells_failed": result.cells_failed,
        "cells_infeasible": result.cells_infeasible,
        "extension": (mark := result.policies[0].extension) and asdict(mark),
        "tradeoff_levels": grid.tradeoff.tolist(),
        "tradeoff_levels_left_out": grid.unbounded_tradeoff.tolist(),
        "p_min_w": physics.power.p_min_w,
        "p_max_w": physics.power.p_max_w,
        "fit_errors": {link: error._asdict() for link, error in physics.fit_errors().items()},
        "power_fit_error": measured and {"rms": measured.rms_error, "worst": measured.worst_error},
        **({"endurance_min": endurances_min} if airframe.battery_wh else {}),
        "baselines": [asdict(each) | airframe.endurance_entry(each.power_w) for each in others],
        "admissions": [asdict(each.queue.admission) for each in result.policies if each.queue],
        "without_queue": [asdict(prediction) for prediction in result.without_queue or ()],
        "planned_queue": [asdict(prediction) for prediction in result.planned_queue or ()],
        "flown_requests": asdict(method.mode).get("requests"),
        "flown_seed": asdict(method.mode).get("seed"),
        "assumes_unlimited_channels": not result.planned_queue or scenario.channel.count is None,
        **site_record([policy for policy in result.policies if policy.share]),
        "grid_errors_s": result.grid_errors_s,
        "policies": [_file_name(policy) for policy in result.policies],
    }
