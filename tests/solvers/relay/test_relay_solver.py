"""`RelaySolver` as a user meets it."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from models import InputError, Mesh, Relay
from models.physics.curves import physics_of
from runs import load_scenario
from solvers import RelaySolver, Solver, solve_relay

QUICK, TOWN, MESH = load_scenario("quick"), load_scenario("town"), Mesh(2, 2)
RELAY = Relay(250, 800, 90, 125, 0.3)


@pytest.fixture(scope="module")
def solver():
    return RelaySolver(QUICK, mesh=MESH)


def corners(flight):
    return np.c_[flight.t_s, flight.x_m, flight.y_m].tolist()


def reads_one_relay(model):
    model.approach.duration.setub(1 + model.gn_m.value)


@pytest.mark.parametrize(
    ("scenario", "choice", "extend"),
    [
        (TOWN, "ipopt", None),
        (QUICK, Solver("fatrop", {"tol": 1e-4}), None),
        (QUICK, "ipopt", "runs.examples:stand_off"),
    ],
    ids=["zones", "options", "extension"],
)
def test_a_used_solver_flies_exactly_what_solve_relay_does(scenario, choice, extend):
    used, relay = RelaySolver(scenario, choice, MESH, extend=extend), Relay(50, 600, 100, None, 0.1)
    used.fly(Relay(20, 700, 250, 0))
    with pytest.raises(InputError):
        used.fly(Relay(0, 1e6, 0, 0))
    fresh = solve_relay(scenario, relay, choice, MESH, extend=extend).trajectory
    assert corners(used.fly(relay)) == corners(fresh)


def in_a_zone():
    point = physics_of(TOWN).sky.obstacles[0].shape.representative_point()
    start_m = complex(point.x, point.y)
    return Relay(abs(start_m), 100, 0, None, uav_deg=np.angle(start_m, deg=True))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"relay": Relay(0, 1200, 0, 0)}, "outside the cell"),
        ({"scenario": TOWN, "relay": in_a_zone()}, "kept clear for"),
        ({"relay": (250, 800, 90, 125)}, "relay must be a Relay"),
        ({"relay": Relay("250", 800, 90, 125)}, "uav_m must be one real number"),
        ({"relay": Relay(250, np.array([1, 2]), 90, 125)}, "gn_m must be one real number"),
        ({"relay": Relay(250, 800, None, 125)}, "gn_deg must be one real number, not None"),
        ({"scenario": "quick"}, "load_scenario"),
        ({"solver": "ipop"}, "did you mean 'ipopt'"),
        ({"solver": "no_such_module:Backend"}, "does not work here"),
        ({"solver": None}, "solver must be a name"),
        ({"solver": Solver("ipopt", {"tolerance": 1})}, "refuses the options"),
        ({"solver": Solver("ipopt", "tol=1")}, "options must be a dict"),
        ({"mesh": (5, 4)}, "mesh must be a Mesh"),
        ({"extend": 3}, "extend must be a function"),
        ({"extend": reads_one_relay}, "from one relay's numbers"),
    ],
)
def test_bad_input_gets_the_error_of_solve_relay(given, words):
    arguments = {"scenario": QUICK, "relay": RELAY, "mesh": MESH} | given
    with pytest.raises(InputError, match=words) as once:
        solve_relay(**arguments)
    relay = arguments.pop("relay")
    with pytest.raises(InputError) as compiled:
        RelaySolver(**arguments).fly(relay)
    assert str(compiled.value) == str(once.value)


def test_numpys_numbers_are_numbers(solver):
    relay = Relay(np.int64(250), np.float64(800), 90, 125, 0.3)
    assert corners(solver.fly(relay)) == corners(solver.fly(RELAY))


def test_threads_may_share_one(solver, request):
    request.addfinalizer(partial(sys.setswitchinterval, sys.getswitchinterval()))
    sys.setswitchinterval(1e-6)  # so that threads do change in the middle of a relay
    relays = [Relay(250, gn_m, 90, None) for gn_m in range(100, 1000, 50)]
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(solver.fly, relays))
    assert list(map(corners, shared)) == [corners(solver.fly(relay)) for relay in relays]


def test_a_pickled_copy_flies_the_same(solver):
    assert corners(pickle.loads(pickle.dumps(solver)).fly(RELAY)) == corners(solver.fly(RELAY))
