"""Sweep each case of a study into a folder of its own, and gather them in a table and a picture."""

import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from models.decisions.policy import Policy
from models.decisions.rules import Prediction
from models.errors import ComputationError
from runs.reports.picture_writer import Picture, save_pictures
from runs.reports.pictures import pictures_of
from runs.reports.stale_files import warn_of_stale_files
from runs.reports.sweep import csv_row, finish, report
from runs.reports.sweep_summary import caveats_of, prediction_cells
from runs.shell.console import progress_bar, text_table
from runs.shell.explanation import report_text
from runs.shell.output import check_folder, csv_text, write_file
from solvers.optimise import Sweeper
from solvers.studies import Case, swept_cases, varied_values

Finished = list[tuple[Case, tuple[Policy, ...]]]
_LONGEST_VALUE, _LONGEST_NAME = 40, 150


def report_study(
    sweeper: Sweeper, cases: list[Case], out: Path, ending: str | None, explain: bool
) -> Iterator[str]:
    """Yield the summary. `study.csv` is whole after each case, and failures are raised last."""
    finished: Finished = []
    method = sweeper.method
    sweeps, faults, began_s = [], [], time.perf_counter()
    with progress_bar(f"solving relays of {len(cases)} cases") as progress:
        for case, result in swept_cases(sweeper, cases, progress):
            if isinstance(result, str):
                faults.append(f"the case {case} failed: {result}")
            else:
                check_folder(folder := out / _folder_name(case, cases), "--out")
                report(result, sweeper, folder, began_s)
                finished.append((case, result.policies))
                write_file(out / "study.csv", _csv(finished, cases))
                pictures = pictures_of(result, sweeper, folder, ending)
                sweeps.append((result.policies, folder, pictures))
            began_s = time.perf_counter()
    if finished:
        caveats = caveats_of(method, [case.scenario for case in cases])
        where = f"{len(finished)} of {len(cases)} cases are in {out}"
        yield report_text([_table(finished), *caveats, where], explain)
        written = [out / "study.csv"]
        for policies, folder, pictures in sweeps:  # drawn only once all results are printed
            finish(policies, folder, pictures, sweeper.ready_workers)
            written.append(folder)
        if ending:
            picture = _picture(finished, cases, sweeper)
            written += save_pictures({out / f"study.{ending}": picture}, sweeper.ready_workers)
        warn_of_stale_files(out, written, None)
    if faults:
        raise ComputationError("\n".join(faults))


def _picture(finished: Finished, cases: list[Case], sweeper: Sweeper) -> Picture:
    """Delay against the budget or, if there is only one, against the first key that changes."""
    how = sweeper.method.objective, sweeper.method.mode.legend
    rows = {str(case): [each.prediction for each in policies] for case, policies in finished}
    if len(sweeper.budgets_w) != 1:
        curves = [(_name(case.settings), rows[str(case)]) for case, _ in finished]
        return Picture("study.against_budget", curves, *how)
    values = varied_values(cases)
    key = max(values, key=lambda key: len(values[key]) > 1)
    lines: dict[tuple[Any, ...], list[Prediction | None]] = {}
    for case in cases:  # a failed one leaves a gap
        others = tuple((other, value) for other, value in case.settings.items() if other != key)
        lines.setdefault(others, []).append(rows.get(str(case), [None])[0])
    are_numbers = all(type(value) in (int, float) for value in values[key])
    places = values[key] if are_numbers else [_short(value) for value in values[key]]
    named = [(_name(dict(others)), line) for others, line in lines.items()]
    return Picture("study.against_key", key, places, named, sweeper.budgets_w[0], *how)


def _csv(finished: Finished, cases: list[Case]) -> str:
    names = _without_shared_folders([value for case in cases for value in case.settings.values()])
    return csv_text(
        [
            {key: _cell(names.get(value, value)) for key, value in case.settings.items()}
            | csv_row(policy)
            for case, policies in finished
            for policy in policies
        ]
    )


def _without_shared_folders(values: list[Any]) -> dict[str, str]:
    """Each absolute path by as few of its last parts as tell it from the other values."""
    paths = {value: Path(value) for value in values if isinstance(value, str)}
    names = {}
    for value, path in paths.items():
        others = [other.parts for other in paths.values() if other != path]
        count = 1
        while count < len(path.parts) - 1 and path.parts[-count:] in (
            each[-count:] for each in others
        ):
            count += 1
        if path.is_absolute():
            names[value] = "/".join(path.parts[-count:])
    return names


def _table(finished: Finished) -> str:
    scenarios = [case.scenario for case, _ in finished]
    return text_table(
        {key: _short(value) for key, value in case.settings.items()}
        | prediction_cells(policy, *scenarios)
        for case, policies in finished
        for policy in policies
    )


def _name(settings: dict[str, Any], equals: str = " = ", comma: str = ", ") -> str:
    return comma.join(f"{key}{equals}{_short(value)}" for key, value in settings.items())


def _folder_name(case: Case, cases: list[Case]) -> str:
    """Its number keeps apart names that cleaning makes alike."""
    number = str(cases.index(case) + 1).zfill(len(str(len(cases))))
    name = re.sub(r"[^A-Za-z0-9.,=_+-]", "_", f"{number}-{_name(case.settings, '=', ',')}")
    return name[:_LONGEST_NAME].rstrip(".")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in text)


def _short(value: Any) -> str:
    if isinstance(value, str):
        return _printable("/".join(Path(value).with_suffix("").parts[-2:]))[-_LONGEST_VALUE:]
    return str(value).lower().removesuffix(".0")


def _cell(value: Any) -> Any:
    """A file name that a spreadsheet would take for a formula gets a ./ in front."""
    if not isinstance(value, str):
        return "none" if value is None else value
    return re.sub(r"^(?=\s*[=+@-])", "./", _printable(value))
