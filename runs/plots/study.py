"""The delay-power curves of a study's cases, together."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from models.decisions.rules import Prediction
from runs.plots.style import colours, label, log_y, new_figure
from runs.plots.sweep import draw_delays

_MARKERS = "os^Dv<>p"
_MOST_IN_LEGEND = 24


def study_figure(
    curves: Sequence[tuple[str, Sequence[Prediction]]], objective: str, legend: str
) -> Figure:
    """The minimised delay against the budget, with a curve for each named case."""
    figure = new_figure(9, 5.2)
    axes, for_all = figure.subplots(), objective == "all-requests"
    for at, ((name, rows), colour) in enumerate(zip(curves, colours(len(curves)), strict=True)):
        shown = name.replace("$", r"\$") if at < _MOST_IN_LEGEND else None
        key, marker = "all_request_delay_s" if for_all else "delay_s", _MARKERS[at % len(_MARKERS)]
        draw_delays(axes, rows, key, marker=marker, color=colour, label=shown)
    delay = "all-request delay D (s)" if for_all else "scheduled delay W (s)"
    label(axes, "power budget of each UAV (W)", delay, f"Delay against power: {legend}")
    axes.ticklabel_format(useOffset=False)
    if axes.dataLim.y1 > 5 * axes.dataLim.y0 > 0:
        log_y(axes)
    title = f"the first {_MOST_IN_LEGEND} cases" if len(curves) > _MOST_IN_LEGEND else None
    figure.legend(loc="outside right upper", fontsize="small", frameon=False, title=title)
    return figure
