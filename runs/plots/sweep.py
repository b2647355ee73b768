"""The pictures of a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from models.decisions.policy import Policy
from models.decisions.rules import Prediction
from models.physics.channel import is_silent
from models.physics.curves import physics_of
from models.scenario import LINKS, Scenario
from runs.plots import style
from runs.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, colours, label, log_y
from solvers.search.baselines import Baseline

DELAYS = {"delay_s": "scheduled delay W (s)", "all_request_delay_s": "all-request delay D (s)"}
MINIMISED = {"scheduled": "delay_s", "all-requests": "all_request_delay_s"}
_BASELINES = ((ORANGE, "--"), (PURPLE, "-."), (GREEN, ":"))


def draw_with_intervals(
    axes: Axes, places: Any, rows: Sequence[Prediction | None], key: str, **look: Any
) -> None:
    """One delay of each row at its place, with error bars if it was flown. None leaves a gap."""
    delays_s = [getattr(row, key) if row else np.nan for row in rows]
    axes.plot(places, delays_s, markersize=5, **look)
    if np.isfinite(errors_s := [row.half_width(key) if row else np.nan for row in rows]).any():
        axes.errorbar(places, delays_s, errors_s, fmt="none", color=look["color"], capsize=3)


def draw_delays(axes: Axes, rows: Sequence[Prediction], key: str, **look: Any) -> None:
    """One delay against the budget."""
    rows = sorted(rows, key=lambda row: row.p_avg_w)
    draw_with_intervals(axes, [row.p_avg_w for row in rows], rows, key, **look)
    label(axes, "power budget (W)", DELAYS[key])
    axes.ticklabel_format(useOffset=False)


def delay_power_figure(
    legend: str,
    policies: Sequence[Policy],
    baselines: Sequence[Baseline],
    simpler: Mapping[str, Sequence[Prediction] | None],
) -> Figure:
    """The trade-off up close, and W and D beside the baselines and a simpler way of flying."""
    figure = style.fixed_figure(11.5, 4.4, columns=3, legend_in=0.35)
    close, scheduled, overall = figure.subplots(1, 3, width_ratios=(3, 2, 2))
    rows = [policy.prediction for policy in policies]
    own = {"color": BLUE, "marker": "o", "label": legend}
    draw_delays(close, rows, MINIMISED[policies[0].objective], **own)
    for axes, key in zip((scheduled, overall), DELAYS, strict=True):
        draw_delays(axes, rows, key, **own)
        for name, its_rows in simpler.items():
            if its_rows:
                draw_delays(axes, its_rows, key, color=RED, marker="s", label=name)
        for baseline, (colour, dashes) in zip(baselines, _BASELINES, strict=True):
            name = baseline.name + (f", at {baseline.power_w:.0f} W" if baseline.power_w else "")
            if math.isfinite(delay_s := getattr(baseline, key)):
                axes.axhline(delay_s, color=colour, linestyle=dashes, linewidth=2, label=name)
        if not math.isinf(getattr(rows[0], key)):
            axes.set_title("Against the baselines")
            log_y(axes)
            axes.margins(y=0.08)
        else:
            axes.set(title="D is infinite", xticks=[], yticks=[])
    close.set_title("Delay against power")
    style.legend_below(scheduled, 5)
    return figure


def dual_figure(steps_by_budget: dict[float, tuple[tuple[float, float], ...]]) -> Figure:
    """How ν settles, and how fast g(ν) reaches its top."""
    figure = style.fixed_figure(10, 4, columns=2)
    price, gap = figure.subplots(1, 2)
    for (budget_w, steps), look in zip(steps_by_budget.items(), style.BUDGETS, strict=False):
        nu, gain_s = np.transpose(steps)
        shortfall = 1 - np.maximum.accumulate(gain_s) / gain_s.max()
        for axes, values in ((price, nu), (gap, shortfall)):
            axes.plot(values, label=f"{budget_w:g} W", **look)
            axes.locator_params("x", integer=True, min_n_ticks=1)
    log_y(price, linear_below=1e-5)
    log_y(gap, linear_below=1e-8)
    label(price, "step", "price of energy ν (s/J)", "Dual search")
    label(gap, "step", "shortfall of the best g(ν) so far (share of final)", "Convergence")
    gap.legend(fontsize="small")
    return figure


def draw_links(axes: Axes, scenario: Scenario, title: str, most_m: float = math.inf) -> None:
    """The throughput of each link, as far as it reaches in the cell or out to `most_m`."""
    for link, colour, dashes in zip(LINKS, colours(3), ("-", "--", "-."), strict=True):
        distance_m = np.linspace(0, min(scenario.reach_m(link), most_m), 800)
        rate_mbps = getattr(physics_of(scenario), link).rate_mbps(distance_m)
        heard_mbps = np.where(is_silent(rate_mbps), np.nan, rate_mbps)
        axes.plot(
            distance_m, heard_mbps, dashes, color=colour, label=link.upper().replace("_", " to ")
        )
    label(axes, "ground distance (m)", "throughput (Mbit/s)", title)
    log_y(axes)


def curves_figure(scenario: Scenario) -> Figure:
    """Throughput of the three links, with the NLP's fits, and the power curve."""
    physics = physics_of(scenario)
    figure = style.fixed_figure(10, 4, columns=2)
    rates, power = figure.subplots(1, 2)
    draw_links(rates, scenario, "Links")
    for link, name in (("gn_uav", ""), ("uav_bs", "smooth fit")):
        distance_m = np.linspace(0, scenario.reach_m(link), 800)
        fitted_mbps = getattr(physics, f"{link}_fits")[0].rate_mbps(distance_m)
        rates.plot(distance_m, fitted_mbps, ":", color="black", linewidth=1, label=name)
    links = physics.direct, physics.decode, physics.forward
    for name, each, colour in zip(LINKS, links, colours(3), strict=True):
        distance_m = np.linspace(0, scenario.reach_m(name), 200)
        for hidden in each.curves[1:]:
            named = "faint: out of sight" * (each is links[0])
            rates.plot(
                distance_m, hidden.rate_mbps(distance_m), color=colour, alpha=0.4, label=named
            )
    log_y(rates)
    rates.legend(fontsize="small")

    curve = physics.power
    speed_mps = np.linspace(0, curve.v_max_mps, 300)
    power.plot(speed_mps, curve.at_airspeed_w(speed_mps), color=BLUE, label="in straight flight")
    power.plot([0, curve.v_min_mps], [curve.p_min_w] * 2, "--", color=GREY, label="circling")
    cheapest = f"P_min = {curve.p_min_w:.1f} W at {curve.v_min_mps:.1f} m/s"
    power.plot(curve.v_min_mps, curve.p_min_w, "o", color=ORANGE, label=cheapest)
    speed = "airspeed" if scenario.airspace.wind_mps else "ground speed"
    label(power, f"{speed} (m/s)", "power (W)", "Propulsion")
    power.legend(fontsize="small")
    return figure
