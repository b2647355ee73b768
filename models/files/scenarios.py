"""Read a scenario from TOML and overrides."""

import json
import re
import tomllib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from models.airframe import MeasuredPower, PowerConstants
from models.buildings import city_of
from models.errors import InputError, InputNote
from models.files.airspace.lengths import UNIT_CHOICES, UNITS_M, squeezed
from models.files.curves import read_curve
from models.files.nodes import read_nodes
from models.files.numbers import read_number
from models.files.power_curve import read_power_curve
from models.files.scenario_keys import EXAMPLES, FIELDS, kind_of
from models.files.text import as_text, lines_of, read_bytes
from models.scenario import RADIO_KEYS, Curve, Scenario
from models.section import FromFile, both_forms, range_of
from models.site import map_crs, site_of
from models.suggestions import nearest_key
from models.zones import changed_property_settings, check_same_zones

SCENARIO_VERSION = 1
# Values that TOML rejects but whose meaning is plain: True, 1,5, .5, 010.
_LOOSE_VALUE = re.compile(
    r"(\s*[\w.]+\s*=\s*)(true|false|[-+]?[.,]?\d[-+.,\de]*)(\s*(?:#.*)?)", re.I
)
_WINDOWS_PATH = re.compile(r'(\s*[\w.]+\s*=\s*)"([^"]*\\[^"]*)"(\s*(?:#.*)?)')
_BACKSLASHES = r"\\\\|\\(?!u[0-9a-fA-F]{4})"  # all but those of a Unicode escape


class _Setting(NamedTuple):
    value: Any
    origin: str = ""
    folder: Path = Path()


_DERIVABLE = ("channel.snr_at_1m_db", *(f"uav.{key}" for key in PowerConstants._fields))
_READERS = {Curve: read_curve, MeasuredPower: read_power_curve}  # the others need the cell first


