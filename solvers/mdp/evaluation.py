"""Exact long-run averages of a policy, per request that finds the UAV free."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csgraph

from models.arrays import Floats, Indices
from models.decisions.process import DecisionProcess, Decisions, Prices, all_request_delay_s


@dataclass(frozen=True, eq=False)
class Averages:
    """W, τ, Ē and T̄, with the shares of waiting steps and of requests spent at each radius."""

    delay_s: float
    relay_time_s: float
    energy_j: float
    time_s: float
    relay_share: float
    waiting_at: Floats
    requests_at: Floats

    @property
    def power_w(self) -> float:
        """Ē / T̄."""
        return self.energy_j / self.time_s

    def objective_s(self, prices: Prices) -> float:
        """W + (ω - 1) τ."""
        return self.delay_s + (prices.relay_weight - 1) * self.relay_time_s

    def excess_j(self, prices: Prices) -> float:
        """Ē - P_avg T̄, the subgradient of the dual function."""
        return self.energy_j - prices.p_avg_w * self.time_s

    def mixed(self, other: "Averages", share: float) -> "Averages":
        """The averages when `share` of all requests meet the `other` policy."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Averages(*((1 - share) * own + share * theirs for own, theirs in pairs))


def closed_classes(transitions: Floats) -> list[Indices]:
    """The sets of states that a Markov chain never leaves."""
    steps = transitions > 0
    count, label = csgraph.connected_components(steps, connection="strong")
    members = (label == component for component in range(count))
    return [np.flatnonzero(inside) for inside in members if not steps[inside][:, ~inside].any()]


def stationary(transitions: Floats) -> Floats:
    """The stationary distribution of an irreducible chain.

    The elimination of Grassmann, Taksar and Heyman subtracts nothing, so rare moves stay accurate.
    """
    chain = transitions.copy()
    for last in range(len(chain) - 1, 0, -1):
        chain[:last, last] /= chain[last, :last].sum()
        chain[:last, :last] += np.outer(chain[:last, last], chain[last, :last])
    visits = np.ones(len(chain))
    for state in range(1, len(chain)):
        visits[state] = visits[:state] @ chain[:state, state]
        visits[: state + 1] /= visits[: state + 1].sum()
    return visits


def visits(process: DecisionProcess, decisions: Decisions) -> list[tuple[Floats, Floats]]:
    """For each closed class, the shares of waiting steps and of requests at each radius."""
    transitions, moves = process.transitions(decisions), process.waiting_moves(decisions.speed)
    shares: list[tuple[Floats, Floats]] = []
    for states in closed_classes(transitions):
        waiting_at = np.zeros(len(transitions))
        waiting_at[states] = stationary(transitions[np.ix_(states, states)])
        shares.append((waiting_at, waiting_at @ moves))
    return shares


def evaluate(process: DecisionProcess, decisions: Decisions, prices: Prices) -> Averages:
    """The averages of a policy, started in whichever of its closed classes uses least power."""
    _, delay_s, energy_j = process.relays_to(decisions.end, prices)
    relayed, weight = decisions.relayed, process.grid.weight
    waiting_s = process.wait_step_s / process.arrival_chance

    def averages(waiting_at: Floats, requests_at: Floats) -> Averages:
        def mean(if_relayed: Floats | float, if_direct: Floats | float = 0.0) -> float:
            return float(requests_at @ np.where(relayed, if_relayed, if_direct) @ weight)

        waiting_j = waiting_s * float(waiting_at @ process.wait_power_w[decisions.speed])
        return Averages(
            delay_s=mean(delay_s, process.direct_delay_s),
            relay_time_s=mean(delay_s),
            energy_j=waiting_j + mean(energy_j),
            time_s=waiting_s + mean(delay_s),
            relay_share=mean(1.0),
            waiting_at=waiting_at,
            requests_at=requests_at,
        )

    candidates = [averages(*shares) for shares in visits(process, decisions)]
    return min(candidates, key=lambda candidate: candidate.power_w)


def delay_over_all_requests_s(process: DecisionProcess, averages: Averages) -> float:
    """D of a policy with these averages."""
    busy_arrivals = process.table.scenario.requests_per_s * averages.relay_time_s
    return all_request_delay_s(averages.delay_s, busy_arrivals, process.physics.mean_direct_delay_s)
