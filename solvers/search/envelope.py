"""The lower envelope of the flights that could exist, and the optimum if all on it did.

A relay solved at weight w, with cost f, shows that every flight has w Δ + E / P_max ≥ f. Those
lines and P_min Δ ≤ E ≤ P_max Δ bound all flights from below. A queue's cost is not linear in Δ, but
it rises with both Δ and E, so the best flight that could exist lies on that envelope.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from models.arrays import Floats
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.decisions.tables.flights import Flights
from models.physics.power import PowerCurve
from solvers.mdp.value_iteration import Values, value_iteration

# The cost bends so little along one side of the envelope that its ends and middle stand for it.
_ALONG_A_SIDE = np.array([0, 0.5, 1])
_ROUNDING = 1e-9


def lower_envelope(weights: Floats, costs_s: Floats, end_m: Floats, power: PowerCurve) -> Flights:
    """Flights [n, f] along the envelope of the lines [n, ..., q]. NaN marks a missing line."""
    weights, costs_s, end_m = np.broadcast_arrays(weights, costs_s, end_m)
    # Most places only pad the lists. One always stays, so that each state has a flight to pick.
    used = np.union1d(np.nonzero(~np.isnan(costs_s))[-1], 0)
    weights, costs_s, end_m = (each.take(used, axis=-1) for each in (weights, costs_s, end_m))
    steeper = weights[..., None, :] - weights[..., None]
    with np.errstate(invalid="ignore", divide="ignore"):
        crossing_s = (costs_s[..., None, :] - costs_s[..., None]) / steeper
    first_s = np.fmax.reduce(np.where(steeper > 0, crossing_s, np.nan), axis=-1)
    last_s = np.fmin.reduce(np.where(steeper < 0, crossing_s, np.nan), axis=-1)
    first_s = np.fmax(first_s, costs_s / (weights + 1))
    last_s = np.fmin(last_s, costs_s / (weights - power.critical_weight))
    length_s = np.where(first_s <= last_s, last_s - first_s, np.nan)
    delay_s = first_s[..., None] + length_s[..., None] * _ALONG_A_SIDE
    energy_j = power.p_max_w * (costs_s[..., None] - weights[..., None] * delay_s)
    flights = Flights.hypothetical(delay_s, energy_j, end_m[..., None])
    return Flights.combined(lambda values: values.reshape(len(delay_s), -1), flights)


def optimistic(
    process: DecisionProcess, prices: Prices, values: Values, envelope_at: Callable[[int], Flights]
) -> tuple[DecisionProcess, Values]:
    """The process with the envelope's points that a policy would take, and its values.

    `envelope_at(j)` gives the flights [n, f] at one radius. All at once they would fill the memory.
    """
    while True:
        taken = [
            _taken(process, prices, values, j, envelope_at(j)) for j in range(process.shape[1])
        ]
        added = Flights.combined(lambda *radii: np.stack(radii), *taken)
        is_used = np.isfinite(added.delay_s).any(axis=(0, 1))
        if not is_used.any():
            return process, values
        added = Flights.combined(partial(np.compress, is_used, axis=-1), added)
        process = DecisionProcess(process.table, process.admission, process.flights.joined(added))
        values = value_iteration(process, prices, values.value_s)


def _taken(
    process: DecisionProcess, prices: Prices, values: Values, j: int, envelope: Flights
) -> Flights:
    """For each [n, b], the best point of the envelope, if it beats the state's best flight."""
    outcomes = process.outcomes_of(envelope)
    to_go_s = outcomes.costs_s(prices) + outcomes.value_after_s(values.value_s)
    behind = slice(len(to_go_s))
    known_s = values.decisions.break_even_s[-len(to_go_s) :, j] + values.value_s[behind, j, None]
    margin_s = _ROUNDING * (np.abs(values.value_s).max() + abs(values.gain_s))
    best = envelope.picked(to_go_s.argmin(axis=2))
    best = best._replace(
        delay_s=np.where(to_go_s.min(axis=2) < known_s - margin_s, best.delay_s, np.nan)
    )
    return Flights.combined(np.transpose, best)
