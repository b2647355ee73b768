"""What a policy does with its queue: how fast it flies, and whom it lets wait."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from models.decisions.demand import Quadrature
from models.decisions.policy import Policy
from models.relay.tradeoff import cruise_mps
from runs.plots.style import BLUE, GREY, SERIES, draw_cell, fixed_figure, label, log_y


def queue_figure(policies: Sequence[Policy], shown: Policy) -> Figure:
    """Speed and frequency against queue length for some budgets, and who is admitted for one."""
    figure = fixed_figure(11.5, 5.6, columns=2, legend_in=0.45)
    panels = figure.subplot_mosaic([["speed", "who"], ["often", "who"]], height_ratios=(3, 2))
    panels["often"].sharex(panels["speed"])
    for policy, (colour, marker) in zip(policies, SERIES, strict=False):
        shares = policy.plan.queue.length_shares
        behind_shares = np.r_[shares[:2].sum(), shares[2:]]
        style: dict[str, Any] = {"color": colour, "marker": marker, "fillstyle": "none"}
        panels["speed"].plot(
            cruise_speeds_mps(policy), label=f"{policy.prediction.p_avg_w:g} W", **style
        )
        panels["often"].plot(100 * behind_shares, **style)
    power = shown.grid.physics.power
    for speed_mps, name, dashes in (
        (power.v_max_mps, "V_max", "--"),
        (power.v_min_mps, "V_min", ":"),
    ):
        panels["speed"].axhline(speed_mps, color=GREY, linestyle=dashes, linewidth=1, label=name)
    panels["speed"].legend(fontsize="small", ncols=2)
    panels["often"].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label(
        panels["speed"],
        "",
        "mean cruise speed (m/s)",
        "Speed against queue length" + ", for UAV 1" * bool(shown.by_uav),
    )
    label(panels["often"], "requests waiting behind the one served", "decisions (%)")
    log_y(panels["often"], linear_below=0.01)
    _draw_admission(panels["who"], shown)
    return figure


def cruise_speeds_mps(policy: Policy) -> list[float]:
    """The mean cruise speed of the relays from the queue, with 0, 1, ... waiting behind."""
    power, queue = policy.grid.physics.power, policy.plan.queue
    demand = policy.grid.demand(Quadrature(is_exact=True), queue.admission.beyond_m)
    speeds_mps = []
    for rules in queue.by_length or [policy.rules]:
        chances = np.stack([1 - rules.request_chance, rules.request_chance]) * rules.requests_at
        weights = chances[..., None] * demand.split(rules.break_even_s)[0]
        levels, level_of = np.unique(rules.tradeoff, return_inverse=True)
        by_level_mps = np.array([cruise_mps(power, level) for level in levels])
        total = float((weights * by_level_mps[level_of]).sum())
        speeds_mps.append(total / (weights.sum() or np.nan))
    return speeds_mps


def _draw_admission(axes: Axes, policy: Policy) -> None:
    inner_m = radius_m = policy.scenario.cell.radius_m
    if (admission := policy.plan.queue.admission).room:
        inner_m = admission.beyond_m
        joins = f"beyond {inner_m:g} m: waits, if fewer than {admission.room} do"
        axes.add_patch(Circle((0, 0), radius_m, color=BLUE, alpha=0.3, linewidth=0, label=joins))
    axes.add_patch(
        Circle(
            (0, 0), inner_m, facecolor="white", edgecolor=GREY, hatch="///", label="goes to the BS"
        )
    )
    draw_cell(
        axes, radius_m, f"A request that finds the UAV busy, at {policy.prediction.p_avg_w:g} W"
    )
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, fontsize="small", frameon=False
    )
