"""Fly the points of Figures 5 to 7, keep each in the cache, and gather them into one table."""

import hashlib
import json
import logging
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from models import Policy, poisson_requests
from models.files.scenarios import changed_scenario
from runs.paper.experiments import PLAN, WAYS, Case
from runs.shell.output import check_folder, write_file
from solvers import Resources, simulate, sweep
from solvers.optimise import open_workers
from solvers.runtime.progress import Progress
from solvers.search.baselines import baselines
from solvers.search.posts import grids_of

Row = dict[str, Any]
_COLUMNS = [
    "figure", "scheme", "source", "uavs", "channels", "power_w", "delay_s", "waiting_s",
    "transmitting_s", "delay_half_width_s", "overloaded", "flown_power_w", "when_busy", "requests",
]  # fmt: skip
_log = logging.getLogger(__name__)


class Flight(NamedTuple):
    """One run: a budget's policy in some way of flying, or a baseline."""

    case: Case
    budget_w: float
    when_busy: str | None = None
    baseline: str | None = None

    def file_in(self, cache_folder: str | Path) -> Path:
        """Named by all that could change its result, the code included."""
        case = self.case
        inputs = case.scenario.model_dump_json(), case.budgets_w, case.requests, PLAN, *self[1:]
        key = hashlib.sha256(f"{_code_digest()}{inputs}".encode()).hexdigest()
        return Path(cache_folder, "paper", f"{key[:32]}.json")


def points_of(
    cases: Sequence[Case],
    resources: Resources,
    progress_bar: Callable[[str], AbstractContextManager[Progress]],
) -> pd.DataFrame:
    """A row for each point of `cases`, and for the paper's own in the same figures."""
    flights = [flight for case in cases for flight in _flights_of(case)]
    rows = _kept(flights, resources)
    missing = [flight for flight in flights if flight not in rows]
    with progress_bar("planning") as progress:
        policies = _planned(missing, resources, progress)
    with closing(open_workers(resources)) as workers, progress_bar("flying points") as progress:
        for flight, row in workers.run(
            (each, partial(_fly, each, policies[each])) for each in missing
        ):
            rows[flight] = row
            if resources.cache:
                write_file(flight.file_in(resources.cache), json.dumps(row))
            progress(len(rows), len(flights))
    if failed := sum(row["relays_failed"] for row in rows.values()):
        _log.warning("%d relays failed, and their requests were served in another way", failed)
    ours = [row for case in cases for row in _rows_of(case, rows)]
    theirs = [row for figure in sorted({case.figure for case in cases}) for row in reported(figure)]
    table = pd.DataFrame(ours + theirs, columns=_COLUMNS)
    return table.astype(dict.fromkeys(("uavs", "channels", "requests"), "Int64"))


def reported(figure: int) -> Iterator[Row]:
    """The paper's own points."""
    curves = tomllib.loads(Path(__file__).with_name("reported.toml").read_text("utf-8"))
    for curve in curves[str(figure)]:
        yield from pd.DataFrame(curve | {"figure": figure, "source": "paper"}).to_dict("records")


def _flights_of(case: Case) -> list[Flight]:
    """A baseline takes only its scenario from a policy, so any budget's will do."""
    ours = [Flight(case, budget_w, way) for budget_w in case.budgets_w for way in WAYS]
    return ours + [Flight(case, case.budgets_w[0], baseline=name) for name in case.baselines]


def _kept(flights: list[Flight], resources: Resources) -> dict[Flight, Row]:
    """The results in the cache. One that cannot be read is flown again."""
    rows: dict[Flight, Row] = {}
    if resources.cache:
        check_folder(Path(resources.cache, "paper"), "--cache")
        for flight in flights:
            with suppress(FileNotFoundError, ValueError):
                rows[flight] = json.loads(flight.file_in(resources.cache).read_bytes())
    return rows


def _planned(
    flights: list[Flight], resources: Resources, progress: Progress
) -> dict[Flight, Policy]:
    """A plan assumes unlimited channels, so one serves for any number."""
    plan, policies = cache(partial(sweep, method=PLAN, resources=resources)), {}
    for done, flight in enumerate(flights):
        progress(done, len(flights))
        scenario, budgets_w = flight.case.scenario, flight.case.budgets_w
        unlimited = changed_scenario(scenario, {"channel.count": None, "channel.reuse_m": None})
        planned = plan(unlimited, budgets_w).policies[budgets_w.index(flight.budget_w)]
        policies[flight] = planned.flown_in(scenario)
    return policies


def _fly(flight: Flight, policy: Policy) -> Row:
    """Every scheme of a case meets the same requests. The row says what a warning would."""
    requests = poisson_requests(policy.scenario, flight.case.requests)
    logging.disable(logging.WARNING)
    try:
        run = simulate(
            policy,
            requests,
            when_busy=flight.when_busy,
            hold_budget=not flight.baseline,
            baseline=flight.baseline,
        )
    finally:
        logging.disable(logging.NOTSET)
    return {
        "scheme": flight.baseline or "optimised",
        "power_w": round(run.power_w.value, 2) if flight.baseline else flight.budget_w,
        "delay_s": run.all_request_delay_s.value,
        "waiting_s": run.waiting_s.value,
        "transmitting_s": run.transmitting_s.value,
        "delay_half_width_s": run.all_request_delay_s.half_width,
        "overloaded": run.is_overloaded,
        "flown_power_w": run.power_w.value,
        "when_busy": flight.when_busy,
        "requests": flight.case.requests,
        "relays_failed": run.relays_failed,
    }


def _rows_of(case: Case, flown: dict[Flight, Row]) -> list[Row]:
    """The best way of flying each budget, the baselines, and the bound."""
    rows = [
        min((flown[Flight(case, budget_w, way)] for way in WAYS), key=lambda row: row["delay_s"])
        for budget_w in case.budgets_w
    ]
    rows += [flown[flight] for flight in _flights_of(case) if flight.baseline]
    *_, no_flight = baselines(grids_of(case.scenario))
    rows.append({"scheme": "bound", "delay_s": no_flight.delay_s})
    where = {"uavs": case.scenario.swarm.uavs, "channels": case.scenario.channel.count}
    return [{"figure": case.figure, "source": "here", **where, **row} for row in rows]


@cache
def _code_digest() -> str:
    root, digest = Path(__file__).parents[2], hashlib.sha256(Path(__file__).read_bytes())
    for path in sorted([*root.glob("models/**/*.py"), *root.glob("solvers/**/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()
