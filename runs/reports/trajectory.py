"""One solved relay as text, JSON and files."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from models.relay.frames import frame_of
from models.relay.task import ARCS
from models.relay.trajectory import Trajectory
from models.scenario import Scenario
from runs.shell.console import figure, fit_lines, text_table
from runs.shell.output import csv_text, write_file
from solvers.nlp.backends.registry import Solver
from solvers.relay.result import RelayResult


def record(result: RelayResult, solver: Solver) -> dict[str, Any]:
    """Everything known of the relay, for JSON."""
    flight = result.trajectory
    return {
        "delay_s": flight.delay_s,
        "energy_j": flight.energy_j,
        "handover_s": flight.handover_s,
        "relay": asdict(result.relay),
        "arcs": _arcs(flight),
        "nlp": {
            "solver": solver.label,
            "status": result.report.status,
            "iterations": result.report.iterations,
            "starts": result.starts,
            "solve_time_s": result.solve_time_s,
            "variables": result.model.nvariables(),
            "constraints": result.model.nconstraints(),
            "violation": result.violation,
            "delay_s": result.nlp_delay_s,
            "energy_j": result.nlp_energy_j,
        },
        "path": _path(flight),
    }


def summary(scenario: Scenario, result: RelayResult, solver: Solver) -> str:
    """The same for people."""
    relay, flight, report = result.relay, result.trajectory, result.report
    start, end = _place(relay.uav_m, relay.uav_deg or None), _place(relay.end_m, relay.end_deg)
    end_m = complex(flight.points_m[-1])
    bearing_deg = frame_of(result.model.physics).bearing_deg(end_m)
    if relay.end_deg is None and (relay.end_m is None or bearing_deg is not None):
        angle = "" if bearing_deg is None else f" and {bearing_deg:.1f} deg"
        end = f"{abs(end_m):.1f} m{angle} ({'free' if relay.end_m is None else 'any angle'})"
    arcs = text_table(
        {
            "arc": arc["name"],
            "time (s)": f"{arc['duration_s']:.3f}",
            "distance (m)": f"{arc['length_m']:.1f}",
            "ground speed (m/s)": f"{arc['length_m'] / arc['duration_s']:.1f}",
        }
        for arc in _arcs(flight)
    )
    iterations = "" if report.iterations is None else f"{report.iterations} iterations, "
    lines = [
        f"UAV at {start}, GN at {_place(relay.gn_m, relay.gn_deg)}, end at {end}, "
        f"T = {relay.tradeoff:.4g}",
        "",
        f"delay      {figure(flight.delay_s)} s",
        f"energy     {figure(flight.energy_j)} J, "
        f"a mean of {flight.energy_j / flight.delay_s:.1f} W",
        f"handover   {figure(flight.handover_s)} s",
        "",
        arcs,
        f"model      {result.model.nvariables()} variables, "
        f"{result.model.nconstraints()} constraints",
        f"solver     {solver.label}: {report.status}",
        f"effort     {iterations}{result.solve_time_s * 1e3:.1f} ms, starts tried: {result.starts}",
        f"violation  {result.violation:.1e} at most, in scaled units",
        f"replay     delay {flight.delay_s / result.nlp_delay_s - 1:+.3%} and energy "
        f"{flight.energy_j / result.nlp_energy_j - 1:+.3%} against the NLP",
        *fit_lines(scenario),
    ]
    return "\n".join(lines)


def _place(radius_m: float | None, angle_deg: float | None) -> str:
    return f"{radius_m or 0:g} m" + ("" if angle_deg is None else f" and {angle_deg:g} deg")


def _arcs(flight: Trajectory) -> list[dict[str, Any]]:
    durations_s = np.bincount(flight.arc, np.diff(flight.t_s))
    lengths_m = np.bincount(flight.arc, np.abs(np.diff(flight.points_m)))
    return [
        {"name": ARCS[arc], "duration_s": durations_s[arc], "length_m": lengths_m[arc]}
        for arc in np.unique(flight.arc)
    ]


def _path(flight: Trajectory) -> dict[str, list[float]]:
    return {name: getattr(flight, name).tolist() for name in ("t_s", "x_m", "y_m")}


def path_csv(flight: Trajectory) -> str:
    """A row for each corner, with the arc and ground speed of the step that starts there."""
    arcs = [ARCS[arc] for arc in flight.arc]
    return csv_text(_path(flight) | {"speed_mps": [*flight.speed_mps, ""], "arc": [*arcs, ""]})


def nl_files(path: Path | None) -> list[Path]:
    """All that `write_nl` writes."""
    return [path, *(path.parent / f"{path.stem}.{end}" for end in ("row", "col"))] if path else []


def write_nl(model: Any, path: Path) -> None:
    """The model in AMPL's format, with its names in .row and .col files beside it."""
    options = {"symbolic_solver_labels": True}
    write_file(path, lambda file: model.write(str(file), format="nl", io_options=options))
