"""A user's controller in flight, against relays solved one by one and the audit."""

import math
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pyomo.environ as pyo
import pytest
import shapely

from models import InputError, Relay, poisson_requests
from models.zones import obstacles_of
from runs import load_scenario
from runs.examples.controllers import FollowDemand, NearestFirst
from solvers import Assignment, Controller, RelaySolver, simulate
from tests.helpers import rate_mbps
from tests.skies import margin_m, random_shapes, sky_scenario
from tests.solvers.flight.audit import audit
from tests.solvers.flight.test_channels import released, requests

QUICK, P_MIN_W, V_MIN_MPS = load_scenario("quick"), 936.48, 21.47


def made_of(**methods):
    return type("Mine", (Controller,), {name: staticmethod(f) for name, f in methods.items()})()


@pytest.fixture(scope="module")
def solver():
    return RelaySolver(QUICK)


def test_the_defaults_serve_in_order_at_the_least_delay(solver):
    flown = simulate(QUICK, requests([0, 1], [800j, 20]), controller=Controller())
    first = solver.fly(Relay(0, 800, 90, None))
    assert flown.log.delay_s[0] == pytest.approx(first.delay_s, rel=1e-6)
    assert flown.log.queued_s == pytest.approx([0, first.delay_s - 1])
    assert flown.log.found_free.tolist() == [True, False]
    assert (flown.controller, flown.baseline) == ("Controller", None)


def test_one_that_admits_nobody_leaves_all_to_the_bs_and_circles():
    nobody = made_of(admit=lambda state, request: False)
    flown = simulate(QUICK, requests([0, 500], [200, 300j]), controller=nobody)
    assert flown.log.delay_s == pytest.approx(10 / rate_mbps(QUICK.channel, [200, 300], 80), 2e-4)
    assert flown.power_w.value == pytest.approx(P_MIN_W, abs=0.01)


def test_all_of_one_instant_are_admitted_before_any_is_assigned(solver):
    flown = simulate(QUICK, requests([0, 0], [-900, 600]), controller=NearestFirst())
    nearer = solver.fly(Relay(0, 600, 0, None, 0.3))
    assert flown.log.delay_s[1] == pytest.approx(nearer.delay_s, rel=1e-6)


def test_a_relay_ends_where_it_is_told_to():
    told = made_of(assign=lambda state, uav: Assignment(state.waiting[0], end_xy_m=(-200, 300)))
    flown = simulate(QUICK, requests([0], [700]), controller=told)
    assert flown.uavs[0].track_m[-1] == pytest.approx(-200 + 300j)
    audit(QUICK, flown)


def test_a_uav_heads_for_a_later_post_at_v_min_and_is_seen_on_the_way():
    seen = []

    def admit(state, request):
        seen.append(state.uavs[0])
        return False

    def post(state, uav):
        return (0, 900) if seen else (0, 100)

    simulate(QUICK, requests([0, 10, 100], [50] * 3), controller=made_of(admit=admit, post=post))
    assert [uav.xy_m[1] for uav in seen] == pytest.approx([100, 100 + 10 * V_MIN_MPS, 900], 1e-3)
    assert [uav.energy_j for uav in seen] == pytest.approx([0, 10 * P_MIN_W, 100 * P_MIN_W], 1e-4)
    with pytest.raises(FrozenInstanceError):
        seen[0].is_free = False


def test_a_busy_uav_is_seen_where_it_is_with_what_it_has_used():
    seen = []
    watcher = made_of(admit=lambda state, request: not seen.append(state.uavs[0]))
    simulate(QUICK, requests([0, 5], [900, 900]), controller=watcher)
    top_w = 580.65 * (1 + 3 * (55 / 200) ** 2) + 790.67 * 7.2 / 55 + 0.0073 * 55**3
    assert not seen[1].is_free
    assert math.hypot(*seen[1].xy_m) == pytest.approx(5 * 55, rel=2e-3)
    assert seen[1].energy_j == pytest.approx(5 * top_w, rel=5e-3)


