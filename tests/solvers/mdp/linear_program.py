"""The constrained process as a sparse linear program: a certificate that uses no dual search.

The variables are how often, for each decision, the UAV waits [j, u], meets a request [k, j], sends
it to the BS [k, j, n, s] and relays it [k, f]. Index s runs over a ring's direct delays, and f over
the flights of all states.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from models.arrays import Floats
from models.decisions.outcomes import next_lengths
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.errors import ComputationError

_NEGLIGIBLE_CHANCE = 1e-12


def _one_hot(rows: np.ndarray, height: int, values: Floats | float = 1.0) -> sparse.csr_array:
    """A column for each of `rows`, with its value in that row."""
    entries = np.broadcast_to(values, rows.shape), (rows, np.arange(len(rows)))
    return sparse.csr_array(entries, shape=(height, len(rows)))


def least_objective_s(process: DecisionProcess, budget: Prices) -> float:
    """The least Lagrangian at ν = 0 of any policy on the process's flights within the budget."""
    grid, chance, outcomes = process.grid, process.arrival_chance, process.outcomes
    (lengths, radii), points = process.shape, len(grid.gn_m)
    free, states = lengths * radii, lengths * radii * points
    demands = [process.scheduled, *[process.queued] * (lengths - 1)]

    # Waiting variables count steps times p, so that each brings one request.
    wait_j, wait_u = offered = np.nonzero(np.isfinite(process.wait_power_w))
    lower, upper_weight = process.lower[offered], process.upper_weight[offered]
    lands = _one_hot(lower, free, 1 - upper_weight) + _one_hot(lower + 1, free, upper_weight)
    has_queue = sparse.diags_array((np.arange(free) >= radii).astype(float))

    mass = np.array([demand.mass[grid.ring] * grid.angle_weight[:, None] for demand in demands])
    direct_s = np.array([demand.direct_s[grid.ring] for demand in demands])
    possible = np.repeat(((mass > 0) & np.isfinite(direct_s))[:, None], radii, axis=1)
    k, j, n, s = np.nonzero(possible)
    direct_from, direct_costs_s = k * radii + j, direct_s[k, n, s]
    direct_state = _one_hot(direct_from * points + n, states)
    direct_leaves = _one_hot(process.behind[k] * radii + j, free)
    direct_share = _one_hot(direct_from, free, mass[k, n, s]).T

    costs_s = outcomes.costs_s(budget)[process.behind]
    k, f = relays = np.nonzero(np.isfinite(costs_s))
    is_listed = ~np.isnan(process.flights.delay_s) | (
        np.arange(process.flights.delay_s.shape[2]) == 0
    )
    j, n, _ = np.argwhere(is_listed)[f].T
    relay_leaves = sparse.csr_array((free, len(k)))
    for tried, after in enumerate(next_lengths(lengths - 1)[process.behind[k]].T):
        likely = outcomes.chance[tried, f]
        likely[likely < _NEGLIGIBLE_CHANCE] = 0
        below, share = after * radii + outcomes.lower[f], outcomes.upper_weight[f]
        relay_leaves += _one_hot(below, free, likely * (1 - share))
        relay_leaves += _one_hot(below + 1, free, likely * share)

    # Rows: the flow through each free state, into each radius's requests, through each request
    # state, and one decision in all. One flow follows from the others, so the first is left out.
    weight = np.repeat([demand.weight for demand in demands], radii, axis=0)
    equalities = sparse.block_array(
        [
            [
                (_one_hot(wait_j, free) - lands) / chance + lands,
                has_queue,
                -direct_leaves,
                -relay_leaves,
            ],
            [-lands[:radii], sparse.eye_array(radii, free), None, None],
            [
                None,
                -_one_hot(np.arange(states) // points, free, weight.ravel()).T,
                direct_state,
                _one_hot((k * radii + j) * points + n, states),
            ],
            [None, np.ones((1, free)), None, None],
        ],
        format="csr",
    )[1:]
    flights, directs = process.listed.flights, len(direct_from)
    waiting_j = (
        (process.wait_power_w[wait_j, wait_u] - budget.p_avg_w) * process.wait_step_s / chance
    )
    relay_j = flights.energy_j[f] - budget.p_avg_w * flights.delay_s[f]
    limits = sparse.block_array(
        [
            [waiting_j[None] / budget.p_avg_w, None, None, relay_j[None] / budget.p_avg_w],
            [None, -direct_share, sparse.eye_array(directs), None],
        ]
    )
    result = linprog(
        np.r_[np.zeros(len(wait_j) + free), direct_costs_s, costs_s[relays]],
        A_ub=limits,
        b_ub=np.zeros(1 + directs),
        A_eq=equalities,
        b_eq=np.r_[np.zeros(equalities.shape[0] - 1), 1],
        method="highs",
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if not result.success:
        raise ComputationError(f"the linear program has no solution: {result.message}")
    return float(result.fun)
