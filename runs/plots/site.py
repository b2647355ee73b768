"""The map of a site: its nodes, who serves them, the posts and some flights."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from models.decisions.policy import Policy
from models.relay.trajectory import Trajectory
from models.scenario import Scenario
from models.site import nodes_of, site_of
from runs.plots.airspace import draw_map
from runs.plots.style import GREY, colours, draw, legend_below, new_figure

_MOST_IN_LEGEND, _LEGEND_ROW_IN = 10, 0.25


def draw_nodes(axes: Axes, scenario: Scenario, policy: Policy | None, name: str = "node") -> None:
    """Each node with an area by its weight, in the colour of the UAV whose cluster it mostly is."""
    if (site := site_of(scenario)) is None:
        return
    plans, fill = policy.fleet.plans if policy else (), np.full(len(site.gn_m), GREY, dtype=object)
    fractions = [plan.grid.fraction_at(site.gn_m, 1) for plan in plans]
    owner = np.argmax(fractions, axis=0) if plans else None
    for at, (plan, colour) in enumerate(zip(plans, colours(len(plans)), strict=True)):
        fill[(owner == at) & plan.relays_from_post(site.gn_m)] = to_hex(colour)
    areas_pt2 = np.maximum(min(1500, 200 / site.weight.max()) * site.weight, 3)
    axes.scatter(site.gn_m.real, site.gn_m.imag, areas_pt2, list(fill), alpha=0.55, linewidths=0)
    axes.scatter([], [], 30, GREY, alpha=0.55, linewidths=0, label=name)


def draw_posts(axes: Axes, posts_m: Sequence[complex], names: Sequence[str]) -> None:
    """Where each UAV waits, in its colour. The first few have `names` in the legend."""
    for post_m, colour, name in zip_longest(posts_m, colours(len(posts_m)), names, fillvalue=""):
        draw(axes, post_m, "s", colour, name, markeredgecolor="black", markersize=9, zorder=3)


def _draw_routes(axes: Axes, policy: Policy) -> None:
    """Where each UAV may wait. The even disc has no nodes to show the clusters, so it is shaded."""
    plans = policy.fleet.plans
    for plan, colour in zip(plans, colours(policy.scenario.swarm.uavs), strict=False):
        if (cluster := plan.grid.cluster) and len(cluster.route_m):
            draw(axes, cluster.route_m, "-", colour, "waiting route", linewidth=4, alpha=0.35)
        if len(plans) > 1 and site_of(policy.scenario) is None:
            gn_m = nodes_of(policy.scenario).gn_m
            area = gn_m.real, gn_m.imag, plan.grid.fraction_at(gn_m, 1)
            axes.tricontourf(*area, [0.5, 1.5], colors=[colour], alpha=0.1, zorder=0.5)


def site_figure(
    policy: Policy, samples: Sequence[tuple[int, complex, Trajectory | None]]
) -> Figure:
    """The plan for one budget. Each sample is a UAV's number, a GN, and its flight if relayed."""
    figure, scenario = new_figure(7, 7), policy.scenario
    axes, palette = figure.subplots(), colours(scenario.swarm.uavs)
    title = f"Posts, clusters and sample flights at {policy.prediction.p_avg_w:g} W"
    draw_map(axes, scenario, title)
    axes.set(xlabel="east of the BS (m)", ylabel="north of the BS (m)")
    draw_nodes(axes, scenario, policy, "node, by weight; grey is left to the BS")
    _draw_routes(axes, policy)
    for number, _, flight in samples:
        if flight:
            draw(axes, flight.points_m, "-", palette[number - 1], linewidth=1)
    names = [
        f"post of UAV {number}: {plan.traffic_share:.0%} of requests"
        for number, plan in policy.fleet.by_number.items()
    ]
    draw_posts(axes, policy.fleet.posts_m, names[:_MOST_IN_LEGEND])
    legend_below(axes, 2)
    rows = (len(figure.legends[0].texts) + 1) // 2
    figure.set_figheight(7 + _LEGEND_ROW_IN * rows)
    return figure
