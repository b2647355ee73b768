"""Tables of results, and the progress bar."""

import io
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

from rich import progress
from rich.console import Console
from rich.table import Table

from models.files.scenarios import changed_settings
from models.physics.curves import physics_of
from models.scenario import Scenario
from runs.shell.explanation import detail_unless

_WIDE = 100_000  # so that no cell is wrapped or cut
_POOR_FIT_RMS = 0.05
_LOG_EVERY_S = 15
_PACE_KNOWN_AFTER_S = 5


def text_table(rows: Iterable[Mapping[str, object]]) -> str:
    """Rows of cells by heading, in columns: the first to the left and the rest to the right."""
    table = Table(box=None, pad_edge=False)
    for row in rows:
        if not table.columns:
            for place, heading in enumerate(row):
                table.add_column(heading, justify="right" if place else "left")
        table.add_row(*map(str, row.values()))
    text = io.StringIO()
    Console(file=text, width=_WIDE, markup=False, emoji=False, color_system=None).print(table)
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines())


def figure(value: float | None, digits: int = 5) -> str:
    """A number to `digits` significant figures, or a dash where there is none."""
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:#.{digits}g}"


def with_interval(value: float, half_width: float) -> str:
    """A simulated number, with the half-width of its interval if it has one."""
    return figure(value) + f" +/- {figure(half_width, 2)}" * (not math.isnan(half_width))


def duration(seconds: float) -> str:
    """A length of time in the units that people would say it in."""
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours >= 48:
        return f"{hours / 24:.0f} days"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def describe(scenario: Scenario) -> str:
    """A scenario in one line, by how it differs from the paper's parameters."""
    changed = ", ".join(f"{key}={value}" for key, value in changed_settings(scenario).items())
    return f"the scenario with {changed}" if changed else "the default scenario"


def fit_lines(scenario: Scenario) -> list[str]:
    """How closely the smooth fit follows each measured curve that the NLP uses."""
    return [
        detail_unless(
            error.rms > _POOR_FIT_RMS,
            f"The smooth fit of {link} is off by {error.rms:.2%} rms and {error.worst:.2%} at "
            "worst; flights are replayed on the curve itself.",
        )
        for link, error in physics_of(scenario).fit_errors().items()
    ]


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress(done, total)` callback: a bar on a terminal, and an occasional line in a log."""
    if not sys.stderr.isatty():
        yield _progress_lines(what)
        return
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with progress.Progress(
        what, *columns, "left", console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _progress_lines(what: str) -> Callable[[int, int], None]:
    due_s = time.monotonic() + 3
    first: tuple[float, int] | None = None

    def report(done: int, total: int) -> None:
        nonlocal due_s, first
        now_s = time.monotonic()
        # The pace counts from the first report, since starting workers takes seconds.
        first_s, first_done = first = first or (now_s, done)
        if now_s >= due_s:
            due_s, line = now_s + _LOG_EVERY_S, f"{what} {done:,}/{total:,}"
            if now_s - first_s >= _PACE_KNOWN_AFTER_S and first_done < done < total:
                left_s = (now_s - first_s) * (total - done) / (done - first_done)
                line += f", about {duration(left_s)} left"
            print(line, file=sys.stderr, flush=True)

    return report
