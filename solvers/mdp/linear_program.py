"""The constrained process as a sparse linear program: a certificate that uses no dual search.

The variables are how often, per request, each action is taken: waiting [j, u], direct service
[j, n] and relaying [q, j, n, ĵ].
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from models.decisions.process import DecisionProcess, Prices
from models.decisions.table import Status
from models.errors import ComputationError


def least_objective_s(process: DecisionProcess, budget: Prices) -> float:
    """The least W + (ω - 1) τ of any policy on the table within the budget."""
    table, chance, weight = process.table, process.arrival_chance, process.grid.weight
    radii, points = len(process.grid.uav_m), len(weight)

    def one_hot(
        rows: np.ndarray, height: int, values: np.ndarray | float = 1.0
    ) -> sparse.csr_array:
        entries = np.broadcast_to(values, rows.shape), (rows, np.arange(len(rows)))
        return sparse.csr_array(entries, shape=(height, len(rows)))

    # Waiting variables count steps times p, so that they sum to one.
    wait_j, wait_u = np.indices(process.lower.shape).reshape(2, -1)
    lower, upper_share = process.lower.ravel(), process.upper_share.ravel()
    lands = one_hot(lower, radii, 1 - upper_share) + one_hot(lower + 1, radii, upper_share)
    direct_j, direct_n = np.nonzero(np.tile(np.isfinite(process.direct_delay_s), (radii, 1)))
    _, relay_j, relay_n, end = cells = np.nonzero((table.status == Status.SOLVED) & table.actions())
    delay_s, energy_j = table.delay_s[cells], table.energy_j[cells]

    # Rows: flow through each waiting radius, flow through each request state, one request in all.
    equalities = sparse.block_array(
        [
            [
                (one_hot(wait_j, radii) - lands) / chance + lands,
                -one_hot(direct_j, radii),
                -one_hot(end, radii),
            ],
            [
                -sparse.kron(lands, weight[:, None]),
                one_hot(direct_j * points + direct_n, radii * points),
                one_hot(relay_j * points + relay_n, radii * points),
            ],
            [np.ones((1, len(wait_j))), None, None],
        ]
    )
    excess_j = np.r_[
        (process.wait_power_w[wait_u] - budget.p_avg_w) * process.wait_step_s / chance,
        np.zeros(len(direct_j)),
        energy_j - budget.p_avg_w * delay_s,
    ]
    result = linprog(
        np.r_[
            np.zeros(len(wait_j)), process.direct_delay_s[direct_n], budget.relay_weight * delay_s
        ],
        A_ub=excess_j[None, :] / budget.p_avg_w,
        b_ub=[0],
        A_eq=equalities,
        b_eq=np.r_[np.zeros(radii + radii * points), 1],
        method="highs",
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if not result.success:
        raise ComputationError(f"the linear program has no solution: {result.message}")
    return float(result.fun)
