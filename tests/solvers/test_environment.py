"""The Gymnasium environment, against closed forms, the audit and `simulate`."""

import subprocess
import sys
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import shapely
from gymnasium.utils.env_checker import check_env

from models import InputError, poisson_requests, save_policy
from solvers import simulate
from tests.helpers import power_w, uav_links
from tests.skies import margin_m, random_shapes, sky_scenario
from tests.solvers.flight.audit import assert_flights_cost_what_they_say, audit
from tests.solvers.flight.test_channels import released, requests

NAME = "solvers.environment:UavRelay-v0"


def made(policy=None, **settings):
    return gymnasium.make(NAME, policy=policy or released("queue"), **settings).unwrapped


def episode(env, act, given=None, seed=0):
    """The sum of the rewards, the last info, and whether it was truncated."""
    observation, _ = env.reset(seed=seed, options=given and {"requests": given})
    total, terminated, truncated = 0, False, False
    while not (terminated or truncated):
        observation, reward, terminated, truncated, info = env.step(act(observation))
        assert observation in env.observation_space
        total += reward
    return total, info, truncated


def test_it_keeps_gymnasiums_rules_from_a_file_and_in_vectors(tmp_path):
    save_policy(released("queue"), file := tmp_path / "policy.nc")
    check_env(made(file, render_mode="rgb_array"))
    several = gymnasium.vector.SyncVectorEnv([lambda: gymnasium.make(NAME, policy=file)] * 2)
    several.reset(seed=3)
    observations = several.step(np.ones((2, 2), np.float32))[0]
    assert observations.shape == (2, 11) and not np.array_equal(*observations)


def test_a_uav_that_stands_still_relays_at_the_throughput_of_its_place():
    env = made(overtime_s=1e5, step_s=20)
    decode, forward = uav_links(env.policy.scenario)
    _, info, truncated = episode(env, lambda _: np.zeros(2), requests([0], [500]))
    assert info["all_request_delay_s"] == pytest.approx(10 / decode(500) + 10 / forward(0), 5e-4)
    assert (info["power_w"], truncated) == (pytest.approx(936.48, abs=0.01), False)


def test_the_action_is_a_velocity_through_the_air_of_at_most_v_max():
    policy = released("queue", airspace__wind_mps=10, airspace__wind_from_deg=270)
    env, row = made(policy, step_s=2), policy.prediction
    env.reset(options={"requests": requests([0], [900])})
    observation, reward, *_ = env.step([0, 3])
    assert 1100 * observation[:4] == pytest.approx([20, 110, 900, 0], abs=1e-3)
    assert observation[4:6].tolist() == [1, 0]
    excess_j = 2 * (power_w(policy.scenario.uav, 55) - row.p_avg_w)
    assert reward == pytest.approx(-2 - row.nu * excess_j)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_agent_breaches_nothing_and_its_rewards_add_up(seed):
    rng, planned = np.random.default_rng(seed), released("queue")
    shapes = [*random_shapes(rng, 9, reach_m=500), shapely.LineString([(60, -200), (60, 200)])]
    sky = sky_scenario(shapes, wind_mps=12.0, wind_from_deg=float(rng.uniform(0, 360)))
    scenario = planned.scenario.model_copy(update={"cell": sky.cell, "airspace": sky.airspace})
    env, heading = made(planned.flown_in(scenario), overtime_s=300, step_s=2), np.zeros(2)

    def wander(_):
        heading[:] = np.clip(heading + rng.normal(0, 0.3, 2), -1, 1)
        return heading

    given = poisson_requests(scenario, 8, seed)
    total, info, truncated = episode(env, wander, given)
    flown, row = env.simulation(), planned.prediction
    (uav,), arrival_s = flown.uavs, given.time_s - given.time_s[0]
    assert -0.02 < margin_m(uav.track_m, shapes) < 2
    assert np.abs(uav.track_m.view(float)).max() <= 1100 + 1e-6
    assert_flights_cost_what_they_say(scenario, flown)
    is_unserved, end_s = np.isinf(flown.log.delay_s), uav.track_s[-1]
    delays_s = np.where(is_unserved, end_s - arrival_s, flown.log.delay_s)
    assert (truncated, info["unserved"]) == (is_unserved.any(), is_unserved.sum())
    assert info["all_request_delay_s"] == pytest.approx(delays_s.mean())
    assert -total == pytest.approx(delays_s.sum() + row.nu * (uav.power_w - row.p_avg_w) * end_s)


def test_the_expert_flies_as_the_policy_does_and_passes_the_audit():
    policy = released("queue", traffic__requests_per_min=1, channel__count=2)
    given = poisson_requests(policy.scenario, 25, 1)
    given = replace(given, payload_mbit=np.resize([10.0, 10, 6, 14], 25))
    env, flown = made(policy, step_s=0.25), simulate(policy, given)
    _, info, _ = episode(env, lambda _: env.expert_action(), given)
    assert info["all_request_delay_s"] == pytest.approx(flown.all_request_delay_s.value, rel=0.05)
    assert info["power_w"] == pytest.approx(flown.power_w.value, rel=0.02)
    audit(policy.scenario, env.simulation(), given.payload_mbit)


def test_the_expert_takes_over_from_wherever_an_agent_left_the_uav():
    env, steps = made(), iter(range(10_000))
    given = requests([0], [800])
    _, info, truncated = episode(
        env, lambda _: [-1, 0] if next(steps) < 30 else env.expert_action(), given
    )
    assert not truncated and 30 + 2200 / 55 < info["all_request_delay_s"] < 30 + 2800 / 30


@pytest.mark.parametrize("action", [[np.nan, 0], [np.inf, 0], [0, 0, 0], [[0, 0]], 1, "ab", None])
def test_a_bad_action_is_refused(action):
    (env := made()).reset(seed=0)
    with pytest.raises(InputError, match="two finite numbers"):
        env.step(action)


@pytest.mark.parametrize(
    "make, named",
    [
        (lambda: made(released("swarm")), "swarm"),
        (lambda: made(step_s=0), "step_s"),
        (lambda: made(requests=0), "requests"),
        (lambda: made("absent.nc"), "cannot read absent.nc"),
        (lambda: made().step([0, 0]), "call reset"),
        (lambda: made().reset(options={"request": 1}), "only option"),
    ],
)
def test_what_it_cannot_fly_is_refused_by_name(make, named):
    with pytest.raises(InputError, match=named):
        make()


def test_gymnasium_loads_only_here_and_its_absence_names_the_install():
    code = "import sys; sys.modules['gymnasium'] = None\nfrom solvers import *\nprint('fine')\n"
    line = [sys.executable, "-c", code + "import solvers.environment"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.stdout == "fine\n" and "pip install '.[gym]'" in done.stderr
