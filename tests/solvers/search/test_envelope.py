"""The lower envelope, against the lines that it is made of."""

import numpy as np
import pytest

from models import Scenario
from models.physics.curves import physics_of
from solvers.search.envelope import lower_envelope

POWER = physics_of(Scenario()).power


def test_two_lines_meet_where_algebra_says_however_they_are_padded():
    # E / P_max = 24 - 0 Δ and E / P_max = 54 - 1 Δ cross at Δ = 30.
    weights, costs_s = np.array([[0.5, 0, 0.2, 1]]), np.array([[np.nan, 24, np.nan, 54]])
    flights = lower_envelope(weights, costs_s, np.zeros(4), POWER)
    found = ~np.isnan(flights.delay_s)
    delay_s, energy_s = flights.delay_s[found], flights.energy_j[found] / POWER.p_max_w
    assert energy_s == pytest.approx(np.maximum(24, 54 - delay_s))
    assert delay_s.min() == pytest.approx(27)  # at P_max
    assert delay_s.max() == pytest.approx(24 * POWER.p_max_w / POWER.p_min_w)
    assert np.isclose(delay_s, 30).sum() == 2


def test_states_with_no_line_have_a_place_for_a_flight_and_none_in_it():
    flights = lower_envelope(np.ones(3), np.full((2, 3), np.nan), np.zeros(3), POWER)
    assert flights.delay_s.size and np.isnan(flights.delay_s).all()
