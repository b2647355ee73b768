"""A finished sweep as text."""

from collections.abc import Iterator

from models.decisions.grid import Grid
from models.decisions.rules import FlownPrediction, Prediction
from models.physics.curves import physics_of
from runs.shell.console import figure, fit_lines, text_table, with_interval
from solvers.flown import DEFAULT_REQUESTS
from solvers.mdp.baselines import Baseline
from solvers.mdp.line_error import line_errors
from solvers.mdp.queue_estimate import slow_queue_delay_s
from solvers.optimise import Sweep
from solvers.settings import Method

UNLIMITED = (
    "The predictions and bounds assume unlimited channels. runs.simulate and --when-busy tour "
    "keep to channel.count."
)
_SEVERALFOLD = 2.5


def summary(result: Sweep, method: Method, others: tuple[Baseline, ...]) -> str:
    """The policies, the baselines, and what a reader should know of them."""
    table = _tour_table(result) if result.planned_queue else _policy_table(result, method)
    if result.policies[0].share:
        table += "\n" + _post_table(result)
    return "\n".join([table, _baseline_table(others), *_notes(result, method, others)])


def delay_cells(row: Prediction) -> tuple[str, str]:
    """W and D, with their intervals if they were flown."""
    if isinstance(row, FlownPrediction):
        return (
            with_interval(row.delay_s, row.delay_half_width_s),
            with_interval(row.all_request_delay_s, row.all_request_delay_half_width_s),
        )
    return figure(row.delay_s), figure(row.all_request_delay_s)


def flown_note(method: Method) -> str:
    """What the figures of a sweep in tours are."""
    return (
        f"Each row is simulated with {method.requests or DEFAULT_REQUESTS:,} requests and is not "
        "certified optimal. +/- is a 95 % confidence interval, where the run supports one."
    )


def _notes(result: Sweep, method: Method, others: tuple[Baseline, ...]) -> Iterator[str]:
    scenario = result.policies[0].scenario
    grid, p_min_w = Grid(scenario), physics_of(scenario).power.p_min_w
    if result.planned_queue:
        yield flown_note(method)
        yield (
            "The planned queue and the baselines assume unlimited channels, and that each UAV "
            "keeps to its own GNs."
        )
        yield f"{result.nlp_solves:,} NLP solves in this run. {result.cells_failed:,} cells failed."
        return
    if scenario.channel.count:
        yield UNLIMITED
    if result.policies[0].share:
        yield _line_note(result)
    if (uavs := scenario.swarm.uavs) > 1:
        part = "share of the nodes" if result.policies[0].share else "sector"
        yield (
            f"The predictions and the bound are for {uavs} UAVs that each keep to a fixed {part}, "
            "and power is for each. In runs.simulate they help each other, and can beat the bound."
        )
    yield from _queue_notes(result)
    counts = f"{result.cells_solved:,} cells in use and {result.cells_failed:,} failed"
    if method.table == "continuous":
        yield "The grid error estimates how far that delay is from its limit on ever finer grids."
        yield (
            "The bound also covers trade-offs that were not solved. It assumes that their relays "
            "would end at the same radius as those of a nearby solved trade-off."
        )
        if result.policies[0].queue:
            yield (
                "A queue is planned with the plain quadrature, which interpolates linearly between "
                "the grid's GN radii."
            )
        yield f"P_min is {p_min_w:.2f} W."
    else:
        left_out = [f"{level:.3g}" for level in grid.unbounded_tradeoff]
        if len(left_out) > 6:
            left_out[2:-1] = ["..."]
        yield (
            f"P_min is {p_min_w:.2f} W. From T_crit = {grid.critical_tradeoff:.3f} up, a relay "
            f"would circle for ever, so T = {', '.join(left_out)} are left out as unbounded."
        )
        counts += f"; the full table has {result.cells_total:,}"
        if method.when_busy == "bs" and any(
            policy.prediction.delay_s > others[0].delay_s for policy in result.policies
        ):
            yield (
                "W exceeds the BS-only delay because the grid overstates direct delays between its "
                "GN radii; --table continuous does not."
            )
    yield from fit_lines(scenario)
    if mark := result.policies[0].extension:
        yield f"With {mark.name}, {result.cells_infeasible:,} cells are infeasible and left out."
    yield f"{result.nlp_solves:,} NLP solves in this run. {counts}."


