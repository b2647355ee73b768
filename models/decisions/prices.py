"""The Lagrangian that value iteration minimises.

For each request that the UAV decides on, with delay W, relay time τ, energy Ē and time t̄, at the
budget P_avg and the price ν of energy, it is

    W + (ω - 1) τ + ν (Ē - P_avg t̄)

In the paper ω is 1. For the delay of all requests it is 1 + Λ (D_BS - d), where Λ is the rate of
requests, D_BS their mean direct delay, and d a trial value of the delay sought. A queue adds the
time spent waiting. A request that joins it no longer goes to the BS, so the mean direct delay of
such requests is taken off, and d is added, since it gets a decision later.
"""

from dataclasses import dataclass

from models.arrays import Floats
from models.physics.power import PowerCurve
from models.relay.tradeoff import FlightCost


@dataclass(frozen=True)
class Prices:
    """The budget P_avg, the weight ω on relay time, the price ν of energy in s/J, and d."""

    p_avg_w: float
    relay_weight: float = 1.0
    nu: float = 0.0
    trial_delay_s: float = 0.0

    def flight_cost(self, power: PowerCurve) -> FlightCost:
        """What they make time and energy cost, where no queue adds to the value of time."""
        return FlightCost.at_budget(power, self.nu, self.p_avg_w, self.relay_weight)

    def of_relay(self, delay_s: Floats, energy_j: Floats) -> Floats:
        """(ω - ν P_avg) Δ + ν E, for a relay of delay Δ and energy E."""
        return (self.relay_weight - self.nu * self.p_avg_w) * delay_s + self.nu * energy_j
