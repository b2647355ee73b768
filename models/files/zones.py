"""Keep the part of a file of zones that lies near the cell, and say which of them bind."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from models.errors import InputError, InputNote, report_reading
from models.files.airspace.formats import StatedZone, read_stated_zones
from models.files.airspace.outlines import loose_ends
from models.files.airspace.places import Placed, far_advice, near_part, placed_on_globe
from models.files.airspace.properties import unread_notes
from models.files.tabular.cells import listed
from models.scenario import Scenario, Zone, Zones
from models.site import degrees_of, metres_of
from models.zones import (
    BINDS,
    FENCE,
    TOO_FAR,
    bs_on_map,
    check_vertices,
    grown,
    holds_enough,
    mapped,
    obstacles_of,
    parts_of,
    valid,
    verdicts_on,
)

MAX_VERTICES = 2_000_000
# More than the flight box, so that a somewhat larger cell or clearance needs no second reading.
_KEPT_IN_RADII = 2


def with_zones(scenario: Scenario, files: Mapping[str, Path | Zones]) -> Scenario:
    """The scenario with these files, by key. One that is held is read again if it must be."""
    held, names = {}, dict[str, None]()
    for key, file in files.items():
        if isinstance(file, Zones) and holds_enough(file, scenario):
            held[key] = file
            continue
        path = Path(file.source) if isinstance(file, Zones) else file
        held[key], stated = _read(path, scenario, key)
        names |= {name: None for zone in stated for name in zone.properties.values}
    if any(held[key] is not files[key] for key in files):
        _refuse_idle_settings(scenario, list(held.values()), list(names))
    airspace = scenario.airspace.model_copy(update=held)
    _account_for(scenario := scenario.model_copy(update={"airspace": airspace}))
    return scenario


def _refuse_idle_settings(scenario: Scenario, files: list[Zones], names: list[str]) -> None:
    where = " or ".join(file.source for file in files)
    for key, value in scenario.airspace.property_settings.items():
        if any(key in file.used_settings for file in files):
            continue
        if key.endswith("_unit"):
            length = key.removesuffix("_unit")
            cause = f"no {length} that is read from the properties in {where} lacks a unit"
            fix = "name the property that it is for"
        elif value.lower() in map(str.lower, names):
            cause, fix = f"each shape in {where} that has it states its own", "name another"
        else:
            cause = f"no zone in {where} has that property"
            fix = f"name one of {listed(names)}" if names else "give the zones one"
        raise InputError(f"airspace.{key} = {value}: {cause}; {fix}, or set airspace.{key}=none")


def _read(path: Path, scenario: Scenario, key: str) -> tuple[Zones, list[StatedZone]]:
    """The file of airspace.`key`. In that of the fence, an outline is one to stay inside."""
    bs_degrees, notes = bs_on_map(scenario, f"airspace.{key}"), list[str]()
    settings = scenario.airspace.property_settings
    stated = read_stated_zones(path, notes.append, settings, key == "fence")
    if not (shapes := [volume.shape for zone in stated for volume in zone.volumes]):
        why = "".join(f" ({note})" for note in notes)
        raise InputError(f"found no zone in {path}{why}; draw one, or drop airspace.{key}")
    check_vertices(shapes, MAX_VERTICES, str(path))
    placed = placed_on_globe(stated, scenario, path, notes.append)

    reach_m = _KEPT_IN_RADII * scenario.cell.radius_m + scenario.airspace.clearance_m
    why_not = {at: "with no shape" for at, zone in enumerate(stated, 1) if not zone.volumes}
    kept, has_fence = list[Placed](), False
    for each in placed:
        shape, radius_m = each.volume.shape, each.volume.radius_m
        if each.zone.is_fence:
            shape = shape if radius_m else _inside(shape)
            has_fence |= not shape.is_empty
        if shape.is_empty:
            why_not[each.number] = "with no area to stay inside"
        elif (near := near_part(shape, bs_degrees, reach_m + radius_m)) is None:
            why_not[each.number] = TOO_FAR
        else:
            kept.append(each.with_shape(near))

    fences = [zone.name for zone in stated if zone.is_fence]
    if not has_fence and (fences or key == "fence"):
        why = "".join(f" ({note})" for note in notes)
        raise InputError(
            f"airspace.{key}: {path} has no area to stay inside{why}; draw the fence "
            f"({listed(fences) or 'there is none'}) as a polygon or a circle"
        )
    kept = _with_plans_intersected(kept, stated, bs_degrees, path)
    notes += _doubts(stated, kept, bs_degrees)
    if not (kept or has_fence):
        why = far_advice(np.array([each.volume.shape for each in placed]), bs_degrees)
        notes.append(f"no zone is avoided, {why}")
    if notes:
        warnings.warn(f"{path}: {'; '.join(dict.fromkeys(notes))}", InputNote, stacklevel=2)
    numbers = {each.number for each in kept}
    left_out = Counter(why for at, why in why_not.items() if at not in numbers)
    file = Zones(
        source=str(path),
        zones=tuple(map(_stored, kept)),
        has_fence=has_fence,
        kept=(bs_degrees.real, bs_degrees.imag, reach_m),
        left_out=tuple(left_out.items()),
        read_with=tuple(settings.items()),
        used_settings=tuple(sorted({key for zone in stated for key in zone.properties.used})),
    )
    return file, stated


def _stored(placed: Placed) -> Zone:
    zone, volume = placed.zone, placed.volume
    return Zone(
        name=zone.name,
        wkb=volume.shape.wkb_hex,
        radius_m=volume.radius_m,
        is_fence=zone.is_fence,
        is_restricted=zone.is_restricted,
        floor_m=volume.floor_m,
        ceiling_m=volume.ceiling_m,
        number=placed.number,
        error_m=volume.error_m,
    )


def _inside(shape: Any) -> Any:
    """The area of a polygon, or that within a line that ends where it began."""
    if shapely.get_dimensions(shape) == 1:
        return shapely.build_area(shapely.node(shape))
    return valid(shape).buffer(0)


def _with_plans_intersected(
    kept: list[Placed], stated: list[StatedZone], bs_degrees: complex, path: Path
) -> list[Placed]:
    """A vehicle must be inside every inclusion of its plan, so each is cut to what they share."""
    kept, plans = list(kept), defaultdict[str, set[int]](set)
    for number, zone in enumerate(stated, 1):
        if zone.is_plan and zone.is_fence:
            plans[zone.member].add(number)
    for numbers in (numbers for numbers in plans.values() if len(numbers) > 1):
        own = {at: each.volume for at, each in enumerate(kept) if each.number in numbers}
        if not own:  # which is refused as a fence outside the cell
            continue
        areas_m = [
            grown(valid(mapped(each.shape, metres_of, bs_degrees)), each.radius_m)
            for each in own.values()
        ]
        shared_m = shapely.intersection_all(areas_m).buffer(0)
        if shared_m.is_empty or len(own) < len(numbers):
            raise InputError(
                f"{path}: a vehicle must be inside all {len(numbers)} inclusions of a plan at "
                "once, and they do not overlap near the BS; keep one, or make them overlap"
            )
        shared = mapped(shared_m, degrees_of, bs_degrees)
        for at, volume in own.items():
            kept[at] = kept[at]._replace(volume=volume._replace(shape=shared, radius_m=0.0))
    return kept


def _doubts(stated: list[StatedZone], kept: list[Placed], bs_degrees: complex) -> Iterator[str]:
    """What the file's author may have meant otherwise. Only a size can bring a far zone near."""
    if shapeless := [zone.name for zone in stated if not zone.volumes]:
        yield f"{len(shapeless):,} feature(s) have no shape to avoid: {listed(shapeless)}"
    zones = [each for each in kept if not each.zone.is_fence]
    if closed := dict.fromkeys(each.zone.name for each in zones if each.was_line):
        yield f"a closed line encloses, so the UAV keeps out of all that is inside {listed(closed)}"
    lines = [each for each in zones if shapely.get_dimensions(each.volume.shape) == 1]
    lines_m = [mapped(each.volume.shape, metres_of, bs_degrees) for each in lines]
    pairs = list(zip(lines, lines_m, strict=True))
    gaps = [f"{each.zone.name} ({gap.length:,.0f} m)" for each, m in pairs for gap in loose_ends(m)]
    if gaps:
        yield f"the ends of {listed(gaps)} do not quite meet, so what is inside is not avoided"
    chains = shapely.line_merge(shapely.MultiLineString([p for m in lines_m for p in parts_of(m)]))
    if rings := [chain for chain in parts_of(chains) if chain.is_closed]:
        names = listed(each.zone.name for each, m in pairs if m.intersects(rings).any())
        yield f"{names} are closed only together; make them one zone to avoid what is inside"
    unread = [each for zone in stated for each in zone.unread if each.kind in ("radius", "unit")]
    yield from unread_notes(unread + [each for one in zones for each in one.zone.unread])


def _account_for(scenario: Scenario) -> None:
    """Refuse zones that cannot be used, and report how many bind and why the others do not."""
    obstacles_of(scenario)
    for key, file in scenario.airspace.files.items():
        statuses: dict[int, str] = {}
        for at, (zone, _, status) in enumerate(verdicts_on(scenario, key)):
            if statuses.get(number := zone.number or -at) != BINDS:  # any one layer makes it bind
                statuses[number] = status
        counts = Counter(statuses.values()) + Counter(dict(file.left_out))
        total, fences = counts.total(), counts.pop(FENCE, 0)
        binding = f"{counts.pop(BINDS, 0) + fences:,} bind"
        binding += f" ({fences:,} as {FENCE})" * bool(fences)
        others = "".join(f", {count:,} {why}" for why, count in counts.items())
        report_reading(f"{file.source}: {total:,} zone(s); {binding}{others}")
