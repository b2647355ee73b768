"""The semi-Markov decision process, in the notation of `models.decisions.grid`.

A waiting UAV at radius j flies at speed u for Δ0. Its new radius is shared between the two grid
radii around it. With probability p = 1 - exp(-Λ Δ0) a request then comes from GN position n. It
goes to the BS, which leaves the UAV where it is, or is relayed at level q to end at radius ĵ.

Per request, with delay W, relay time τ, energy Ē and time T̄, the Lagrangian is

    W + (ω - 1) τ + ν (Ē - P_avg T̄)

where ω = 1 unless the objective is the delay over all requests.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Indices, Mask
from models.decisions.table import Table
from models.physics.curves import physics_of


@dataclass(frozen=True)
class Prices:
    """The budget P_avg, the weight ω on relay time, and the price ν of energy in s/J."""

    p_avg_w: float
    relay_weight: float = 1.0
    nu: float = 0.0

    def of_relay(self, delay_s: Floats, energy_j: Floats) -> Floats:
        """(ω - ν P_avg) Δ + ν E."""
        return (self.relay_weight - self.nu * self.p_avg_w) * delay_s + self.nu * energy_j


@dataclass(frozen=True, eq=False)
class Decisions:
    """A deterministic policy: `speed[j]`, and at [j, n] whether to relay and the best ĵ."""

    speed: Indices
    relayed: Mask
    end: Indices


class DecisionProcess:
    """The process on the cells that a table holds at the time of asking."""

    def __init__(self, table: Table) -> None:
        scenario, grid = table.scenario, table.grid
        self.table, self.grid, self.physics = table, grid, physics_of(scenario)
        self.wait_step_s = scenario.grid.wait_step_s
        self.arrival_chance = float(-np.expm1(-scenario.requests_per_s * self.wait_step_s))
        self.wait_power_w = self.physics.power.at_ground_speed_w(np.abs(grid.speed_mps))
        self.direct_delay_s = self.physics.direct_delay_s(grid.gn_m)

        steps = len(grid.uav_m) - 1
        moved = grid.speed_mps * self.wait_step_s / scenario.cell.radius_m * steps
        landing = np.minimum(np.abs(np.arange(steps + 1)[:, None] + moved), steps)
        self.lower = np.minimum(landing.astype(np.intp), steps - 1)
        self.upper_share = landing - self.lower

    def after_waiting(self, values: Floats) -> Floats:
        """`values[j]` interpolated at the radius reached, for each [j, u]."""
        below = values[self.lower]
        return below + self.upper_share * (values[self.lower + 1] - below)

    def waiting_moves(self, speed: Indices) -> Floats:
        """The chance of going from radius j to j' in one step at `speed[j]`."""
        radii = np.arange(len(speed))
        lower, upper_share = self.lower[radii, speed], self.upper_share[radii, speed]
        moves = np.zeros((len(radii), len(radii)))
        moves[radii, lower], moves[radii, lower + 1] = 1 - upper_share, upper_share
        return moves

    def transitions(self, decisions: Decisions) -> Floats:
        """The chance of going from one waiting step at radius j to the next at j'."""
        radii = np.arange(len(decisions.speed))
        left_at = np.where(decisions.relayed, decisions.end, radii[:, None])
        served = np.array([np.bincount(row, self.grid.weight, len(radii)) for row in left_at])
        chance = self.arrival_chance
        return self.waiting_moves(decisions.speed) @ (
            (1 - chance) * np.eye(len(radii)) + chance * served
        )

    def waiting_costs(self, prices: Prices) -> Floats:
        """ν (P - P_avg) Δ0 for each u."""
        return prices.nu * (self.wait_power_w - prices.p_avg_w) * self.wait_step_s

    def relay_costs(self, prices: Prices) -> Floats:
        """The cost of the best solved level at each [j, n, ĵ], or infinity if none is solved."""
        best = np.full(self.table.delay_s.shape[1:], np.inf)
        for delay_s, energy_j in zip(self.table.delay_s, self.table.energy_j, strict=True):
            np.fmin(best, prices.of_relay(delay_s, energy_j), out=best)
        return best[..., :-1]

    def relays_to(self, end: Indices, prices: Prices) -> tuple[Indices, Floats, Floats]:
        """The best level q, and its Δ and E, for the relay from each [j, n] to `end[j, n]`."""
        j, n = np.indices(end.shape)
        delay_s, energy_j = self.table.delay_s[:, j, n, end], self.table.energy_j[:, j, n, end]
        level = np.nan_to_num(prices.of_relay(delay_s, energy_j), nan=np.inf).argmin(axis=0)
        return level, delay_s[level, j, n], energy_j[level, j, n]


def all_request_delay_s(delay_s: float, busy_arrivals: float, mean_direct_s: float) -> float:
    """D = (W + Λ τ D_BS) / (1 + Λ τ), where `busy_arrivals` is Λ τ."""
    to_bs_s = busy_arrivals * mean_direct_s if busy_arrivals else 0.0
    return (delay_s + to_bs_s) / (1 + busy_arrivals)
