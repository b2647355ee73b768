"""The figures of the MAESTRO-X paper, at the width of a printed page or of one of its columns.

`points` holds one figure's rows of figures.csv, and `curves` says where the throughput is from.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from models.decisions.policy import Policy
from models.relay.trajectory import Trajectory
from models.scenario import Scenario
from runs.plots.policy import waiting_figure as of_a_sweep
from runs.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    draw,
    label,
    log_y,
    new_figure,
)
from runs.plots.sweep import draw_links

_PAGE_IN, _COLUMN_IN = 7.16, 3.5
_new_figure = partial(new_figure, dpi=220)
_in_print_sizes = rc_context(
    {
        "font.size": 8,
        "axes.titlesize": 8,
        "figure.titlesize": 8.5,
        "legend.fontsize": 7,
        "legend.frameon": False,
        "lines.linewidth": 1.2,
        "lines.markersize": 4.5,
    }
)
# Each scheme's colour, marker and line. The paper's share the look of their counterparts here.
_LOOKS = {
    "optimised": (BLUE, "o", "-"),
    "static": (ORANGE, "s", "--"),
    "circle": (GREEN, "D", "--"),
    "bs": (GREY, "", "--"),
    "hap": (PURPLE, "", "-."),
    "bound": ("black", "", ":"),
    "MAESTRO-X": (BLUE, "o", ""),
    "Static": (ORANGE, "s", ""),
    "CIRCLE": (GREEN, "D", ""),
    "HAP only": (PURPLE, "<", ""),
    "Lower bound": ("black", "<", ""),
    "SCA": (RED, "^", ""),
    "CSCA-ADMM": (RED, "v", ""),
    "DDQN": (RED, "p", ""),
}
_NAMES = {"bs": "BS only", "hap": "HAP (modelled)", "bound": "no-flight bound"}
_CREDIT = (
    "Hollow marks: Keshavamurthy, Bliss and Michelusi, arXiv:2007.01228, "
    "read off their plots by a model (to about 10 %)."
)
# The paper's values that have no power are drawn here, at the right edge.
_POWERS_W, _EDGE_W = (905, 1455), 1438


@_in_print_sizes
def links_figure(scenario: Scenario, curves: str) -> Figure:
    """Figure 1b."""
    axes = (figure := _new_figure(_COLUMN_IN, 2.6)).subplots()
    draw_links(axes, scenario, f"Links, {curves}", scenario.cell.radius_m)
    axes.legend()
    return figure


@_in_print_sizes
def waiting_figure(policy: Policy, paper_post_m: float, curves: str) -> Figure:
    """Figure 4a."""
    speed, time = (figure := of_a_sweep([policy], _new_figure(_COLUMN_IN, 4.6))).axes
    for line in (*speed.lines, *time.lines):  # hollow marks are the paper's
        line.set(fillstyle="full", label="this code")
    draw(speed, paper_post_m, "o", RED, "where the paper's UAV waits", fillstyle="none")
    speed.set(title=f"Waiting at {policy.prediction.p_avg_w:g} W,\n{curves}", ylim=(-60, 60))
    speed.legend(loc="upper right", frameon=True, framealpha=1, edgecolor="none")
    figure.align_ylabels()
    return figure


@_in_print_sizes
def relays_figure(
    scenario: Scenario, relays: Mapping[str, Mapping[complex, Trajectory]], curves: str
) -> Figure:
    """Figure 4b: a map for each aim, and then speed against time."""
    figure = _new_figure(_PAGE_IN, 4.1)
    *maps, speed = figure.subplots(1, len(relays) + 1, width_ratios=(1, 1, 1.5))
    scale = Normalize(0, scenario.uav.max_speed_mps)
    reach_m = 1.25 * max(abs(each.y_m).max() for own in relays.values() for each in own.values())
    view = {"xlim": (45 - 0.45 * reach_m, 45 + 0.45 * reach_m), "ylim": (-reach_m, reach_m)}
    for axes, (aim, flights), colour in zip(maps, relays.items(), (BLUE, ORANGE), strict=True):
        for gn_m, flight in flights.items():
            corners_m = np.c_[flight.x_m, flight.y_m]
            steps = LineCollection(
                list(np.stack([corners_m[:-1], corners_m[1:]], axis=1)),
                array=flight.speed_mps,
                norm=scale,
                cmap="viridis_r",
                linewidth=2,
                capstyle="round",
            )
            axes.add_collection(steps)
            handover_m = np.interp(flight.handover_s, flight.t_s, flight.points_m)
            name = f"GN at ({gn_m.real:g}, ±{abs(gn_m.imag):g}) m"
            draw(
                axes,
                [flight.points_m[0], gn_m],
                "*:",
                GREEN,
                name,
                markevery=[1],
                markersize=9,
                linewidth=0.7,
                zorder=0,
            )
            draw(axes, flight.points_m[0], "o", "black", "start", markersize=3.5, zorder=4)
            draw(axes, handover_m, "+", RED, "decoding ends", markersize=7, zorder=4)
        draw(axes, 0, "^", "black", "BS")
        title = f"{aim}\n{flight.delay_s:.3g} s, {flight.energy_j / 1e3:.3g} kJ"
        label(axes, "x (m)", "y (m)", title, aspect="equal", **view)
        speed.stairs(flight.speed_mps, flight.t_s, baseline=None, color=colour, label=aim.lower())
    speeds_mps = -1, 1.05 * scenario.uav.max_speed_mps
    label(speed, "time (s)", "ground speed (m/s)", "Speed along each path", ylim=speeds_mps)
    # Beside the maps it would read as the axis of the third panel.
    figure.colorbar(
        steps, ax=maps, location="bottom", label="colour of a path: ground speed (m/s)", aspect=40,
        shrink=0.8, pad=0.02,
    )  # fmt: skip
    figure.suptitle(f"Two relays, {curves}")
    _legend(figure, 6)
    return figure


@_in_print_sizes
def delay_power_figure(points: pd.DataFrame, scenario: Scenario, curves: str) -> Figure:
    """Figures 5a and 6a, with a panel for each number of UAVs."""
    figure, counts = _new_figure(_PAGE_IN, 4), points.uavs.dropna().unique()
    (panels,) = figure.subplots(1, len(counts), sharey=True, squeeze=False)
    # An overloaded line may lie so high that it would squash all else.
    is_far = points.power_w.isna() & points.overloaded.eq(True)
    limits_s = points.delay_s.min() / 1.6, 2 * points.delay_s[~is_far].max()
    for axes, uavs in zip(panels, counts, strict=True):
        own = points[points.uavs.fillna(uavs) == uavs]
        is_above = own.delay_s > limits_s[1]
        _draw_schemes(axes, own[~is_above], "power_w")
        notes = "".join(
            f"\n↑ {_NAMES[row.scheme].split(' (')[0]} overloaded, {_rounded(row.delay_s)} s"
            for row in own[is_above].itertuples()
        )
        axes.set_title(notes, loc="right", fontsize=6, color=GREY)
        axes.set_title(_uavs(uavs), loc="left")
        label(axes, "power of each UAV (W)", "", xlim=_POWERS_W)
    panels[0].set(ylabel="mean delay D (s)", ylim=limits_s)
    log_y(panels[0])
    figure.suptitle(_title(scenario, curves))
    _legend(figure, 5, _credit(scenario))
    return figure


@_in_print_sizes
def split_figure(points: pd.DataFrame, scenario: Scenario, budget_w: float, curves: str) -> Figure:
    """Figures 5b and 6b. The bars share a linear scale, and one too long for it is cut."""
    is_shown = (points.scheme != "optimised") | (points.power_w == budget_w)
    points = points[is_shown & points.waiting_s.notna()]
    figure, groups = _new_figure(_PAGE_IN, 2.5), points.groupby("uavs")
    (panels,) = figure.subplots(1, len(groups), sharey=True, squeeze=False)
    longest_s = 1.3 * points.delay_s[points.power_w.notna()].max()
    for axes, (uavs, own) in zip(panels, groups, strict=True):
        names = [
            _NAMES.get(row.scheme, f"{row.scheme}, {row.power_w:.0f} W") for row in own.itertuples()
        ]
        axes.barh(names, own.transmitting_s, 0.45, color=BLUE, label="transmitting")
        axes.barh(names, own.waiting_s, 0.45, own.transmitting_s, color=ORANGE, label="waiting")
        for at, row in enumerate(own.itertuples()):
            parts = f"{_rounded(row.transmitting_s)} + {_rounded(row.waiting_s)}"
            text = (
                parts + ", overloaded" * bool(row.overloaded) + " →" * bool(row.delay_s > longest_s)
            )
            axes.text(0.02 * longest_s, at - 0.26, text, fontsize=6.5, va="bottom")
        label(axes, "mean delay D (s)", "", _uavs(uavs), xlim=(0, longest_s))
        axes.set_ylim(len(own) - 0.6, -0.8)
        axes.grid(False)
    figure.suptitle(_title(scenario, curves))
    _legend(figure, 2)
    return figure


@_in_print_sizes
def channels_figure(points: pd.DataFrame, scenario: Scenario, curves: str) -> Figure:
    """Figure 7."""
    figure = _new_figure(_COLUMN_IN, 3.6)
    axes, powers_w = figure.subplots(), points.groupby("scheme").power_w.first()
    _draw_schemes(axes, points, "channels")
    title = (
        f"{_uavs(scenario.swarm.uavs)} at {powers_w['optimised']:.0f} W "
        f"({powers_w['static']:.0f} W if static),\n"
        f"{scenario.traffic.requests_per_min:g} requests a minute,\n{curves}"
    )
    label(axes, "channels", "mean delay D (s)", title, xticks=range(1, points.channels.max() + 1))
    log_y(axes)
    _legend(figure, 2, _credit(scenario).replace("1228, ", "1228,\n"))
    return figure


def _draw_schemes(axes: Axes, points: pd.DataFrame, x: str) -> None:
    """Ours solid, with 95 % intervals, or as a line if it has no power. The paper's hollow."""
    for scheme, (colour, marker, dashes) in _LOOKS.items():
        own, name = points[points.scheme == scheme], _NAMES.get(scheme, scheme)
        if own.empty:
            continue
        at = own[x].astype(float).fillna(_EDGE_W)
        look: dict[str, Any] = {"color": colour, "linestyle": dashes}
        if not dashes:
            look |= {"fillstyle": "none", "markersize": 5.5, "markeredgewidth": 0.9}
            axes.plot(at, own.delay_s, marker=marker, label=f"paper: {name}", **look)
        elif marker:
            look["linestyle"] = dashes if len(own) > 1 else ""
            axes.plot(at, own.delay_s, marker=marker, label=name, **look)
            axes.errorbar(
                at, own.delay_s, own.delay_half_width_s, fmt="none", color=colour, capsize=3
            )
        else:
            axes.axhline(own.delay_s.iloc[0], label=name, linewidth=1, **look)
        if (is_over := own.overloaded.eq(True)).any():
            cross: dict[str, Any] = {"color": "black", "markersize": 7.5, "markeredgewidth": 0.7}
            axes.plot(at[is_over], own.delay_s[is_over], "x", label="overloaded", **cross)


def _legend(figure: Figure, columns: int, note: str | None = None) -> None:
    """One for all panels, with the paper's entries last."""
    named: dict[str, Any] = {}
    for axes in figure.axes:
        named |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    names = sorted(named, key=lambda name: (name.startswith("paper"), name == "overloaded"))
    handles = [named[name] for name in names]
    figure.legend(
        handles, names, loc="outside lower center", ncols=columns, title=note, title_fontsize=6.5
    ).get_title().set_multialignment("center")


def _title(scenario: Scenario, curves: str) -> str:
    traffic = f"{60 * scenario.requests_per_uav_s:.3g} requests a minute for each UAV"
    return f"{traffic} and {scenario.channel.count} channels, {curves}"


def _credit(scenario: Scenario) -> str:
    unlike = "\nThe authors' curves are far above this channel model."
    return _CREDIT + unlike * (scenario.channel.table.gn_bs is None)


def _uavs(count: int) -> str:
    return f"{count} UAV" + "s" * int(count > 1)


def _rounded(delay_s: float) -> str:
    return f"{float(f'{delay_s:.3g}'):,g}" if delay_s >= 1 else f"{round(delay_s, 2):g}"
