"""The map of a site: its nodes, who serves them, the posts and some flights."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from models.arrays import Mask, Points
from models.decisions.policy import Policy
from models.decisions.waiting import post_index
from models.physics.curves import physics_of
from models.relay.trajectory import Trajectory
from models.site import site_of
from runs.plots.style import GREY, colours, draw_cell, new_figure

_MOST_IN_LEGEND = 10


def draw_nodes(axes: Axes, policy: Policy, name: str = "node") -> None:
    """Each node with an area by its weight, in the colour of the UAV whose share it mostly is."""
    if (site := site_of(policy.scenario)) is None:
        return
    own = [each for each in policy.by_uav or [policy] if each.share]
    fill = np.full(len(site.gn_m), GREY, dtype=object)
    if own:
        owner = np.argmax([each.share.fraction_at(site.gn_m) for each in own if each.share], axis=0)
        for at, (each, colour) in enumerate(zip(own, colours(len(own)), strict=True)):
            fill[(owner == at) & _is_relayed(each, site.gn_m)] = to_hex(colour)
    areas_pt2 = np.maximum(min(1500, 200 / site.weight.max()) * site.weight, 3)
    axes.scatter(site.gn_m.real, site.gn_m.imag, areas_pt2, list(fill), alpha=0.55, linewidths=0)
    axes.scatter([], [], 30, GREY, alpha=0.55, linewidths=0, label=name)


def site_figure(policy: Policy, flights: Sequence[tuple[int, Trajectory]]) -> Figure:
    """The plan for one budget. Each flight comes with the number of its UAV."""
    figure, scenario = new_figure(7, 7.4), policy.scenario
    axes, palette = figure.subplots(), colours(scenario.swarm.uavs)
    title = f"Posts, shares and sample flights at {policy.prediction.p_avg_w:g} W"
    draw_cell(axes, scenario.cell.radius_m, title)
    axes.set(xlabel="east of the BS (m)", ylabel="north of the BS (m)")
    draw_nodes(axes, policy, "node, by weight; grey is left to the BS")
    for number, flight in flights:
        axes.plot(flight.x_m, flight.y_m, color=palette[number - 1], linewidth=1)
    for number, (post_xy_m, colour) in enumerate(zip(policy.posts_xy_m, palette, strict=True), 1):
        share = policy.of_uav(number).grid.requests_per_s / scenario.requests_per_s
        name = f"post of UAV {number}: {share:.0%} of requests" * (number <= _MOST_IN_LEGEND)
        axes.plot(
            *post_xy_m,
            "s",
            color=colour,
            markeredgecolor="black",
            markersize=9,
            label=name,
            zorder=3,
        )
    figure.legend(loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    return figure


def _is_relayed(policy: Policy, gn_m: Points) -> Mask:
    """Whether the UAV relays a request that finds it at its post."""
    assert policy.share
    rules, point = policy.rules, policy.share.point_of(policy.share.folded(gn_m))
    direct_s = physics_of(policy.scenario).direct_delay_s(np.abs(gn_m))
    return direct_s > rules.break_even_s[0, post_index(rules), point]
