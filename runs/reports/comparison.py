"""A finished comparison as text and JSON."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from models.scenario import Scenario
from runs.reports.endurance import NO_CHARGING, endurance_cell
from runs.shell.console import describe, figure, text_table
from runs.shell.explanation import Detail
from solvers.comparison import Comparison

_RUNS = ("flown", "optimum")


def record(rows: Sequence[Comparison], scenario: Scenario) -> dict[str, Any]:
    """The figures of each scheme."""
    schemes = [
        {key: value for key, value in vars(row).items() if key not in _RUNS}
        | {"beats_optimum": _beats_optimum(row), "overloaded": row.flown.is_overloaded}
        | scenario.airframe.endurance_entry(row.power_w)
        for row in rows
    ]
    return {"schemes": schemes, "requests": len(rows[0].flown.log.delay_s)}


def summary(rows: Sequence[Comparison], scenario: Scenario) -> list[str]:
    """The table, and what a reader should know of it."""
    table = text_table(
        {
            "scheme": row.name,
            "power (W)": figure(row.power_w) if row.optimum else "0",
            **endurance_cell(row.power_w, scenario),
            "D (s)": figure(row.all_request_delay_s),
            "optimum's D (s)": figure(row.optimum_delay_s),
            "excess (s)": figure(row.excess_s, 3),
            "+/- (95 %)": figure(row.excess_half_width_s, 2),
            "excess (%)": figure(100 * row.excess_s / row.optimum_delay_s, 3),
        }
        for row in rows
    )
    count = len(rows[0].flown.log.delay_s)
    flown = f"Each flew the same {count:,} requests, in {describe(scenario)}."
    return [table, flown, *_notes(rows, scenario)]


def _beats_optimum(row: Comparison) -> bool:
    return row.excess_s + row.excess_half_width_s < 0


def _notes(rows: Sequence[Comparison], scenario: Scenario) -> Iterator[str]:
    yardstick = "The optimum is the best first-come queue with one request a trip"
    if ahead := [row.name for row in rows if row.excess_s < 0]:
        clear = [row.name for row in rows if _beats_optimum(row)]
        unsure = [name for name in ahead if name not in clear]
        for names, how in ((clear, "beats the optimum"), (unsure, "is ahead, perhaps by chance")):
            yield from (f"{name} {how}." for name in names)
        yield f"{yardstick}, so reordering requests or serving several at once can beat it."
    else:
        yield Detail(f"{yardstick}.")
    for row in rows:
        if not row.optimum:
            yield f"{row.name} has no UAV, so there is no optimum at its power."
        elif math.isnan(row.excess_half_width_s):
            yield f"{row.name} has no interval: fly more requests, or lighter traffic."
        if row.optimum:
            yield Detail(f"The optimum for {row.name} used {row.optimum_power_w:.1f} W.")
    if scenario.airframe.battery_wh:
        yield NO_CHARGING
    if scenario.channel.count:
        yield "The optimum is planned for unlimited channels, and flown on channel.count."
    yield Detail("Each optimum is planned for its scheme's power, on the scenario's traffic.")
    yield Detail("The interval is from the differences in delay, request by request.")
