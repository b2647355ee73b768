"""What reports say of a battery, if the UAV has one."""

from models.scenario import Scenario
from runs.shell.console import duration, figure

NO_CHARGING = "Landing to charge is not modelled: the delays are for a UAV that stays in the air."


def endurance_cell(power_w: float | None, scenario: Scenario, *others: Scenario) -> dict[str, str]:
    """A table has the column if this scenario has a battery, or one of its `others`."""
    if not any(each.airframe.battery_wh for each in (scenario, *others)):
        return {}
    return {"endurance (min)": figure(scenario.airframe.endurance_min(power_w), 3)}


def endurance_lines(power_w: float, flown_s: float, scenario: Scenario) -> list[str]:
    """How a run compares with one charge."""
    if not (endurance_min := scenario.airframe.endurance_min(power_w)):
        return []
    return [
        f"The endurance at this power is {figure(endurance_min, 3)} min on "
        f"{scenario.airframe.battery_wh:g} Wh, and the run lasts {duration(flown_s)}.",
        NO_CHARGING,
    ]
