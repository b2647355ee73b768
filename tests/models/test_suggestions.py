"""A mistyped name gets a suggestion only if one is close."""

import pytest

from models.errors import InputError
from runs import load_scenario
from solvers.nlp.backends.registry import as_solver


def refusal(key):
    with pytest.raises(InputError) as caught:
        load_scenario("quick", {key: 1})
    return str(caught.value)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("uav.hieght_m", "uav.height_m"),
        ("uav.heigth", "uav.height_m"),
        ("uav.height_ft", "uav.height_m"),
        ("uav.max_speed_msp", "uav.max_speed_mps"),
        ("uav.speed", "uav.max_speed_mps"),
        ("uav_height_m", "uav.height_m"),
        ("uav.payload", "traffic.payload_mbit"),
        ("trafic.requests_per_hour", "traffic.requests_per_min"),
        ("uav.battery_wh", "airframe.battery_wh"),
        ("wind", "airspace.wind_mps"),
        ("cell.csr", "cell.crs"),
        ("swarm.uav", "swarm.uavs"),
        ("channel.snr_db", "channel.snr_at_1m_db"),
        ("channel.gn_bs", "channel.table.gn_bs"),
        ("node_column.x", "node_columns.x"),
        ("trace_column.x", "trace_columns.x"),
    ],
)
def test_a_slip_a_missing_unit_or_a_wrong_section_gets_its_key(typed, meant):
    assert refusal(typed).endswith(f"did you mean {meant}?")


@pytest.mark.parametrize(
    "typed",
    [
        "uav.colour",
        "uav.min_speed_mps",
        "uav.hover_power_w",
        "grid.shape",
        "uav.",
    ],
)
def test_a_key_like_no_other_is_told_where_the_keys_are_listed(typed):
    assert refusal(typed) == f"unknown key {typed}; python -m runs.scenario lists every key"


@pytest.mark.parametrize(
    ("typed", "guess"), [("IPOTP", "did you mean 'ipopt'? "), ("snopt", ""), ("gurobi", "")]
)
def test_only_a_close_solver_is_suggested(typed, guess):
    with pytest.raises(InputError) as caught:
        _ = as_solver(typed).factory
    assert str(caught.value) == f"unknown solver '{typed}'; {guess}--list-solvers shows them all"
