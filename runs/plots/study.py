"""The delay-power curves of a study's cases, together."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from models.decisions.rules import Prediction
from runs.plots.style import colours, label, log_y, new_figure

_MARKERS = "os^Dv<>p"
_MOST_IN_LEGEND = 24


def study_figure(curves: Sequence[tuple[str, Sequence[Prediction]]], objective: str) -> Figure:
    """The minimised delay against the budget, with a curve for each named case."""
    figure = new_figure(9, 5.2)
    axes, for_all = figure.subplots(), objective == "all-requests"
    for at, ((name, rows), colour) in enumerate(zip(curves, colours(len(curves)), strict=True)):
        points = sorted(
            (row.p_avg_w, row.all_request_delay_s if for_all else row.delay_s) for row in rows
        )
        shown = name.replace("$", r"\$") if at < _MOST_IN_LEGEND else None
        axes.plot(
            *np.transpose(points),
            marker=_MARKERS[at % len(_MARKERS)],
            markersize=5,
            color=colour,
            label=shown,
        )
    delay = "all-request delay D (s)" if for_all else "scheduled delay W (s)"
    label(axes, "power budget of each UAV (W)", delay, "Delay against power")
    axes.ticklabel_format(useOffset=False)
    if axes.dataLim.y1 > 5 * axes.dataLim.y0 > 0:
        log_y(axes)
    title = f"the first {_MOST_IN_LEGEND} cases" if len(curves) > _MOST_IN_LEGEND else None
    figure.legend(loc="outside right upper", fontsize="small", frameon=False, title=title)
    return figure
