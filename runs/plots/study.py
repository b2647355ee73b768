"""The sweeps of a study in one picture: the minimised delay, against the budget or a key."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from models.arrays import Floats
from models.decisions.rules import Prediction
from runs.plots import style
from runs.plots.style import colours, label, literal, log_y
from runs.plots.sweep import DELAYS, MINIMISED, draw_delays, draw_with_intervals

_MARKERS = "os^Dv<>p"
_MOST_IN_LEGEND, _MOST_TICKS = 24, 10
_UNITS = {
    "m": "m", "m2": "m²", "kg_m3": "kg/m³", "mps": "m/s", "s": "s", "kg": "kg", "w": "W",
    "wh": "Wh", "mbit": "Mbit", "mhz": "MHz", "ghz": "GHz", "db": "dB", "dbm": "dBm", "deg": "°",
}  # fmt: skip
_CAPITALS = {"uav": "UAV", "uavs": "UAVs", "bs": "BS", "gn": "GN", "snr": "SNR", "tx": "transmit"}
# A ratio of two of these means nothing.
_NEVER_LOGARITHMIC = ("_db", "_dbm", "_deg", "seed")


def against_budget_figure(
    curves: Sequence[tuple[str, Sequence[Prediction]]], objective: str, legend: str
) -> Figure:
    """A curve for each named case."""
    axes = (figure := style.new_figure(9, 5.2)).subplots()
    for (_, rows), look in zip(curves, _looks([name for name, _ in curves]), strict=True):
        draw_delays(axes, rows, MINIMISED[objective], **look)
    axes.set(xlabel="power budget of each UAV (W)", title=f"Delay against power: {legend}")
    _finish(figure, axes, len(curves))
    return figure


def against_key_figure(
    key: str,
    values: Sequence[float] | Sequence[str],
    lines: Sequence[tuple[str, Sequence[Prediction | None]]],
    budget_w: float,
    objective: str,
    legend: str,
) -> Figure:
    """Each named line has a prediction for each of the key's values, or None for a gap."""
    axes = (figure := style.new_figure(9 if lines[0][0] else 6.5, 4.6)).subplots()
    are_names, delay = isinstance(values[0], str), MINIMISED[objective]
    places = np.arange(len(values), dtype=float) if are_names else np.array(values, float)
    order = np.argsort(places)
    for (_, rows), look in zip(lines, _looks([name for name, _ in lines]), strict=True):
        look["linestyle"] = "" if are_names else "-"  # nothing lies between two files
        draw_with_intervals(axes, places[order], [rows[at] for at in order], delay, **look)
    label(axes, _in_words(key), DELAYS[delay], f"Delay against {key} at {budget_w:g} W: {legend}")
    axes.title.set_wrap(True)
    axes.ticklabel_format(useOffset=False)
    if are_names:
        names = [literal(str(value)) for value in values]
        axes.set_xticks(places, names, rotation=20, ha="right", rotation_mode="anchor")
        axes.set_xlim(-0.5, len(places) - 0.5)
    else:
        _scale_x(axes, key, places[order])
    _finish(figure, axes, len(lines) * bool(lines[0][0]))
    return figure


def _scale_x(axes: Axes, key: str, values: Floats) -> None:
    """Logarithmic if the values span a wide range and lie more evenly so. A few are the ticks."""

    def least_gap(places: Floats) -> float:
        return float(np.diff(places).min() / np.ptp(places)) if len(places) > 1 else 1

    is_wide = values[-1] >= 8 * values[0] > 0 and not key.endswith(_NEVER_LOGARITHMIC)
    gap = least_gap(values)
    if is_wide and least_gap(np.log(values)) >= gap:
        gap = least_gap(np.log(values))
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,g}")
    if gap > 1 / (2 * _MOST_TICKS) and len(values) <= _MOST_TICKS:
        axes.set_xticks(values, [f"{value:.10g}" for value in values])
        axes.set_xticks([], minor=True)


def _in_words(key: str) -> str:
    """As "UAV height (m)" for uav.height_m."""
    section, _, name = key.rpartition(".")
    ending = next((each for each in _UNITS if name.endswith(f"_{each}")), "")
    words = name.removesuffix(f"_{ending}").split("_")
    if len(words) == 1 and section != "traffic":
        words.insert(0, section.rpartition(".")[2])
    return " ".join(_CAPITALS.get(word, word) for word in words) + (
        ending and f" ({_UNITS[ending]})"
    )


def _looks(names: Sequence[str]) -> Iterator[dict[str, Any]]:
    for at, (name, colour) in enumerate(zip(names, colours(len(names)), strict=True)):
        shown = literal(name) if at < _MOST_IN_LEGEND else None
        yield {"color": colour, "marker": _MARKERS[at % len(_MARKERS)], "label": shown}


def _finish(figure: Figure, axes: Axes, named: int) -> None:
    low_s, high_s = axes.dataLim.intervaly
    if high_s > 5 * low_s > 0:
        log_y(axes)
    elif 0 < low_s <= high_s < 1.01 * low_s:  # the solver's noise is no trend
        axes.set_ylim(0.99 * low_s, 1.01 * high_s)
    if named:
        title = f"the first {_MOST_IN_LEGEND} cases" if named > _MOST_IN_LEGEND else None
        figure.legend(loc="outside right upper", fontsize="small", frameon=False, title=title)
