"""A simulated run: the posts and first flights, the delays, and each UAV's running power."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from models.decisions.policy import Policy
from runs.plots.style import BLUE, GREY, ORANGE, colours, draw_cell, label, log_y, new_figure
from solvers.flight.results import Simulation

_FLIGHTS_SHOWN = 30
_MOST_POINTS = 2000


def draw_posts(axes: Axes, result: Simulation) -> None:
    """Where each UAV waits."""
    for at, (uav, colour) in enumerate(zip(result.uavs, colours(len(result.uavs)), strict=True)):
        style = {"color": colour, "markeredgecolor": "black", "label": "post" * (at == 0)}
        axes.plot(uav.post_m.real, uav.post_m.imag, "s", markersize=8, zorder=3, **style)


def simulation_figure(result: Simulation, policy: Policy) -> Figure:
    """All three panels."""
    figure = new_figure(12, 6)
    panels = figure.subplot_mosaic([["cell", "delay"], ["cell", "power"]])
    _draw_flights(panels["cell"], result, policy.scenario.cell.radius_m)
    _draw_delays(panels["delay"], result)
    _draw_power(panels["power"], result, policy.prediction.p_avg_w)
    return figure


def _draw_flights(axes: Axes, result: Simulation, radius_m: float) -> None:
    draw_cell(axes, radius_m, "Posts and first flights")
    draw_posts(axes, result)
    for uav, colour in zip(result.uavs, colours(len(result.uavs)), strict=True):
        for sortie in uav.sorties[: max(_FLIGHTS_SHOWN // len(result.uavs), 1)]:
            gn_m = result.log.requests.gn_m[sortie.request]
            axes.plot(
                sortie.trajectory.x_m, sortie.trajectory.y_m, color=colour, linewidth=1, alpha=0.8
            )
            axes.plot(gn_m.real, gn_m.imag, "*", color=colour, markersize=7)
    axes.plot([], [], "*", color=GREY, label="GN")
    axes.legend(loc="upper right", fontsize="small")


def _draw_delays(axes: Axes, result: Simulation) -> None:
    log = result.log
    for name, delays_s, colour, dashes in (
        (f"all, D = {result.all_request_delay_s.value:.4g} s", log.delay_s, BLUE, "-"),
        (
            f"found a UAV free, W = {result.delay_s.value:.4g} s",
            log.delay_s[log.found_free],
            ORANGE,
            "--",
        ),
    ):
        longer = 1 - np.arange(len(delays_s)) / max(len(delays_s), 1)
        axes.step(np.sort(delays_s), longer, dashes, color=colour, label=name)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(LogFormatter())
    log_y(axes)
    label(axes, "delay (s)", "share that take longer", "Delays")
    axes.legend(fontsize="small", loc="lower left")


def _draw_power(axes: Axes, result: Simulation, budget_w: float) -> None:
    settled_w = [budget_w]
    for uav, colour in zip(result.uavs, colours(len(result.uavs)), strict=True):
        shown = slice(None, None, -(len(uav.time_s) // _MOST_POINTS + 1))
        time_s = uav.time_s[shown]
        power_w = uav.energy_j[shown] / np.where(time_s > 0, time_s, np.nan)
        axes.plot(time_s / 3600, power_w, color=colour, linewidth=1)
        settled_w += power_w[time_s > 0.05 * time_s[0]].tolist()
    axes.axhline(budget_w, color="black", linestyle="--", linewidth=1, label="budget")
    margin_w = 0.005 * budget_w  # the first relays swing far wider than what matters
    limits_w = min(settled_w) - margin_w, max(settled_w) + margin_w
    label(axes, "time (h)", "mean power so far (W)", "Power of each UAV", ylim=limits_w)
    axes.ticklabel_format(useOffset=False)
    axes.legend(fontsize="small")
