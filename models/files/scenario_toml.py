"""Write a scenario back as TOML, with every key explained."""

import json
from collections.abc import Iterator
from pathlib import Path

from models.files.scenario_keys import EXAMPLES, kind_of
from models.files.scenarios import SCENARIO_VERSION
from models.physics.power import PowerCurve
from models.scenario import Scenario
from models.section import FromFile, Section


def scenario_toml(scenario: Scenario) -> str:
    """A complete scenario file. What follows from other keys is a comment, so it reads back."""
    opening = ["# Every key is optional.", f"format_version = {SCENARIO_VERSION}"]
    keys = _toml_lines(scenario, "", scenario.derived_keys)
    return "\n".join([*opening, *keys, "", *_power_lines(scenario)]) + "\n"


def _toml_lines(section: Section, name: str, derived: set[str]) -> Iterator[str]:
    if name:
        yield from ("", f"# {section.__doc__}", f"[{name}]")
    fields = type(section).model_fields.items()
    # In TOML a key belongs to the last heading above it, so the inner tables come last.
    for key, field in sorted(fields, key=lambda each: isinstance(each[1].default, Section)):
        value, whole_key = getattr(section, key), f"{name}.{key}".lstrip(".")
        if isinstance(field.default, Section):
            yield from _toml_lines(value, whole_key, derived)
            continue
        if isinstance(value, FromFile):
            # The file must be found from wherever this is saved, but need not name its user.
            path = Path(value.source).resolve()
            if path.is_relative_to(Path.home()):
                path = "~" / path.relative_to(Path.home())
            value = path.as_posix()
        text = json.dumps(value, ensure_ascii=False).removesuffix(".0")
        example = json.dumps(EXAMPLES.get(key, key if kind_of(field) is str else f"{key}.csv"))
        setting = f"# {key} = {example}" if value is None else f"{key} = {text}"
        if whole_key in derived:
            yield f"{'# ' + setting:<28} # derived: {field.description}"
        else:
            yield f"{setting:<28} # {field.description}"


def _power_lines(scenario: Scenario) -> Iterator[str]:
    airframe, power = scenario.airframe, PowerCurve(scenario.uav)
    yield "# In still air, this UAV takes:"
    for meaning, power_w in {
        "hover power": power.hover_w,
        f"P_min, at V_min of {power.v_min_mps:.2f} m/s": power.p_min_w,
        f"at V_max of {power.v_max_mps:g} m/s": power.at_airspeed_w(power.v_max_mps),
    }.items():
        endurance_min = airframe.endurance_min(power_w)
        lasts = f", for {endurance_min:.1f} min" if endurance_min else ""
        yield f"#   {meaning:<30} {power_w:.2f} W{lasts}"
    if airframe.mass_kg and not airframe.hover_w:
        yield "# That is by rotor theory. A real drone takes more, so give hover_w if you know it."
    if measured := airframe.power_curve:
        yield f"# The fit to airframe.power_curve is {measured.fit_quality}."
