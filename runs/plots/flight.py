"""One flight: its path over the cell, and its speed, throughput and bits against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid

from models.physics.curves import physics_of
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from models.scenario import Scenario
from runs.plots import style
from runs.plots.airspace import draw_map
from runs.plots.style import BLUE, GREEN, GREY, ORANGE, draw, label

_PHASES = (("decode", BLUE, "-"), ("forward", ORANGE, "--"))
_VISIBLE_LOITER = 0.02


def draw_path(axes: Axes, flight: Trajectory, gn_m: complex) -> None:
    """The path coloured by phase, with its start, end, loiters and GN."""
    handover = int(np.searchsorted(flight.t_s, flight.handover_s))
    parts_m = flight.points_m[: handover + 1], flight.points_m[handover:]
    for (name, colour, dashes), part_m in zip(_PHASES, parts_m, strict=True):
        draw(axes, part_m, dashes, colour, name, linewidth=2)
    loiters = (flight.speed_mps == 0) & (np.diff(flight.t_s) > _VISIBLE_LOITER * flight.delay_s)
    if loiters.any():
        circling_m = flight.points_m[:-1][loiters]
        draw(axes, circling_m, "o", GREY, "circling", fillstyle="none", markersize=13)
    draw(axes, gn_m, "*", GREEN, "GN", markersize=12)
    draw(axes, flight.points_m[0], "o", "black", "start", markersize=5, zorder=5)
    draw(axes, flight.points_m[-1], "x", "black", "end", markersize=7, zorder=5)


def flight_figure(scenario: Scenario, relay: Relay, flight: Trajectory) -> Figure:
    """All four panels."""
    physics = physics_of(scenario)
    figure = style.new_figure(11.5, 5.8)
    panels = figure.subplot_mosaic([["path", "speed"], ["path", "rate"], ["path", "bits"]])
    title = f"Delay {flight.delay_s:.4g} s, energy {flight.energy_j / 1e3:.4g} kJ"
    draw_map(panels["path"], scenario, f"{title}, T = {relay.tradeoff:.3g}")
    if physics.city:
        from runs.plots.buildings import draw_sight

        draw_sight(panels["path"], physics, relay.gn_point_m)
    draw_path(panels["path"], flight, relay.gn_point_m)
    style.legend_below(panels["path"], 4 if physics.city else 5, "outside lower left")

    phases = (
        (physics.decode, relay.gn_point_m, 0, flight.handover_s),
        (physics.forward, 0, flight.handover_s, flight.delay_s),
    )
    for (name, colour, dashes), (link, peer_m, start_s, end_s) in zip(_PHASES, phases, strict=True):
        t_s = np.linspace(start_s, end_s, 1000)
        step = np.clip(np.searchsorted(flight.t_s, t_s) - 1, 0, len(flight.arc) - 1)
        rate_mbps = link.rate_mbps(np.interp(t_s, flight.t_s, flight.points_m), peer_m)
        curves = {
            "speed": flight.speed_mps[step],
            "rate": rate_mbps,
            "bits": cumulative_trapezoid(rate_mbps, t_s, initial=0),
        }
        for panel, values in curves.items():
            panels[panel].plot(t_s, values, dashes, color=colour, label=name)
    if scenario.airspace.wind_mps:
        airspeed_mps = physics.sky.airspeed_mps(np.diff(flight.points_m), np.diff(flight.t_s))
        # With time to spare the UAV circles, so it never flies slower than V_min.
        airspeed_mps = np.maximum(airspeed_mps, physics.power.v_min_mps)
        panels["speed"].stairs(airspeed_mps, flight.t_s, baseline=None, color="k", label="airspeed")
    panels["speed"].axhline(physics.power.v_min_mps, color=GREY, linestyle=":", label="V_min")
    panels["bits"].axhline(physics.payload_mbit, color=GREY, linestyle=":")
    style.legend_below(panels["speed"], 4, "outside lower right")
    if scenario.airspace.wind_mps:
        label(panels["speed"], "", "speed (m/s)", "Ground speed in colour, and airspeed in black")
    else:
        label(panels["speed"], "", "ground speed (m/s)")
    label(panels["rate"], "", "throughput (Mbit/s)")
    label(panels["bits"], "time (s)", "delivered (Mbit)")
    return figure
