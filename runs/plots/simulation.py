"""A simulated run: its first trips and links, the delays, and each UAV's running power."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from models.decisions.policy import Policy
from models.scenario import Scenario
from runs.plots import style
from runs.plots.airspace import draw_map
from runs.plots.site import draw_nodes, draw_posts
from runs.plots.style import BLUE, GREEN, GREY, ORANGE, RED, colours, draw, label, log_y
from solvers.flight.links import Hop
from solvers.flight.results import Simulation
from solvers.modes import baseline_of, receiver_of

_REQUESTS_SHOWN = 20
_MOST_POINTS = 2000


def simulation_figure(result: Simulation, scenario: Scenario, policy: Policy | None) -> Figure:
    """All four panels, or three if there is no UAV."""
    figure = style.new_figure(12, 7.6)
    rows = ["links", "delay", *["power"] * bool(result.uavs)]
    panels = figure.subplot_mosaic([["cell", row] for row in rows])
    draw_nodes(panels["cell"], scenario, policy)
    title = result.baseline and f"Baseline: {baseline_of(result.baseline).legend}"
    title = title or (result.controller and f"Controller: {result.controller}")
    draw_map(panels["cell"], scenario, title or "Posts and first trips")
    _draw_trips(panels["cell"], result)
    _draw_links(panels["links"], result, scenario.channel.count)
    _draw_delays(panels["delay"], result)
    if result.uavs:
        _draw_power(panels["power"], result, policy.prediction.p_avg_w if policy else None)
    return figure


def hop_looks(result: Simulation) -> dict[Hop, tuple[str, str]]:
    """The name and the colour of each kind of link that this run can have."""
    receiver = receiver_of(result.baseline)
    of_relays = {Hop.DECODE: ("GN to UAV", GREEN), Hop.FORWARD: ("UAV to BS", RED)}
    return {Hop.DIRECT: (f"GN to {receiver.upper()}", GREY)} | (of_relays if result.uavs else {})


def _draw_trips(axes: Axes, result: Simulation) -> None:
    """Each UAV's first trips, with a thin line from where it finished decoding to each GN."""
    draw_posts(axes, [uav.post_m for uav in result.uavs], ["post"] * bool(result.uavs))
    if not result.uavs:
        draw(axes, result.log.requests.gn_m[:_REQUESTS_SHOWN], "*", GREY, markersize=7)
    decoded_s = {grant.request: grant.ended_s for grant in result.grants if grant.hop == Hop.DECODE}
    for uav, colour in zip(result.uavs, colours(len(result.uavs)), strict=True):
        left = max(_REQUESTS_SHOWN // len(result.uavs), 1)
        for trip in uav.trips:
            path_m, gns_m = uav.path_m(trip), result.log.requests.gn_m[list(trip.requests)]
            times_s = [decoded_s.get(request, trip.began_s) for request in trip.requests]
            links_m = np.array([np.interp(times_s, uav.track_s, uav.track_m), gns_m])
            draw(axes, path_m, "-", colour, linewidth=1.2, alpha=0.8)
            draw(axes, links_m, ":", GREY, linewidth=0.8)
            draw(axes, gns_m, "*", colour, markersize=7)
            if (left := left - len(gns_m)) <= 0:
                break
    draw(axes, [], "*", GREY, "GN")
    draw(axes, [], ":", GREY, "link as decoding ends" * bool(result.uavs))
    style.legend_below(axes, 5, "outside lower left")


def _draw_links(axes: Axes, result: Simulation, count: int | None) -> None:
    """A row for each of the first requests, with a bar wherever one of its links is live."""
    log, shown = result.log, min(_REQUESTS_SHOWN, len(result.log.delay_s))
    arrival_s = log.requests.time_s[:shown] - log.requests.time_s[0]
    axes.plot(arrival_s, np.arange(shown) + 1, "|", color="black", markersize=5, label="arrival")
    for hop, (name, colour) in hop_looks(result).items():
        spells = [grant for grant in result.grants if grant.request < shown and grant.hop == hop]
        rows, began_s, ended_s = np.reshape(
            [(each.request + 1, *each[-2:]) for each in spells], (-1, 3)
        ).T
        axes.hlines(rows, began_s, ended_s, color=colour, linewidth=3, label=name)
    ends_s = (arrival_s + log.delay_s[:shown])[log.relayed[:shown]]
    if len(ends_s):  # one direct upload can outlast all the rest
        axes.set_xlim(right=1.05 * max(ends_s.max(), arrival_s[-1]), left=-0.02 * ends_s.max())
    axes.locator_params("y", integer=True, min_n_ticks=1)
    label(axes, "time (s)", "request", f"Live links, on {count or 'unlimited'} channel(s)")
    axes.legend(fontsize="x-small", loc="lower right")


def _draw_delays(axes: Axes, result: Simulation) -> None:
    log = result.log
    for name, mean_s, delays_s, colour, dashes in (
        ("all, D", result.all_request_delay_s, log.delay_s, BLUE, "-"),
        ("found a UAV free, W", result.delay_s, log.delay_s[log.found_free], ORANGE, "--"),
    ):
        longer = 1 - np.arange(len(delays_s)) / max(len(delays_s), 1)
        named = f"{name} = {mean_s.value:.4g} s"
        axes.step(np.sort(delays_s), longer, dashes, color=colour, label=named)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(LogFormatter())
    log_y(axes)
    label(axes, "delay (s)", "share that take longer", "Delays")
    axes.legend(fontsize="small", loc="lower left")


def _draw_power(axes: Axes, result: Simulation, budget_w: float | None) -> None:
    settled_w = [budget_w or result.uavs[0].power_w]
    for uav, colour in zip(result.uavs, colours(len(result.uavs)), strict=True):
        shown = slice(None, None, -(len(uav.time_s) // _MOST_POINTS + 1))
        time_s = uav.time_s[shown]
        power_w = uav.energy_j[shown] / np.where(time_s > 0, time_s, np.nan)
        axes.plot(time_s / 3600, power_w, color=colour, linewidth=1)
        settled_w += power_w[time_s > 0.05 * time_s[0]].tolist()
    if budget_w:
        axes.axhline(budget_w, color="black", linestyle="--", linewidth=1, label="budget")
        axes.legend(fontsize="small")
    margin_w = 0.005 * settled_w[0]  # the first relays swing far wider than what matters
    limits_w = min(settled_w) - margin_w, max(settled_w) + margin_w
    label(axes, "time (h)", "mean power so far (W)", "Power of each UAV", ylim=limits_w)
    axes.ticklabel_format(useOffset=False)
