"""The continuous model with all that a solve would hold a flight to, for people to read."""

import numpy as np
import pyomo.environ as pyo

from models.relay.guards.extension import extended_model
from models.relay.guards.names import added_expressions
from models.relay.task import DEFAULT_MESH, Extend, Relay
from models.relay.values import model_on_mesh
from models.relay.zones.clearance import Lines, set_lines
from models.scenario import Scenario


def stated_model(scenario: Scenario, relay: Relay, extend: Extend | None) -> pyo.ConcreteModel:
    """The model of `relay` after `extend`. It is not fit to solve, as its zones have no edges."""
    model = model_on_mesh(scenario, relay, DEFAULT_MESH, discretised=False)
    if model._formulation.barriers(model):  # one line stands for however many the flight would need
        none, pairs = np.empty(0, int), np.empty((0, 2))
        set_lines(model, 1, Lines(none, none, pairs.astype(complex), pairs, np.empty(0), pairs))
    if extend:
        extended_model(scenario, relay, DEFAULT_MESH, extend, any_objective=True)  # for its checks
        extend(model)
        model._formulation.adapt_to_edits(model, added_expressions(model))
    return model
