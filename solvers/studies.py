"""Sweep every combination of some scenario values."""

import logging
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, fields
from functools import partial
from itertools import product
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from models.errors import ComputationError, InputError, InputNote
from models.files.scenarios import changed_scenario
from models.scenario import Scenario
from models.section import FromFile
from solvers.optimise import Sweeper
from solvers.runtime.progress import Progress
from solvers.settings import Method, Resources
from solvers.sweep_result import Sweep, figures_of

if TYPE_CHECKING:
    import xarray as xr

MAX_CASES = 256
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Case:
    """One combination: each varied key's value, or the name of its file, and the scenario."""

    settings: dict[str, Any]
    scenario: Scenario

    def __str__(self) -> str:
        return ", ".join(
            f"{key}={'none' if value is None else value}".removesuffix(".0")
            for key, value in self.settings.items()
        )


def study(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    budgets_w: Sequence[float] | None = None,
    method: Method = Method(),
    resources: Resources = Resources(),
    progress: Progress | None = None,
) -> "xr.Dataset":
    """The columns of sweep.csv over every combination in `vary`, as in {"swarm.uavs": [1, 2, 3]}.

    There is an axis for each key, and one for the budget: `p_avg_w` if budgets are given, and else
    `budget`, which counts each case's own. A failed case is NaN, and `fault` says why.
    """
    import xarray as xr

    rows, faults = [], []
    with closing(Sweeper(budgets_w, method, resources)) as sweeper:
        cases, budgets = checked_cases(sweeper, scenario, vary), sweeper.budgets_w
        for _, outcome in swept_cases(sweeper, cases, progress):
            policies = () if isinstance(outcome, str) else outcome.policies
            rows.append([figures_of(policy) for policy in policies])
            faults.append(outcome if isinstance(outcome, str) else "")
    axes = varied_values(cases)
    shape, longest = [len(values) for values in axes.values()], max(len(budgets), *map(len, rows))
    columns: dict[str, Any] = {"fault": (list(axes), np.reshape(faults, shape))}
    names = [field.name for field in fields(method.mode.prediction)]
    names += ["endurance_min"] * any(case.scenario.airframe.battery_wh for case in cases)
    for name in names:
        values = [
            [row.get(name, math.nan) for row in case] + [math.nan] * (longest - len(case))
            for case in rows
        ]
        columns[name] = [*axes, "budget"], np.reshape(values, [*shape, longest])
    data = xr.Dataset(columns, axes)
    return (
        data.drop_vars("p_avg_w").rename(budget="p_avg_w").assign_coords(p_avg_w=budgets)
        if budgets
        else data
    )


def checked_cases(
    sweeper: Sweeper, scenario: Scenario, vary: Mapping[str, Sequence[Any]]
) -> list[Case]:
    """Every distinct combination, the last key changing fastest. One bad case refuses them all."""
    keys = [key.strip().lower() for key in vary]
    if (
        not keys
        or len(set(keys)) < len(keys)
        or any(isinstance(values, str) or not len(values) for values in vary.values())
    ):
        raise InputError("give each varied key once, with a list of one or more values")
    if (count := math.prod(map(len, vary.values()))) > MAX_CASES:
        raise InputError(
            f"the study has {count:,} cases and the limit is {MAX_CASES}; vary less at once"
        )
    for key, values in zip(keys, vary.values(), strict=True):
        _check_commas(key, values)
    cases = {}
    for values in product(*vary.values()):
        given = dict(zip(keys, values, strict=True))
        try:
            varied = changed_scenario(scenario, given)
            sweeper.check(varied)
        except InputError as error:
            raise InputError(f"in the case {Case(given, scenario)}: {error}") from None
        found = (attrgetter(key)(varied) for key in keys)
        typed = tuple(value.source if isinstance(value, FromFile) else value for value in found)
        cases[typed] = Case(dict(zip(keys, typed, strict=True)), varied)
    return list(cases.values())


def varied_values(cases: list[Case]) -> dict[str, list[Any]]:
    """The distinct values of each key, in the order given."""
    keys = cases[0].settings
    return {key: list(dict.fromkeys(case.settings[key] for case in cases)) for key in keys}


def _check_commas(key: str, values: Sequence[Any]) -> None:
    """A comma may be a decimal mark only among other values, and never as in 1,10."""
    for text in values:
        if isinstance(text, str) and re.fullmatch(r"[-+.\de]+(,\s*[-+.\de]+)+,?", text.strip()):
            if len(values) == 1 or not re.fullmatch(r"[-+]?\d+,\d*[1-9]", text.strip()):
                raise InputError(
                    f"{text} could be a list or one number; put spaces between values, as in "
                    f"--vary {key} {text.replace(',', ' ').strip()}, and a point in a decimal"
                )
            warnings.warn(f"{key}: {text} is read as one decimal number", InputNote, stacklevel=4)


def swept_cases(
    sweeper: Sweeper, cases: list[Case], progress: Progress | None
) -> Iterator[tuple[Case, Sweep | str]]:
    """Each case with its sweep or its fault, on one count of solves."""
    solves = [0] * len(cases)

    def count(at: int, done: int, total: int) -> None:
        solves[at], before = done, sum(solves[:at])
        if progress:  # the cases to come are taken to be like those so far
            progress(before + done, round((before + total) * len(cases) / (at + 1)))

    for at, case in enumerate(cases):
        try:
            yield case, sweeper.sweep(case.scenario, partial(count, at))
        except (ComputationError, InputError) as error:
            _log.warning("the case %s failed: %s", case, error)
            yield case, str(error)
