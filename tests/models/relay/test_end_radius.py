import pyomo.environ as pyo
import pytest

from models import Mesh, Relay, build_model
from models.relay.values import relay_of
from runs import load_scenario

ASSIGNMENTS = [
    lambda model, value: setattr(model, "end_m", value),
    lambda model, value: setattr(model.end_m, "value", value),
    lambda model, value: model.end_m.set_value(value),
    lambda model, value: model.end_m.store_values({None: value}),
]


@pytest.mark.parametrize("assign", ASSIGNMENTS)
def test_any_number_pins_the_end_and_none_frees_it(assign):
    model = build_model(load_scenario("quick"), Relay(250, 800, 90, None), Mesh(1, 1)).clone()
    assert relay_of(model).end_m is None
    for end_m in (0.0, None, -0.0, 300, None):
        assign(model, end_m)
        assert relay_of(model).end_m == end_m
        bounds_m = [bound * model.scales.length_m for bound in model.outbound.r[1].bounds]
        assert bounds_m == ([-1000, 1000] if end_m is None else [end_m, end_m])
    assert pyo.value(model.end_m) == 0  # so a user's constraint on it can always be evaluated
