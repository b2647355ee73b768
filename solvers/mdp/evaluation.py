"""Exact long-run averages of a policy, for each request that the UAV decides on."""

from dataclasses import dataclass, fields

import numpy as np

from models.arrays import Floats, Indices, Mask
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess, Decisions

_NEVER, _HARDLY_EVER = 1e-30, 1e-3


@dataclass(frozen=True, eq=False)
class Averages:
    """The delay once served, τ, Ē and t̄, and the shares of waiting steps [j] and decisions [k, j].

    `queue_s` is the waiting, less the direct delays that joining saves. The two `scheduled` sums
    take only requests that found the UAV free, which with no queue is all of them.
    """

    delay_s: float
    relay_time_s: float
    energy_j: float
    time_s: float
    queue_s: float
    scheduled_delay_s: float
    scheduled_relays: float
    waiting_at: Floats
    requests_at: Floats

    @property
    def queued_share(self) -> float:
        """The share of decisions that are on a request from the queue."""
        return float(self.requests_at[1:].sum())

    @property
    def power_w(self) -> float:
        """Ē / t̄."""
        return self.energy_j / self.time_s

    def objective_s(self, prices: Prices) -> float:
        """The Lagrangian without its price on energy."""
        queue_s = self.queue_s + prices.trial_delay_s * self.queued_share
        return self.delay_s + (prices.relay_weight - 1) * self.relay_time_s + queue_s

    def excess_j(self, prices: Prices) -> float:
        """Ē - P_avg t̄, the subgradient of the dual function."""
        return self.energy_j - prices.p_avg_w * self.time_s

    def mixed(self, other: "Averages", share: float) -> "Averages":
        """The averages when `share` of all requests meet the `other` policy."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Averages(*((1 - share) * own + share * theirs for own, theirs in pairs))


def closed_classes(transitions: Floats) -> list[Indices]:
    """The sets of states that a Markov chain never leaves."""
    reaches = (transitions > 0) | np.eye(len(transitions), dtype=bool)
    while ((further := reaches.astype(np.float32) @ reaches > 0) != reaches).any():
        reaches = further
    is_recurrent = (reaches <= reaches.T).all(axis=1)
    firsts = np.unique(reaches[is_recurrent].argmax(axis=1))
    return [np.flatnonzero(reaches[first]) for first in firsts]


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
    """For each closed class, the shares of waiting steps at [j] and of decisions at [k, j]."""
    transitions, moves = process.transitions(decisions), process.waiting_moves(decisions.speed)
    # Far rarer moves would underflow when multiplied, and change no average.
    transitions[transitions < _NEVER] = 0
    shares: list[tuple[Floats, Floats]] = []
    for states in closed_classes(transitions):
        free_at = np.zeros(process.shape)
        free_at.flat[states] = stationary(transitions[np.ix_(states, states)])
        shares.append((free_at[0], np.vstack([free_at[0] @ moves, free_at[1:]])))
    return shares


def is_visited(requests_at: Floats) -> Mask:
    """The radii j at which more than a trace of the decisions [k, j] are made."""
    return requests_at.sum(axis=0) > _HARDLY_EVER


def evaluate(process: DecisionProcess, decisions: Decisions) -> Averages:
    """The averages of a policy, started in whichever of its closed classes uses least power."""
    flights, chosen, relayed = process.listed.flights, decisions.flight, decisions.relayed

    def if_relayed(values: Floats) -> Floats:
        return (relayed * np.where(relayed > 0, values, 0)).sum(axis=2)

    relay_s, relay_j = if_relayed(flights.delay_s[chosen]), if_relayed(flights.energy_j[chosen])
    delay_s = relay_s + decisions.direct_s.sum(axis=2)
    queue_s = if_relayed(process.outcomes.queue_s[process.behind[:, None, None], chosen])
    waiting_w = process.wait_power_w[np.arange(process.shape[1]), decisions.speed]
    waiting_s = process.wait_step_s / process.arrival_chance

    def averages(waiting_at: Floats, requests_at: Floats) -> Averages:
        def mean(values: Floats) -> float:
            return float((requests_at * values).sum())

        waiting_j = waiting_s * float(waiting_at @ waiting_w)
        return Averages(
            delay_s=mean(delay_s),
            relay_time_s=mean(relay_s),
            energy_j=waiting_j + mean(relay_j),
            time_s=waiting_s * float(waiting_at.sum()) + mean(relay_s),
            queue_s=mean(queue_s),
            scheduled_delay_s=float(requests_at[0] @ delay_s[0]),
            scheduled_relays=float(requests_at[0] @ relayed[0].sum(axis=1)),
            waiting_at=waiting_at,
            requests_at=requests_at,
        )

    candidates = [averages(*shares) for shares in visits(process, decisions)]
    return min(candidates, key=lambda candidate: candidate.power_w)


def delay_over_all_requests_s(process: DecisionProcess, averages: Averages) -> float:
    """D of a policy with these averages: the cost of a decision over the arrivals that it spans."""
    busy_arrivals = process.requests_per_s * averages.relay_time_s
    to_bs_s = busy_arrivals * process.scheduled.mean_direct_s if busy_arrivals else 0.0
    return (averages.delay_s + to_bs_s + averages.queue_s) / arrivals_per_decision(
        process, averages
    )


def arrivals_per_decision(process: DecisionProcess, averages: Averages) -> float:
    """The request that finds the UAV free, if it is one, and those that come during its relay."""
    return 1 - averages.queued_share + process.requests_per_s * averages.relay_time_s
