"""The files and the summary of a study."""

import re
from pathlib import Path
from typing import Any

from models.decisions.rules import Prediction
from runs.reports.picture_writer import Picture
from runs.reports.sweep import csv_row
from runs.reports.sweep_summary import caveats_of, delay_cells
from runs.shell.console import text_table
from runs.shell.output import csv_text, write_file
from solvers.settings import Method
from solvers.studies import Case

_LONGEST_VALUE, _LONGEST_NAME = 40, 150


class StudyReport:
    """Gathers the cases as they finish. `study.csv` is whole after each."""

    def __init__(self, folder: Path, cases: list[Case], method: Method) -> None:
        self._folder, self._cases, self._method = folder, cases, method
        self._finished: list[tuple[Case, list[Prediction]]] = []

    def folder_of(self, case: Case) -> Path:
        """The case's own folder. Its number keeps apart names that cleaning makes alike."""
        name = ",".join(f"{key}={_short(value)}" for key, value in case.settings.items())
        number = str(self._cases.index(case) + 1).zfill(len(str(len(self._cases))))
        return self._folder / re.sub(r"[^A-Za-z0-9.,=_+-]", "_", f"{number}-{name}")[
            :_LONGEST_NAME
        ].rstrip(".")

    def add(self, case: Case, predictions: list[Prediction]) -> None:
        """Enter a finished case."""
        self._finished.append((case, predictions))
        headings = [*case.settings, *csv_row(predictions[0])]
        rows = (
            [*map(_cell, each.settings.values()), *csv_row(row).values()]
            for each, found in self._finished
            for row in found
        )
        write_file(self._folder / "study.csv", csv_text(headings, rows))

    def files(self) -> list[Path]:
        """The table and the folders of the finished cases."""
        return [self._folder / "study.csv", *(self.folder_of(case) for case, _ in self._finished)]

    def pictures(self) -> dict[Path, Picture]:
        """The curves together."""
        curves = [
            (", ".join(f"{key} = {_short(value)}" for key, value in case.settings.items()), rows)
            for case, rows in self._finished
        ]
        picture = Picture("sweep.study", curves, self._method.objective, self._method.mode.legend)
        return {self._folder / "study.png": picture}

    def summary(self) -> str:
        """A table of the finished cases."""
        table = text_table(
            (*self._cases[0].settings, "budget (W)", "W (s)", "D (s)", "power (W)"),
            (
                (
                    *map(_short, case.settings.values()),
                    f"{row.p_avg_w:.10g}",
                    *delay_cells(row),
                    f"{row.power_w:.2f}",
                )
                for case, rows in self._finished
                for row in rows
            ),
        )
        caveats = caveats_of(self._method, [case.scenario for case in self._cases])
        where = f"{len(self._finished)} of {len(self._cases)} cases are in {self._folder}"
        return "\n".join([table, *caveats, where])


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in text)


def _short(value: Any) -> str:
    if isinstance(value, str):
        return _printable("/".join(Path(value).with_suffix("").parts[-2:]))[-_LONGEST_VALUE:]
    return str(value).lower().removesuffix(".0")


def _cell(value: Any) -> Any:
    """A file name that a spreadsheet would take for a formula gets a ./ in front."""
    if not isinstance(value, str):
        return value
    return re.sub(r"^(?=\s*[=+@-])", "./", _printable(value))
