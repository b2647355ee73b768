"""Schemes beside the optimal curve of delay against power."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from models.decisions.rules import Prediction
from runs.plots import style
from runs.plots.style import GREY, colours, label, literal, log_y
from solvers.comparison import Comparison


def comparison_figure(rows: Sequence[Comparison], curve: Sequence[Prediction]) -> Figure:
    """Each scheme is joined to its optimum. One with no UAV has no power, so it is a level line."""
    figure = style.new_figure(8.5, 5.2)
    axes = figure.subplots()
    points = sorted((each.p_avg_w, each.all_request_delay_s) for each in curve)
    # The last budget no longer binds, so more power would change nothing.
    points.append((max(points[-1][0], *(row.power_w for row in rows)), points[-1][1]))
    axes.plot(*np.transpose(points), color="black", label="optimum, as planned")
    axes.plot([], [], "o", color=GREY, fillstyle="none", label="optimum, on the same requests")
    for row, colour in zip(rows, colours(len(rows)), strict=True):
        name, delay_s = literal(row.name), row.all_request_delay_s
        if row.optimum is None:
            axes.axhline(delay_s, color=colour, linestyle="--", label=f"{name} (no UAV)")
            continue
        axes.plot([row.power_w] * 2, [row.optimum_delay_s, delay_s], ":", color=colour)
        axes.plot(row.power_w, row.optimum_delay_s, "o", color=colour, fillstyle="none")
        named = f"{name}: {row.excess_s / row.optimum_delay_s:+.1%}"
        axes.plot(row.power_w, delay_s, "o", color=colour, label=named)
        axes.errorbar(row.power_w, delay_s, row.excess_half_width_s, color=colour, capsize=3)
    label(axes, "mean power of each UAV (W)", "all-request delay D (s)", "Against the optimum")
    if axes.dataLim.y1 > 4 * axes.dataLim.y0 > 0:
        log_y(axes)
    style.legend_below(axes, 3)
    return figure