def read_scenario(path: Path, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario in a TOML file, with `overrides` such as {"cell.radius_m": 500} on top."""
    return _scenario(_file_settings(path), overrides)


def changed_scenario(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """`scenario` with `overrides` on top."""
    values = _given_values(scenario)
    for key in _DERIVABLE:  # a default was not given, and so is no second form
        if values.get(key) == FIELDS[key].default:
            del values[key]
    if scenario.traffic.nodes and _keys_like(overrides, "node_columns.", "cell.crs"):
        values["traffic.nodes"] = scenario.traffic.nodes.source  # to be read again
    if _keys_like(overrides, "cell.crs"):
        values |= {f"airspace.{key}": file.source for key, file in scenario.airspace.files.items()}
        values["buildings.file"] = scenario.buildings.file and scenario.buildings.file.source
    return _scenario(
        {key: _Setting(value) for key, value in values.items() if value is not None}, overrides
    )


def _given_values(scenario: Scenario) -> dict[str, Any]:
    derived = scenario.derived_keys
    return {key: attrgetter(key)(scenario) for key in FIELDS if key not in derived}


def _keys_like(overrides: Iterable[str], *starts: str) -> list[str]:
    return [key for key in overrides if key.strip().lower().startswith(starts)]


def flown_scenario(planned: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """The same for a finished plan, whose nodes and zones must stay where they were."""
    for key in _keys_like(overrides, "node_columns."):
        raise InputError(f"{key} is for the nodes of a sweep; a trace has trace_columns.*")
    if city_of(planned):
        _check_same_buildings(planned, overrides)
        overrides = {"buildings.file": planned.buildings.file} | dict(overrides)
    if files := planned.airspace.files:  # which a policy holds, so they are never read again
        unset = dict.fromkeys(("traffic.nodes", "airspace.zones", "airspace.fence"))
        bare = changed_scenario(planned, {**overrides, **unset})
        for changed in filter(None, (changed_property_settings(f, bare) for f in files.values())):
            raise InputError(
                f"this policy holds its zones as they were read, so {' and '.join(changed)} "
                "cannot change; run a new sweep to read them in another way"
            )
        airspace = bare.airspace.model_copy(update=files)
        check_same_zones(planned, bare.model_copy(update={"airspace": airspace}))
        overrides = {f"airspace.{key}": file for key, file in files.items()} | dict(overrides)
    if (nodes := planned.traffic.nodes) is None:
        return changed_scenario(planned, overrides)
    if _keys_like(overrides, "traffic.nodes"):
        raise InputError(
            f"this policy is tied to its traffic.nodes, {nodes.source}; "
            "run a new sweep to change them, or fly other requests with --trace"
        )
    old, new = planned.cell, changed_scenario(planned, {**overrides, "traffic.nodes": None}).cell
    if nodes.in_degrees:
        keys, is_moved = "cell.bs_lat and cell.bs_lon", new.bs_degrees != old.bs_degrees
    else:
        keys = "cell.bs_x_m and cell.bs_y_m"
        is_moved = len({old.bs_grid_m, new.bs_grid_m} - {None}) > 1
    if is_moved:
        raise InputError(
            f"{keys} place the nodes that this policy was planned for, so changing them would "
            "move the nodes; run a new sweep to move the BS"
        )
    if not nodes.in_degrees and new.bs_grid_m != old.bs_grid_m:
        # The BS is only put on a map grid or taken off it, so its nodes go with it.
        points = nodes.points + (new.bs_grid_m or 0) - (old.bs_grid_m or 0)
        x_m, y_m = tuple(points.real.tolist()), tuple(points.imag.tolist())
        nodes = nodes.model_copy(update={"x_m": x_m, "y_m": y_m})
    return changed_scenario(planned, {**overrides, "traffic.nodes": nodes})


def _check_same_buildings(planned: Scenario, overrides: Mapping[str, Any]) -> None:
    placing = ("cell.bs_lat", "cell.bs_lon") * bool(planned.buildings.file)
    for key in _keys_like(overrides, "buildings.", *placing):
        if key.strip().lower() != "buildings.margin_m":
            raise InputError(
                f"this policy holds the buildings that it was planned among, so {key} cannot "
                "change; run a new sweep for that"
            )


def changed_settings(scenario: Scenario) -> dict[str, str]:
    """Each key whose value is not the default, with that value as `--set` takes it."""
    return {
        key: value.source if isinstance(value, FromFile) else json.dumps(value).removesuffix(".0")
        for key, value in _given_values(scenario).items()
        if value != FIELDS[key].default
    }


def _scenario(settings: dict[str, _Setting], overrides: Mapping[str, Any]) -> Scenario:
    settings = settings | {key.strip().lower(): _Setting(value) for key, value in overrides.items()}
    nested: dict[str, Any] = {}
    for key, setting in settings.items():
        *sections, name = key.split(".")
        value = _typed(key, setting)
        table = nested
        for section in sections:
            table = table.setdefault(section, {})
        table[name] = value
    airspace = nested.get("airspace", {})
    zones = {key: airspace.pop(key) for key in ("zones", "fence") if airspace.get(key)}
    footprints = nested.get("buildings", {}).pop("file", None)
    try:
        _refuse_both_forms(nested, settings)
        if isinstance(path := nested.get("traffic", {}).get("nodes"), Path):
            rest = Scenario.model_validate(nested | {"traffic": {}})
            nested["traffic"]["nodes"] = read_nodes(path, rest.cell, rest.node_columns)
        scenario = Scenario.model_validate(nested)
    except ValidationError as error:
        raise InputError("\n".join(_explain(fault, settings) for fault in error.errors())) from None
    _note_doubtful_speeds(scenario, "uav.max_speed_mps" in settings)
    _note_fixed_hover_power(scenario, overrides)
    site_of(scenario)  # refuses nodes that the cell does not hold
    _refuse_idle_building_settings(scenario, bool(footprints), settings, overrides)
    if footprints:
        from models.files.buildings import with_buildings

        scenario = with_buildings(scenario, footprints)
    city_of(scenario)  # refuses buildings that cannot be used
    if zones:
        from models.files.zones import with_zones

        return with_zones(scenario, zones)
    if not _keys_like(overrides, "airspace.zones", "airspace.fence"):
        for name in scenario.airspace.property_settings:
            for key in _keys_like(overrides, f"airspace.{name}"):
                raise InputError(f"{key} is for a file of zones; set airspace.zones, or drop it")
    return scenario


def _refuse_both_forms(nested: dict[str, Any], settings: dict[str, _Setting]) -> None:
    """Even where they agree, since a change to one would then be refused or ignored."""
    airframe, channel = (nested.get(section, {}) for section in ("airframe", "channel"))
    for section, sources in (
        ("uav.", [f"airframe.{key}" for key in ("power_curve", "mass_kg") if airframe.get(key)]),
        ("channel.", [f"channel.{key}" for key in RADIO_KEYS if channel.get(key) is not None]),
    ):
        if sources and (twice := _keys_like(settings, *_keys_like(_DERIVABLE, section))):
            raise InputError(settings[twice[0]].origin + both_forms(", ".join(twice), sources[0]))


def _note_doubtful_speeds(scenario: Scenario, has_top_speed: bool) -> None:
    """The quickest relays fly at the top speed, so every delay rests on the power there."""
    top_mps, measured = scenario.uav.max_speed_mps, scenario.airframe.power_curve
    if measured and measured.speed_mps[-1] < 0.9 * top_mps:
        doubt = f"{measured.source} ends at {measured.speed_mps[-1]:.3g} m/s, and its fit is "
        doubt += f"extrapolated to {top_mps:g} m/s"
    elif scenario.airframe.mass_kg and not has_top_speed:
        doubt = f"this airframe is given the paper's top speed of {top_mps:g} m/s"
    else:
        return
    warnings.warn(f"{doubt}; set uav.max_speed_mps to the drone's own", InputNote, stacklevel=2)


def _note_fixed_hover_power(scenario: Scenario, overrides: Mapping[str, Any]) -> None:
    """A power that was measured on one drone would hide what a change to the drone costs."""
    changed = _keys_like(overrides, "airframe.mass", "airframe.rotor", "airframe.air_density")
    if changed and scenario.airframe.hover_w and not _keys_like(overrides, "airframe.hover_w"):
        warnings.warn(
            f"hovering still takes airframe.hover_w = {scenario.airframe.hover_w:g} W, whatever "
            f"{changed[0]} is; --set airframe.hover_w=none lets the power follow",
            InputNote,
            stacklevel=2,
        )


def _refuse_idle_building_settings(
    scenario: Scenario, has_file: bool, settings: dict[str, _Setting], overrides: Mapping[str, Any]
) -> None:
    """One that was already there may stay when a flag takes its city away."""
    needs = dict.fromkeys(
        _keys_like(FIELDS, "buildings.height", "buildings.sto", "buildings.def"), has_file
    )
    needs["buildings.seed"] = bool(scenario.buildings.random)
    needs["buildings.margin_m"] = has_file or bool(scenario.buildings.random)
    is_swapped = _keys_like(overrides, "buildings.file", "buildings.random")
    for key in needs.keys() & settings.keys():
        is_new = _keys_like(overrides, key) or (settings[key].origin and not is_swapped)
        if is_new and not needs[key] and attrgetter(key)(scenario) != FIELDS[key].default:
            source = "buildings.random" if key == "buildings.seed" else "buildings.file"
            raise InputError(f"{settings[key].origin}{key} needs {source}; set that, or drop it")


def _file_settings(path: Path) -> dict[str, _Setting]:
    lines = list(lines_of(as_text(read_bytes(path), path)))
    try:
        document = tomllib.loads("\n".join(map(_tidy, lines)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = int(found[1]) if found else len(lines)
        cause = re.sub(r" \(at .*", "", str(error))
        raise InputError(
            f"{path}, line {line}: {cause} in '{lines[line - 1].strip()[:60]}'; "
            "a scenario holds [section] lines, key = value lines and # comments"
        ) from None

    settings: dict[str, _Setting] = {}
    for key, value in _flatten(document):
        origin = f"{path}, line {_line_of(key, lines)}: "
        if key.lower() == "format_version":
            if str(value) != str(SCENARIO_VERSION):
                raise InputError(
                    f"{origin}format_version is {value} and this release reads {SCENARIO_VERSION}; "
                    "upgrade uav-relay"
                )
            continue
        if key.lower() in settings:
            raise InputError(f"{origin}{key.lower()} is set twice; keep one")
        settings[key.lower()] = _Setting(value, origin, path.parent)
    return settings


def _tidy(line: str) -> str:
    """Put a loose value in quotes, to be read by its key's type."""
    if path := _WINDOWS_PATH.fullmatch(line):
        return f'{path[1]}"{re.sub(_BACKSLASHES, "/", path[2])}"{path[3]}'
    if loose := _LOOSE_VALUE.fullmatch(line):
        try:
            tomllib.loads(line)
        except tomllib.TOMLDecodeError:
            return f'{loose[1]}"{loose[2]}"{loose[3]}'
    return line


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        key = prefix + name
        is_section = any(known.startswith(f"{key.lower()}.") for known in FIELDS)
        if isinstance(value, dict) and (value or is_section):
            yield from _flatten(value, f"{key}.")
        else:
            yield key, value


def _line_of(key: str, lines: list[str]) -> int:
    """The line that sets `key`: each part of the key is looked for after the one before."""
    at = 0
    for part in key.split("."):
        mention = re.compile(rf"""[^#]*(?<!\w){re.escape(part)}["']?\s*[.=\]]""")
        at = next((index for index in range(at, len(lines)) if mention.match(lines[index])), at)
    return at + 1


def _typed(key: str, setting: _Setting) -> Any:
    """A setting's value in its key's type, where that is plain. Pydantic refuses the rest."""
    value, origin, folder = setting
    if key not in FIELDS:
        nearest = nearest_key(key, FIELDS)
        fix = f"did you mean {nearest}?" if nearest else "python -m runs.scenario lists every key"
        raise InputError(f"{origin}unknown key {key}; {fix}")
    kind = kind_of(FIELDS[key])
    if FIELDS[key].default is None and str(value).strip().lower() in ("none", "unlimited"):
        return None
    if issubclass(kind, FromFile):
        if isinstance(value, kind):
            return value
        if not isinstance(value, str | Path):
            example = EXAMPLES.get(key.rpartition(".")[2], "data.csv")
            raise InputError(f'{origin}{key} must be a file name in quotes, such as "{example}"')
        path = folder / Path(value).expanduser()
        return _READERS[kind](path) if kind in _READERS else path
    if kind is str and type(value) in (str, int):
        text = re.sub(r"""^(["'])(.*)\1$""", r"\2", str(value).strip())
        if key == "cell.crs" and not map_crs(text):
            raise InputError(
                f"{origin}{key} = {text[:60]} is no map grid or system of degrees that pyproj "
                "knows; give a code such as EPSG:2263"
            )
        if key.endswith("_unit") and squeezed(text) not in UNITS_M:
            raise InputError(f"{origin}{key} must be {UNIT_CHOICES}, not {text[:60]!r}")
        return text
    if isinstance(value, str):
        value = _from_text(value.strip().strip("\"'"), f"{origin}{key}")
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    return int(value) if kind is int and isinstance(value, float) and value.is_integer() else value


def _from_text(text: str, where: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    point, comma = read_number(text, "."), read_number(text, ",")
    if "," in text and None not in (point, comma):
        raise InputError(
            f"{where} = {text} could be {point:g} or {comma:g}; write the one you mean"
        )
    return next((number for number in (point, comma) if number is not None), text)


def _explain(fault: Any, settings: dict[str, _Setting]) -> str:
    key = ".".join(map(str, fault["loc"]))
    if key not in settings:
        return str(fault["msg"]).removeprefix("Value error, ")
    field, shown = FIELDS[key], repr(settings[key].value).removesuffix(".0")
    if field.annotation is bool:
        wanted = "true or false"
    elif kind_of(field) is str:
        wanted = "a name in quotes"
    else:
        low, high = range_of(field)
        wanted = f"a {'whole ' if kind_of(field) is int else ''}number from {low:g} to {high:g}"
    return f"{settings[key].origin}{key} must be {wanted}, not {shown}"
