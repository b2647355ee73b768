"""Hold schemes against the optimum, each at the power that it used and on the same requests."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.decisions.policy import Policy
from models.decisions.requests import Requests
from models.errors import InputError
from models.physics.curves import physics_of
from models.relay.task import Extend
from models.scenario import Scenario
from solvers.controller import Controller
from solvers.flight.estimates import paired_half_width
from solvers.flight.results import Simulation
from solvers.flight.simulator import fly
from solvers.flight.strategy import World, scenario_of
from solvers.modes.mode import Mode
from solvers.nlp.backends.registry import Solver
from solvers.optimise import Sweeper
from solvers.runtime.progress import Progress
from solvers.settings import Method, Resources
from solvers.simulation import checked_run

# A controller, a policy, or the name of a baseline.
Scheme = Controller | Policy | str
# No plan exists at P_min itself, so a scheme that uses no more meets the plan for this much.
_LEAST_OVER_P_MIN = 1.0005
# Chance is taken to explain this much of the optimum's power where the run gives no interval.
_POWER_NOISE = 0.02
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Comparison:
    """One scheme beside the optimal queue that was planned for its power.

    `excess_s` is its mean delay less the optimum's, with the half-width of a 95 % interval, or NaN
    where the run supports none. `flown` and `optimum` are the two runs. A scheme with no UAV has no
    power to match, so it has no optimum and those figures are NaN.
    """

    name: str
    all_request_delay_s: float
    power_w: float
    optimum_delay_s: float
    optimum_power_w: float
    excess_s: float
    excess_half_width_s: float
    flown: Simulation
    optimum: Simulation | None


def compare(
    scenario: Scenario,
    requests: Requests,
    schemes: Iterable[Scheme] | Mapping[str, Scheme],
    *,
    seed: int = 0,
    solver: Solver | str = "ipopt",
    extend: Extend | str | None = None,
    resources: Resources = Resources(),
    progress: Progress | None = None,
) -> tuple[Comparison, ...]:
    """Fly each scheme through `requests`, then plan the optimum for its power and fly that too.

    A scheme is a `Controller`, a `Policy` or the name of a baseline, and a mapping names them. The
    optimum is the best first-come queue with one request a trip, so a scheme that reorders requests
    or serves several at once can beat it. `extend` binds the schemes and the optimum alike.
    """
    scenario, workers = scenario_of(scenario), None if resources.workers > 1 else 1
    settings = {"seed": seed, "solver": solver, "extend": extend, "workers": workers}
    runs = {
        name: _run_of(name, scheme, scenario, requests, settings)
        for name, scheme in _named(schemes).items()
    }
    _warn_of_other_traffic(scenario, requests)
    with closing(Sweeper(None, optimum_method(solver, extend), resources)) as sweeper:
        sweeper.check(scenario)
        # All fly first, since a user's code is what is likely to fail.
        flown = {name: _flown(name, *run, progress) for name, run in runs.items()}
        return tuple(
            _beside_optimum(name, each, sweeper, scenario, settings, progress)
            for name, each in flown.items()
        )


def optimum_method(solver: Solver | str, extend: Extend | str | None) -> Method:
    """How the yardstick is planned."""
    return Method(table="continuous", when_busy="queue", solver=solver, extend=extend)


def _named(schemes: Iterable[Scheme] | Mapping[str, Scheme]) -> dict[str, Scheme]:
    if isinstance(schemes, str) or not isinstance(schemes, Iterable):
        raise InputError("schemes must be a list, or a mapping from names; put a lone one in [ ]")
    if isinstance(schemes, Mapping):
        named = {str(name): scheme for name, scheme in schemes.items()}
    else:
        named, seen = {}, Counter[str]()
        for scheme in schemes:
            name = scheme if isinstance(scheme, str) else type(scheme).__name__
            if isinstance(scheme, Policy):
                name = f"policy at {scheme.prediction.p_avg_w:g} W"
            seen[name] += 1
            named[name + f" ({seen[name]})" * (seen[name] > 1)] = scheme
    if not named:
        raise InputError("there is nothing to compare; add --controller, --baseline or --policy")
    return named


def _run_of(
    name: str, scheme: Scheme, scenario: Scenario, requests: Requests, settings: dict[str, Any]
) -> tuple[World, Mode]:
    if isinstance(scheme, str):  # it solves nothing, so the solver is for the optimum alone
        settings = {**settings, "solver": "ipopt"}
        return checked_run(scenario, requests, baseline=scheme, **settings)
    if not isinstance(scheme, Policy):
        return checked_run(scenario, requests, controller=scheme, **settings)
    try:
        policy = scheme.flown_in(scenario.model_copy(update={"grid": scheme.scenario.grid}))
    except InputError as error:
        raise InputError(f"{name} cannot fly in this scenario: {error}") from None
    return checked_run(policy, requests, **settings)


def _flown(name: str, world: World, mode: Mode, progress: Progress | None) -> Simulation:
    result, warnings = fly(world, mode.strategy, progress)
    for warning in warnings:
        _log.warning("%s: %s", name, warning)
    return result


def _beside_optimum(
    name: str,
    flown: Simulation,
    sweeper: Sweeper,
    scenario: Scenario,
    settings: dict[str, Any],
    progress: Progress | None,
) -> Comparison:
    delay_s, power_w = flown.all_request_delay_s.value, flown.power_w.value
    if not flown.uavs:
        return Comparison(name, delay_s, 0.0, math.nan, math.nan, math.nan, math.nan, flown, None)
    # One sweep each, so that a scheme's figures do not depend on which others are compared.
    budget_w = max(power_w, _LEAST_OVER_P_MIN * physics_of(scenario).power.p_min_w)
    (policy,) = sweeper.sweep(scenario, progress, [budget_w]).policies

    def flight(hold_budget: bool | None) -> Simulation:
        run = checked_run(policy, flown.log.requests, hold_budget=hold_budget, **settings)
        return _flown(f"the optimum for {name}", *run, progress)

    best = flight(None)
    noise_w = np.fmax(2 * best.power_w.half_width, _POWER_NOISE * budget_w)
    if best.power_w.value > budget_w + noise_w and not best.hold_budget:  # on unplanned traffic
        best = flight(True)
    optimum_s = best.all_request_delay_s.value
    half_width_s = _excess_half_width_s(flown, best, policy.prediction.nu)
    figures = optimum_s, best.power_w.value, delay_s - optimum_s, half_width_s
    return Comparison(name, delay_s, power_w, *figures, flown, best)


def _excess_half_width_s(flown: Simulation, best: Simulation, nu: float) -> float:
    """The optimum's budget is itself an estimate, and each joule of its error is worth ν."""
    if flown.is_overloaded or best.is_overloaded:
        return math.nan
    log = flown.log
    budget_error_s = nu * (log.energy_j - flown.power_w.value * log.flown_s)
    return paired_half_width(log.delay_s - best.log.delay_s + budget_error_s)


def _warn_of_other_traffic(scenario: Scenario, requests: Requests) -> None:
    gaps, span_s = len(requests.time_s) - 1, float(np.ptp(requests.time_s))
    expected = scenario.requests_per_s * span_s
    if span_s and abs(gaps - expected) > max(4 * math.sqrt(expected), 0.2 * expected, 10):
        _log.warning(
            "the optimum is planned for %g requests a minute, and these come at %.3g; for a fair "
            "yardstick add --set traffic.requests_per_min=%.3g",
            scenario.traffic.requests_per_min,
            *[60 * gaps / span_s] * 2,
        )
