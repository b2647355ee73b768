"""A price and its trade-off, against the paper's formula."""

import numpy as np
import pytest

from models import Scenario
from models.physics.curves import physics_of
from models.relay.tradeoff import FlightCost, critical_tradeoff, nu_at_tradeoff

POWER = physics_of(Scenario()).power


@pytest.mark.parametrize(("nu", "relay_weight"), [(1e-4, 1), (5e-3, 1), (2e-3, 11)])
def test_a_price_calls_for_the_papers_tradeoff_and_back(nu, relay_weight):
    tradeoff = FlightCost.at_budget(POWER, nu, 1000, relay_weight).tradeoff
    assert tradeoff == pytest.approx(np.exp(-1 - (relay_weight / nu - 1000) / 2030.41), rel=1e-3)
    assert nu_at_tradeoff(POWER, tradeoff, 1000, relay_weight) == pytest.approx(nu)


def test_free_energy_asks_for_least_delay_and_no_price_unbounds_a_relay():
    tradeoffs = FlightCost(POWER, np.array([0, 1e9]), 1.0).tradeoff
    assert tradeoffs[0] == 0
    assert 0.99 < tradeoffs[1] / critical_tradeoff(POWER) < 1
