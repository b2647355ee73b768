"""What a policy does with its queue: how fast it flies, and whom it lets wait."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from models.decisions.grids.demand import Quadrature
from models.decisions.policy import Policy
from models.relay.tradeoff import cruise_mps
from runs.plots import style
from runs.plots.airspace import draw_map
from runs.plots.style import BLUE, GREY, ORANGE, draw, label, log_y


def queue_figure(policies: Sequence[Policy], shown: Policy) -> Figure:
    """Speed and frequency against queue length for some budgets, and who is admitted for one."""
    legend_in = 0.75 if shown.grid.physics.city else 0.45
    figure = style.fixed_figure(11.5, 5.15 + legend_in, columns=2, legend_in=legend_in)
    panels = figure.subplot_mosaic([["speed", "who"], ["often", "who"]], height_ratios=(3, 2))
    speed, often = panels["speed"], panels["often"]
    often.sharex(speed)
    for policy, look in zip(policies, style.BUDGETS, strict=False):
        shares = policy.plan.queue.length_shares
        behind_shares = np.r_[shares[:2].sum(), shares[2:]]
        speed.plot(cruise_speeds_mps(policy), label=f"{policy.prediction.p_avg_w:g} W", **look)
        often.plot(100 * behind_shares, **look)
    power = shown.grid.physics.power
    speed.axhline(power.v_max_mps, color=GREY, linestyle="--", linewidth=1, label="V_max")
    speed.axhline(power.v_min_mps, color=GREY, linestyle=":", linewidth=1, label="V_min")
    speed.legend(fontsize="small", ncols=2)
    often.locator_params("x", integer=True, min_n_ticks=1)
    title = "Speed against queue length" + ", for UAV 1" * bool(shown.by_uav)
    label(speed, "", "mean cruise speed (m/s)", title)
    label(often, "requests waiting behind the one served", "decisions (%)")
    log_y(often, linear_below=0.01)
    _draw_admission(panels["who"], shown)
    return figure


def cruise_speeds_mps(policy: Policy) -> list[float]:
    """The mean cruise speed of the relays from the queue, with 0, 1, ... waiting behind."""
    power, queue = policy.grid.physics.power, policy.plan.queue
    demand = policy.grid.demand(Quadrature(is_exact=True), policy.grid.level_of(queue.admission))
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
    (_draw_by_delay if policy.grid.physics.city else _draw_by_radius)(axes, policy)
    title = f"A request that finds the UAV busy, at {policy.prediction.p_avg_w:g} W"
    draw_map(axes, policy.scenario, title)
    style.legend_below(axes, 3, "outside lower right")


def _draw_by_radius(axes: Axes, policy: Policy) -> None:
    inner_m = radius_m = policy.scenario.cell.radius_m
    if (admission := policy.plan.queue.admission).room:
        inner_m = admission.beyond_m
        joins = f"beyond {inner_m:g} m: waits, if fewer than {admission.room} do"
        axes.add_patch(Circle((0, 0), radius_m, color=BLUE, alpha=0.3, linewidth=0, label=joins))
    hatched = Circle((0, 0), inner_m, facecolor="white", edgecolor=GREY, hatch="///")
    axes.add_patch(hatched).set_label("goes to the BS")
    for patch in axes.patches:
        patch.set_zorder(0)  # under the zones


def _draw_by_delay(axes: Axes, policy: Policy) -> None:
    admission, gn_m = policy.plan.queue.admission, policy.grid.sample().gn_m
    joins = (policy.grid.physics.direct_delay_s(gn_m) >= admission.above_s) & (admission.room > 0)
    size_pt = 3 if len(gn_m) > 200 else 10
    name = f"waits, if fewer than {admission.room} do"
    draw(axes, gn_m[joins], ".", BLUE, name, markersize=size_pt)
    draw(axes, gn_m[~joins], ".", ORANGE, "goes to the BS", markersize=size_pt)
