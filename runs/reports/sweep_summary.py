"""A finished sweep as text."""

from collections.abc import Iterator

from models.decisions.grid import Grid
from models.physics.curves import physics_of
from runs.shell.console import figure, fit_lines, text_table
from solvers.mdp.baselines import Baseline
from solvers.optimise import Sweep
from solvers.settings import Method


def summary(result: Sweep, method: Method, others: tuple[Baseline, ...]) -> str:
    """The policies, the baselines, and what a reader should know of them."""
    return "\n".join(
        [_policy_table(result, method), _baseline_table(others), *_notes(result, method, others)]
    )


def _notes(result: Sweep, method: Method, others: tuple[Baseline, ...]) -> Iterator[str]:
    scenario = result.policies[0].scenario
    grid, p_min_w = Grid(scenario), physics_of(scenario).power.p_min_w
    yield "W is the mean delay of requests that find the UAV free; D is that of all requests."
    counts = f"{result.cells_solved:,} cells in use and {result.cells_failed:,} failed"
    if method.table == "continuous":
        yield "The grid error estimates how far that delay is from its limit on ever finer grids."
        yield f"P_min is {p_min_w:.2f} W."
    else:
        left_out = [f"{level:.3g}" for level in grid.unbounded_tradeoff]
        if len(left_out) > 6:
            left_out[2:-1] = ["..."]
        yield (
            f"P_min is {p_min_w:.2f} W. Left out as unbounded past "
            f"T_crit = {grid.critical_tradeoff:.3f}: T = {', '.join(left_out)}."
        )
        counts += f"; the full table has {result.cells_total:,}"
        if any(policy.prediction.delay_s > others[0].delay_s for policy in result.policies):
            yield (
                "W exceeds the BS-only delay because the grid overstates direct delays between its "
                "rings; --table continuous does not."
            )
    yield from fit_lines(scenario)
    yield f"{result.nlp_solves:,} NLP solves in this run. {counts}."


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
    if result.grid_errors_s:
        columns[f"grid error of {minimised} (s)"] = [
            figure(error_s, 2) for error_s in result.grid_errors_s
        ]
    return text_table(list(columns), zip(*columns.values(), strict=True))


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