def _queue_notes(result: Sweep) -> Iterator[str]:
    policy = max(result.policies, key=lambda policy: policy.prediction.p_avg_w)
    if policy.queue is None:
        if policy.prediction.all_request_delay_s > _SEVERALFOLD * slow_queue_delay_s(policy):
            yield "A queue would cut D severalfold: add --when-busy queue."
    elif not any(each.queue and each.queue.admission.room for each in result.policies):
        yield "The queue has no room, so every request that finds the UAV busy goes to the BS."


def _policy_table(result: Sweep, method: Method) -> str:
    rows = [policy.prediction for policy in result.policies]
    minimised = "D" if method.objective == "all-requests" else "W"
    columns = {
        "budget (W)": [f"{row.p_avg_w:.10g}" for row in rows],
        "W (s)": [figure(row.delay_s) for row in rows],
        "D (s)": [figure(row.all_request_delay_s) for row in rows],
        "power (W)": [f"{row.power_w:.2f}" for row in rows],
        "nu (s/J)": [f"{row.nu:.3g}" for row in rows],
        f"bound on {minimised} (s)": [figure(row.dual_bound_s) for row in rows],
        "relayed": [f"{row.relay_share:.1%}".replace("nan%", "-") for row in rows],
    }
    if admissions := [policy.queue.admission for policy in result.policies if policy.queue]:
        columns["admit beyond (m)"] = [
            f"{each.beyond_m:g}" if each.room else "-" for each in admissions
        ]
        columns["room"] = [str(each.room) for each in admissions]
    if result.grid_errors_s:
        columns[f"grid error of {minimised} (s)"] = [
            figure(error_s, 2) for error_s in result.grid_errors_s
        ]
    return text_table(list(columns), zip(*columns.values(), strict=True))


def _post_table(result: Sweep) -> str:
    """Where each UAV of a site waits, at each budget."""
    return text_table(
        ("budget (W)", "UAV", "post east (m)", "post north (m)", "share of requests", "nu (s/J)"),
        (
            (
                f"{policy.prediction.p_avg_w:.10g}",
                str(number),
                *(str(round(metres)) for metres in post_m),
                f"{policy.of_uav(number).grid.requests_per_s / policy.scenario.requests_per_s:.1%}",
                f"{policy.of_uav(number).prediction.nu:.3g}",
            )
            for policy in result.policies
            for number, post_m in enumerate(policy.posts_xy_m, start=1)
        ),
    )


def _line_note(result: Sweep) -> str:
    delay, power = (
        max(errors, key=abs) for errors in zip(*map(line_errors, result.policies), strict=True)
    )
    return (
        "The prediction and the bound take each relay to end on its UAV's line from the BS. "
        f"In flight that puts the delay off by an estimated {delay:+.1%}, "
        f"and the power by {power:+.2%}."
    )


def _tour_table(result: Sweep) -> str:
    rows = []
    for policy, queue in zip(result.policies, result.planned_queue or (), strict=True):
        row = policy.prediction
        assert isinstance(row, FlownPrediction)
        rows.append(
            (
                f"{row.p_avg_w:.10g}",
                *delay_cells(row),
                with_interval(row.power_w, row.power_half_width_w),
                figure(row.requests_per_trip, 3),
                figure(row.busy_channels, 3),
                figure(queue.all_request_delay_s),
            )
        )
    headings = "budget (W)", "W (s)", "D (s)", "power (W)", "requests a trip", "busy channels"
    return text_table((*headings, "D of the planned queue (s)"), rows)


def _baseline_table(rows: tuple[Baseline, ...]) -> str:
    return text_table(
        ("baseline", "W (s)", "D (s)", "power (W)"),
        (
            (
                row.name if row.radius_m is None else f"{row.name} at {row.radius_m:g} m",
                figure(row.delay_s),
                figure(row.all_request_delay_s),
                figure(row.power_w, 6),
            )
            for row in rows
        ),
    )
