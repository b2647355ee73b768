"""A finished sweep as text."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from models.decisions.policy import Policy
from models.decisions.rules import FlownPrediction, Prediction
from models.scenario import Scenario
from runs.reports.endurance import NO_CHARGING, endurance_cell
from runs.reports.site import line_note, post_table
from runs.shell.console import figure, fit_lines, text_table, with_interval
from runs.shell.explanation import Detail, detail_unless
from solvers.mdp.queue_estimate import slow_queue_delay_s
from solvers.search.baselines import Baseline
from solvers.settings import Method
from solvers.sweep_result import Sweep

_SEVERALFOLD = 2.5


def summary(result: Sweep, method: Method, others: tuple[Baseline, ...]) -> list[str]:
    """The policies, the baselines, and what a reader should know of them."""
    first, caveats = result.policies[0], [*caveats_of(method, [result.policies[0].scenario])]
    if result.planned_queue:
        rows, notes = _flown_rows(result, result.planned_queue), _flown_notes(result)
    else:
        rows, notes = _planned_rows(result, method), _notes(result, method, others)
    tables = [text_table(rows)]
    if first.share:
        tables.append(post_table(result.policies))
        caveats += [line_note(result.policies)] * (not result.planned_queue)
    if first.scenario.airspace.files:
        caveats.append("This is a research plan, and no clearance to fly.")
    hovering = Detail(
        "The hovering UAV serves one request at a time; runs.simulate --baseline static takes all "
        "at once."
    )
    return [*tables, _baseline_table(others, first.scenario), *caveats, hovering, *notes]


def prediction_cells(policy: Policy, *others: Scenario) -> dict[str, str]:
    """The columns that every table of budgets starts with. Flown delays have their intervals."""
    row = policy.prediction
    return {
        "budget (W)": f"{row.p_avg_w:.10g}",
        "W (s)": with_interval(row.delay_s, row.half_width("delay_s")),
        "D (s)": with_interval(row.all_request_delay_s, row.half_width("all_request_delay_s")),
        "power (W)": f"{row.power_w:.2f}",
        **endurance_cell(row.power_w, policy.scenario, *others),
    }


def caveats_of(method: Method, scenarios: Sequence[Scenario]) -> Iterator[str]:
    """What the rows of a sweep or a study leave out."""
    if any(scenario.airframe.battery_wh for scenario in scenarios):
        yield NO_CHARGING
    if requests := asdict(method.mode).get("requests"):
        yield f"Each row is simulated with {requests:,} requests and is not certified optimal."
        yield Detail("+/- is a 95 % confidence interval, where the run supports one.")
        return
    if any(scenario.channel.count for scenario in scenarios):
        yield (
            "The predictions and bounds assume unlimited channels. runs.simulate and --when-busy "
            "tour keep to channel.count."
        )
    if any(scenario.swarm.uavs > 1 for scenario in scenarios):
        yield Detail(
            "A swarm's predictions and bounds are for fixed sectors or clusters, and power is for "
            "each UAV. In runs.simulate they help each other, and can beat the bound."
        )


def _flown_notes(result: Sweep) -> Iterator[str]:
    yield Detail(
        "The planned queue and the baselines assume unlimited channels, and that each UAV keeps "
        "to its own GNs."
    )
    yield detail_unless(
        result.cells_failed,
        f"{result.nlp_solves:,} NLP solves in this run. {result.cells_failed:,} cells failed.",
    )


def _notes(result: Sweep, method: Method, others: tuple[Baseline, ...]) -> Iterator[str]:
    grid = result.policies[0].grid
    scenario, p_min_w = grid.scenario, grid.physics.power.p_min_w
    yield from _queue_notes(result, method)
    counts = f"{result.cells_solved:,} cells in use and {result.cells_failed:,} failed"
    if method.table == "continuous":
        yield Detail(
            "The grid error estimates how far that delay is from its limit on ever finer grids."
        )
        yield Detail(
            "The bound also covers trade-offs that were not solved. It assumes that their relays "
            "would end at the same radius as those of a nearby solved trade-off."
        )
        yield Detail(f"P_min is {p_min_w:.2f} W.")
    else:
        left_out = [f"{level:.3g}" for level in grid.unbounded_tradeoff]
        if len(left_out) > 6:
            left_out[2:-1] = ["..."]
        yield Detail(
            f"P_min is {p_min_w:.2f} W. From T_crit = {grid.critical_tradeoff:.3f} up, a relay "
            f"would circle for ever, so T = {', '.join(left_out)} are left out as unbounded."
        )
        counts += f"; the full table has {result.cells_total:,}"
        if not method.plans_queue and any(
            policy.prediction.delay_s > others[0].delay_s for policy in result.policies
        ):
            yield (
                "W exceeds the BS-only delay because the grid overstates direct delays between its "
                "GN radii; --table continuous does not."
            )
    if any(plan.sample_error_s for plan in result.policies[0].fleet.plans):
        yield Detail(
            f"A UAV is planned on a sample of {len(grid.gn_m)} GNs, "
            "and the grid error includes that sample's 95 % error."
        )
    yield from fit_lines(scenario)
    if mark := result.policies[0].extension:
        yield detail_unless(
            result.cells_infeasible,
            f"With {mark.name}, {result.cells_infeasible:,} cells are infeasible and left out.",
        )
    yield detail_unless(
        result.cells_failed, f"{result.nlp_solves:,} NLP solves in this run. {counts}."
    )


def _queue_notes(result: Sweep, method: Method) -> Iterator[str]:
    policy = max(result.policies, key=lambda policy: policy.prediction.p_avg_w)
    if not method.plans_queue:
        if policy.prediction.all_request_delay_s > _SEVERALFOLD * slow_queue_delay_s(policy):
            yield "A queue would cut D severalfold: add --when-busy queue."
        return
    if not any(each.plan.queue.by_length for each in result.policies):
        yield "The queue has no room, so every request that finds the UAV busy goes to the BS."
    if method.table == "continuous":
        yield Detail(
            "A queue is planned with the plain quadrature, which interpolates linearly between the "
            "grid's GN radii."
        )


def _planned_rows(result: Sweep, method: Method) -> Iterator[dict[str, str]]:
    minimised = "D" if method.objective == "all-requests" else "W"
    for at, policy in enumerate(result.policies):
        row = policy.prediction
        cells = prediction_cells(policy) | {
            "nu (s/J)": f"{row.nu:.3g}",
            f"bound on {minimised} (s)": figure(row.dual_bound_s),
            "relayed": f"{row.relay_share:.1%}".replace("nan%", "-"),
        }
        if method.plans_queue:
            admission = policy.plan.queue.admission
            heading, least = "admit beyond (m)", f"{admission.beyond_m:g}"
            if policy.grid.physics.city:
                heading, least = "admit above (s)", figure(admission.above_s, 3)
            cells[heading] = least if admission.room else "-"
            cells["room"] = str(admission.room)
        if result.grid_errors_s:
            cells[f"grid error of {minimised} (s)"] = figure(result.grid_errors_s[at], 2)
        yield cells


def _flown_rows(result: Sweep, planned: Sequence[Prediction]) -> Iterator[dict[str, str]]:
    for policy, queue in zip(result.policies, planned, strict=True):
        row = policy.prediction
        assert isinstance(row, FlownPrediction)
        yield prediction_cells(policy) | {
            "power (W)": with_interval(row.power_w, row.power_half_width_w),
            "requests a trip": figure(row.requests_per_trip, 3),
            "busy channels": figure(row.busy_channels, 3),
            "D of the planned queue (s)": figure(queue.all_request_delay_s),
        }


def _baseline_table(rows: tuple[Baseline, ...], scenario: Scenario) -> str:
    return text_table(
        {
            "baseline": row.name if row.radius_m is None else f"{row.name} at {row.radius_m:.0f} m",
            "W (s)": figure(row.delay_s),
            "D (s)": figure(row.all_request_delay_s),
            "power (W)": figure(row.power_w, 6),
            **endurance_cell(row.power_w, scenario),
        }
        for row in rows
    )
