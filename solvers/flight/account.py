"""Hold the power budget in flight: Algorithm 2, with the energy overspent as its subgradient.

A UAV's debt is ∫ (P - P_avg) dt, and x is that debt over an allowance, which grows with the time
flown. The UAV prices energy at ν = ν* exp(x + 9 x⁵). So the gain starts high and shrinks, small
debts hardly disturb the plan, and by x = 1 every flight is at about V_min, which repays debt.

A relay at V_min uses no more power than waiting does. So debt slows a UAV, and never makes it leave
to the BS a request that the plan would relay, as long as the slow relay is still the quicker way.
"""

import cmath
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from models.decisions.plan import Offer, Plan
from models.relay.tradeoff import FlightCost, cruise_mps, tradeoff_of_weight

# The allowance is this fraction of the budget's energy so far, and one typical relay at full power.
_ALLOWED_FRACTION = 0.004
_STEEPNESS = 9
# Tours also cap the debt, at this fraction of the budget's energy so far. An overdraft lets a run's
# first relays fly as planned, and is withdrawn between these counts of requests.
_CAP_FRACTION, _OVERDRAFT_REQUESTS = 0.0045, (20, 100)
# Into a wind V_min hardly moves the UAV, so even in debt it may use this much of its spare power.
_FOR_HEADWAY = 0.8
_LOG_PRICE_RANGE = -12, 40
# How far the time weight lies above the critical one where flights are flat out.
_FLAT_OUT_MARGIN = 4


@lru_cache(maxsize=128)
def typical_relay(plan: Plan) -> tuple[float, float]:
    """The delay and the time value of a relay from the post, for a GN at the mean radius."""
    gn_m = cmath.rect(2 / 3 * plan.physics.radius_m, plan.grid.bearing_rad(1))
    offer = plan.offer(plan.post_m(), gn_m, plan.physics.payload_mbit)
    return (offer.delay_s, offer.time_value) if offer else (1.0, 1.0)


class Account:
    """One UAV's energy, and the price that it puts on more."""

    def __init__(self, plan: Plan) -> None:
        self._power = power = plan.grid.physics.power
        self._sky = plan.grid.physics.sky
        self._budget_w, self._planned_nu = plan.prediction.p_avg_w, plan.prediction.nu
        self._wait_step_s = plan.grid.scenario.grid.wait_step_s
        delay_s, time_value = typical_relay(plan)
        self._first_allowance_j = max(power.p_max_w - power.p_min_w, 1) * delay_s
        # A slack budget has ν* = 0, and still needs a price to rise from.
        self._base_nu = max(self._planned_nu, time_value / (_FLAT_OUT_MARGIN * power.p_max_w))
        headway_w = power.p_min_w + _FOR_HEADWAY * (self._budget_w - power.p_min_w)
        self._slowest_mps = min(
            power.fastest_within_mps(headway_w),
            max(power.v_min_mps + power.wind_mps, power.slowest_cruise_mps),
        )
        self.flown_s = self.debt_j = 0.0
        self._overdraft_j = math.inf

    def spend(self, duration_s: float, energy_j: float) -> None:
        """Enter a stretch of flight."""
        self.flown_s += duration_s
        self.debt_j += energy_j - self._budget_w * duration_s

    @property
    def nu(self) -> float:
        """The price of energy now, in s/J."""
        x = self.debt_j / (
            self._first_allowance_j + _ALLOWED_FRACTION * self._budget_w * self.flown_s
        )
        lowest, highest = _LOG_PRICE_RANGE
        return self._base_nu * math.exp(min(max(x + _STEEPNESS * max(x, 0) ** 5, lowest), highest))

    def cap_debt(self, requests: int) -> None:
        """Cap the debt from now on, when the run has had so many `requests`."""
        relays = float(np.interp(requests, _OVERDRAFT_REQUESTS, (2, 0)))
        self._overdraft_j = relays * self._first_allowance_j

    def can_afford(self, duration_s: float, energy_j: float) -> bool:
        """Whether a flight would end within the cap."""
        return energy_j <= self._spare_j(duration_s)

    def top_speed_mps(self, duration_s: float) -> float:
        """The highest speed that can be kept for that long."""
        return max(
            self._power.fastest_within_mps(self._spare_j(duration_s) / duration_s),
            self._slowest_mps,
        )

    def allowed_mps(self, wanted_mps: float, duration_s: float) -> float:
        """The nearest airspeed that makes headway and can be kept for that long."""
        return min(max(wanted_mps, self._slowest_mps), self.top_speed_mps(duration_s))

    def _spare_j(self, duration_s: float) -> float:
        cap_j = _CAP_FRACTION * self._budget_w * (self.flown_s + duration_s)
        return cap_j + self._overdraft_j - self.debt_j + self._budget_w * duration_s

    def waiting_mps(self, planned_mps: float) -> float:
        """A planned waiting speed, with what it has above V_min cut back as the price rises."""
        if self._overdraft_j < math.inf:
            top_mps = self.top_speed_mps(self._wait_step_s)
            planned_mps = min(max(planned_mps, -top_mps), top_mps)
        above_mps = max(abs(planned_mps) - self._power.v_min_mps, 0)
        return planned_mps - math.copysign(
            above_mps * max(1 - self._base_nu / self.nu, 0), planned_mps
        )

    def repriced(self, offer: Offer) -> Offer:
        """`offer` at the present price: its trade-off, and what its cruise now takes and costs."""
        power, relay = self._power, offer.relay
        now, planned = (
            FlightCost(power, nu, offer.time_value) for nu in (self.nu, self._planned_nu)
        )
        tradeoff = min(
            float(now.tradeoff), tradeoff_of_weight(power.upwind_weight(self._slowest_mps))
        )
        slowest_mps = self._slowest_mps
        planned_mps, speed_mps = (
            max(cruise_mps(power, each), slowest_mps) for each in (relay.tradeoff, tradeoff)
        )
        end_m = cmath.rect(relay.end_m or 0, math.radians(relay.gn_deg))
        starts_m, ends_m = np.array(
            [[relay.uav_point_m, relay.gn_point_m], [relay.gn_point_m, end_m]]
        )
        planned_s, now_s, slowest_s = (
            float(self._sky.time_s(starts_m, ends_m, each).sum())
            for each in (planned_mps, speed_mps, slowest_mps)
        )
        cruised = min(offer.delay_s / (planned_s or math.inf), 1)  # a relay may turn early
        delay_s = offer.delay_s + cruised * (now_s - planned_s)
        # No price makes a relay dearer than it is at V_min, where it takes no extra energy.
        cruise_s = min(now.cost_s(now_s, speed_mps), slowest_s * offer.time_value)
        bid_s = offer.break_even_s + cruised * (cruise_s - planned.cost_s(planned_s, planned_mps))
        break_even_s = min(bid_s, max(offer.break_even_s, delay_s))
        return offer._replace(
            relay=replace(relay, tradeoff=tradeoff),
            break_even_s=break_even_s,
            delay_s=delay_s,
            surcharge_s=bid_s - break_even_s,
        )