def test_each_run_has_its_own_copy_and_a_policy_gives_only_its_scenario():
    policy, mine = released("queue"), FollowDemand()
    given = poisson_requests(policy.scenario, 6)
    first, second = (simulate(each, given, controller=mine) for each in (policy, policy.scenario))
    assert first.log.delay_s.tolist() == second.log.delay_s.tolist()
    assert mine.post_m == (0, 0)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_swarm_on_few_channels_among_zones_in_wind_passes_the_audit(seed):
    rng = np.random.default_rng(seed)
    shapes = [*random_shapes(rng, 4), shapely.Point(0, 0).buffer(40)]
    busy = {"swarm.uavs": 3, "channel.count": 2, "channel.reuse_m": 400}
    busy |= {"traffic.requests_per_min": 4}
    scenario = sky_scenario(shapes, overrides=busy, wind_mps=9.0, wind_from_deg=70.0)
    given = replace(poisson_requests(scenario, 14, seed), payload_mbit=rng.uniform(4, 15, 14))
    flown = simulate(scenario, given, controller=FollowDemand())
    audit(scenario, flown, given.payload_mbit)
    assert set(flown.log.uav) == {1, 2, 3}
    assert min(margin_m(uav.track_m, shapes) for uav in flown.uavs) > -0.02


def test_an_extension_binds_its_relays():
    def leash(model):
        for arc in (model.approach, model.depart):
            arc.leash = pyo.Constraint(
                arc.tau, rule=lambda arc, t: arc.x_m[t] ** 2 + arc.y_m[t] ** 2 <= 700**2
            )

    flown = simulate(QUICK, requests([0], [950]), controller=Controller(), extend=leash)
    assert np.abs(flown.uavs[0].track_m).max() == pytest.approx(700, abs=3)


def test_an_end_inside_a_zone_is_refused():
    town = load_scenario("town")
    inside = obstacles_of(town)[0].shape.representative_point()
    told = made_of(assign=lambda state, uav: first(state, end_xy_m=(inside.x, inside.y)))
    with pytest.raises(InputError, match="move end_xy_m further from"):
        simulate(town, requests([0], [500]), controller=told)


def first(state, **how):
    return Assignment(state.waiting[0], **how)


@pytest.mark.parametrize(
    "method, answer, named",
    [
        ("admit", lambda state, request: None, "admit returned None; return True"),
        ("assign", lambda state, uav: state.waiting[0], "return an Assignment"),
        ("assign", lambda state, uav: Assignment(0), "from state.waiting"),
        ("assign", lambda state, uav: first(state, tradeoff=0.9), "T_crit"),
        ("assign", lambda state, uav: first(state, tradeoff=math.nan), "T_crit"),
        ("assign", lambda state, uav: first(state, tradeoff="0"), "one number"),
        ("assign", lambda state, uav: first(state, end_xy_m=(0, 5000)), "keep end_xy_m in"),
        ("assign", lambda state, uav: None, "never assigned 1 of"),
        ("post", lambda state, uav: (0, math.inf), "two finite numbers"),
        ("post", lambda state, uav: 5j, "two finite numbers"),
        ("post", lambda state, uav: 1 / 0, r"ZeroDivisionError.*\n.*test_controllers.py.*1 / 0"),
    ],
)
def test_a_wrong_answer_is_refused_by_name(method, answer, named):
    with pytest.raises(InputError, match=named):
        simulate(QUICK, requests([0], [500]), controller=made_of(**{method: answer}))


@pytest.mark.parametrize(
    "settings, named",
    [
        ({"controller": Controller}, r"not its class: Controller\(\)"),
        ({"controller": print}, "subclass of solvers.Controller"),
        ({"controller": Controller(), "baseline": "bs"}, "--baseline"),
        ({"controller": Controller(), "when_busy": "tour"}, "--when-busy"),
        ({"controller": Controller(), "hold_budget": True}, "--hold-budget"),
        ({"controller": Controller(), "dispatch": "sectors"}, "--dispatch"),
        ({}, "give a policy, or add --controller or --baseline"),
    ],
)
def test_what_it_would_not_heed_is_refused(settings, named):
    with pytest.raises(InputError, match=named):
        simulate(QUICK, requests([0], [500]), **settings)
