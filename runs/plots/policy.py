"""What a policy does: how it waits, whom it relays, and along which paths."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from models.decisions.policy import Policy
from models.physics.curves import physics_of
from models.relay.trajectory import Trajectory
from runs.plots import style
from runs.plots.airspace import draw_map
from runs.plots.flight import draw_path
from runs.plots.style import GREY, RED, draw, label


def waiting_figure(policies: Sequence[Policy], figure: Figure | None = None) -> Figure:
    """Mean radial velocity, and where the time is spent, against radius or along the route."""
    figure = figure or style.fixed_figure(7, 6)
    speed, time = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    for policy, look in zip(policies, style.BUDGETS, strict=False):
        rules, radii_m = policy.rules, policy.grid.uav_m
        speed.plot(radii_m, rules.mean_radial_mps, label=f"{policy.prediction.p_avg_w:g} W", **look)
        time.plot(radii_m, 100 * rules.waiting_at, **look)
    if not policies[0].scenario.airspace.wind_mps:  # in wind it differs along the route
        v_min_mps = physics_of(policies[0].scenario).power.v_min_mps
        speed.axhspan(-v_min_mps, v_min_mps, color=GREY, alpha=0.12, label="circling at P_min")
    speed.legend(fontsize="small")
    title = "Waiting policy" + " of UAV 1" * bool(policies[0].by_uav)
    place, velocity = policies[0].grid.axis_names
    label(speed, "", f"{velocity}, outward (m/s)", title)
    label(time, f"{place} (m)", "waiting time spent here (%)")
    return figure


def relay_map_figure(policy: Policy) -> Figure:
    """Delay by GN position, with the UAV where it usually waits, and who goes to the BS."""
    physics, grid, rules = physics_of(policy.scenario), policy.grid, policy.rules
    j = int(np.searchsorted(grid.uav_m, policy.post_radius_m))
    rule = int(rules.request_chance[j] > 0.5)
    radii_m = np.linspace(0, physics.radius_m, 161)
    angles_deg = np.linspace(-180, 180, 181) / policy.sectors

    def over_cell(values: np.ndarray) -> np.ndarray:
        rings = [
            np.interp(abs(angles_deg), grid.gn_deg[grid.ring == ring], values[grid.ring == ring])
            for ring in range(len(grid.ring_m))
        ]
        return np.array([np.interp(radii_m, grid.ring_m, ray) for ray in np.transpose(rings)]).T

    direct_s = physics.direct_delay_s(radii_m)[:, None]
    relayed = direct_s > over_cell(rules.break_even_s[rule, j])
    delay_s = np.where(relayed, over_cell(rules.relay_delay_s[rule, j]), direct_s)
    points_m = radii_m[:, None] * np.exp(1j * np.radians(angles_deg))

    figure = style.fixed_figure(7, 6.2, legend_in=0.3)
    axes = figure.subplots()
    shading = axes.contourf(points_m.real, points_m.imag, delay_s, levels=14, cmap="cividis")
    figure.colorbar(shading, label="delay (s)", shrink=0.85)
    if not relayed.all():
        direct = axes.contourf(
            points_m.real, points_m.imag, ~relayed, [0.5, 1.5], colors="none", hatches=["///"]
        )
        direct.set(edgecolor="white", linewidth=0)
        name = "sent to the BS; the rest is relayed"
        axes.fill([], [], hatch="///", facecolor=GREY, edgecolor="white", label=name)
    title = f"Who is relayed, and at what delay, at {policy.prediction.p_avg_w:g} W"
    draw_map(axes, policy.scenario, title)
    draw(axes, grid.uav_m[j], "o", RED, "UAV", markeredgecolor="white", zorder=5)
    axes.grid(False)
    style.legend_below(axes, 3)
    return figure


def trajectories_figure(
    policy: Policy, samples: Sequence[tuple[int, complex, Trajectory | None]]
) -> Figure:
    """The policy's answers to a few requests: each a UAV, a GN, and its flight if relayed."""
    figure = style.fixed_figure(6.4, 6.8, legend_in=0.55)
    axes = figure.subplots()
    title = f"Sample trajectories at {policy.prediction.p_avg_w:g} W"
    draw_map(axes, policy.scenario, title)
    for _, gn_m, flight in samples:
        delay_s = flight.delay_s if flight else policy.plan.physics.direct_delay_s(gn_m)
        if flight:
            draw_path(axes, flight, gn_m)
        else:
            draw(axes, gn_m, "*", GREY, "GN sent to the BS", markersize=12)
        beside = 24j * gn_m / abs(gn_m)
        axes.annotate(
            f"{delay_s:.1f} s",
            (gn_m.real, gn_m.imag),
            (beside.real, beside.imag),
            textcoords="offset points",
            ha="center",
            va="center",
        )
    style.legend_below(axes, 4)
    return figure
