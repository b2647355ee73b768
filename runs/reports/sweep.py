"""The files and the summary of a finished sweep."""

import platform
import time
from contextlib import suppress
from dataclasses import asdict, astuple, fields
from importlib import metadata
from pathlib import Path
from typing import Any

from models.decisions.grid import Grid
from models.decisions.policy import Policy, Prediction
from models.files.policies import save_policy
from models.physics.curves import physics_of
from runs.shell.console import figure, fit_lines, text_table
from runs.shell.output import json_text, staged, write_csv
from solvers.mdp.baselines import Baseline, baselines
from solvers.nlp.backends.registry import as_solver
from solvers.optimise import Method, Resources, Sweep

RUN_VERSION = 1
_PACKAGES = (
    "uav-relay",
    "pyomo",
    "casadi",
    "numpy",
    "scipy",
    "xarray",
    "cyipopt",
    "pyomo-pounce",
    "distributed",
)


def report(
    result: Sweep, method: Method, resources: Resources, folder: Path, began_s: float
) -> str:
    """Write everything into `folder`, and return the summary to print."""
    solved_s = time.perf_counter()
    from runs.plots.sweep import draw_sweep

    others = baselines(result.policies[0].scenario, method.objective)
    with staged(folder) as scratch:
        predictions = [astuple(policy.prediction) for policy in result.policies]
        write_csv(scratch / "sweep.csv", [field.name for field in fields(Prediction)], predictions)
        result.tables().to_netcdf(scratch / "tables.nc", engine="scipy")
        for policy in result.policies:
            save_policy(policy, scratch / _file_name(policy))
        draw_sweep(result, others, as_solver(method.solver), scratch)
        ended_s = time.perf_counter()
        timings_s = {
            "solve": solved_s - began_s,
            "output": ended_s - solved_s,
            "total": ended_s - began_s,
        }
        record = _run_record(result, method, resources, others) | {"timings_s": timings_s}
        (scratch / "run.json").write_text(json_text(record), encoding="utf-8")
    footer = f"Finished in {timings_s['total']:.1f} s. Results are in {folder}"
    return f"{_summary(result, method, others)}\n{footer}"


def _file_name(policy: Policy) -> str:
    return f"policy-{repr(policy.prediction.p_avg_w).removesuffix('.0')}.nc"


def _run_record(
    result: Sweep, method: Method, resources: Resources, others: tuple[Baseline, ...]
) -> dict[str, Any]:
    scenario, solver = result.policies[0].scenario, as_solver(method.solver)
    physics, grid = physics_of(scenario), Grid(scenario)
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "format_version": RUN_VERSION,
        "scenario": scenario.summary(),
        "objective": method.objective,
        "table": method.table,
        "dual": method.dual,
        "solver": solver.label,
        "solver_options": dict(solver.options),
        "workers": None if resources.scheduler else resources.workers,
        "scheduler": resources.scheduler,
        "versions": versions,
        "nlp_solves": result.nlp_solves,
        "cells_total": result.cells_total,
        "cells_solved": result.cells_solved,
        "cells_failed": result.cells_failed,
        "tradeoff_levels": grid.tradeoff.tolist(),
        "tradeoff_levels_left_out": grid.unbounded_tradeoff.tolist(),
        "p_min_w": physics.power.p_min_w,
        "p_max_w": physics.power.p_max_w,
        "fit_errors": {link: error._asdict() for link, error in physics.fit_errors().items()},
        "baselines": [asdict(baseline) for baseline in others],
        "policies": [_file_name(policy) for policy in result.policies],
    }


def _summary(result: Sweep, method: Method, others: tuple[Baseline, ...]) -> str:
    scenario = result.policies[0].scenario
    grid = Grid(scenario)
    left_out = [f"{level:.3g}" for level in grid.unbounded_tradeoff]
    if len(left_out) > 6:
        left_out[2:-1] = ["..."]
    lines = [
        _policy_table([policy.prediction for policy in result.policies], method.objective),
        _baseline_table(others),
        "W is the mean delay of requests that find the UAV free; D is that of all requests.",
        f"P_min is {physics_of(scenario).power.p_min_w:.2f} W. Left out as unbounded past "
        f"T_crit = {grid.critical_tradeoff:.3f}: T = {', '.join(left_out)}.",
        *fit_lines(scenario),
        f"{result.nlp_solves:,} NLP solves in this run. {result.cells_solved:,} cells in use and "
        f"{result.cells_failed:,} failed; the full table has {result.cells_total:,}.",
    ]
    if any(policy.prediction.delay_s > others[0].delay_s for policy in result.policies):
        lines.append(
            "W exceeds the BS-only delay because the grid overstates direct delays between its "
            "rings; more grid.gn_radius_steps shrinks that."
        )
    return "\n".join(lines)


def _policy_table(rows: list[Prediction], objective: str) -> str:
    bound = f"bound on {'D' if objective == 'all-requests' else 'W'} (s)"
    return text_table(
        ("budget (W)", "W (s)", "D (s)", "power (W)", "nu (s/J)", bound, "relayed"),
        (
            (
                f"{row.p_avg_w:.10g}",
                figure(row.delay_s),
                figure(row.all_request_delay_s),
                f"{row.power_w:.2f}",
                f"{row.nu:.3g}",
                figure(row.dual_bound_s),
                f"{row.relay_share:.1%}",
            )
            for row in rows
        ),
    )


def _baseline_table(rows: tuple[Baseline, ...]) -> str:
    return text_table(
        ("baseline", "W (s)", "D (s)", "power (W)"),
        (
            (
                row.name if row.radius_m is None else f"{row.name} at {row.radius_m:g} m",
                figure(row.delay_s),
                figure(row.all_request_delay_s),
                figure(row.power_w, 6),
            )
            for row in rows
        ),
    )
