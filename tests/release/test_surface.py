"""A program written against the release's names and flags keeps working."""

import json
from pathlib import Path

import pytest

from models import Relay
from runs import load_scenario, trajectory
from tests.release import surface

HERE = Path(__file__).parent
POLICIES = {
    "data": "policy-format-1.nc",
    "data-842680e": "policy-swarm.nc",
    "data-98a3bca": "policy-tour.nc",
    "data-99097c3": "policy-zones.nc",
}
TAKE_AN_ANGLE_TOO = {("trajectory", "--uav"), ("trajectory", "--end")}
RELEASED = {data: json.loads((HERE / data / "surface.json").read_text()) for data in POLICIES}


def released_entries(part):
    return [(data, name) for data, surface in RELEASED.items() for name in surface[part]]


@pytest.fixture(scope="module")
def names():
    return {data: surface.names(HERE / data / policy) for data, policy in POLICIES.items()}


def assert_takes_the_same_calls(now, released):
    # This default became "as planned", which for every policy of 0f6ccd9 is the BS. The stored
    # simulations check that.
    if ["when_busy", "KEYWORD_ONLY", "'bs'"] in released:
        now = [
            [name, kind, "'bs'" if [name, default] == ["when_busy", "None"] else default]
            for name, kind, default in now
        ]
    assert now[: len(released)] == released
    assert all(default != "required" for _, _, default in now[len(released) :])


@pytest.mark.parametrize(("data", "name"), released_entries("names"))
def test_a_name_keeps_its_arguments_fields_and_methods(names, data, name):
    now, released = names[data][name], RELEASED[data]["names"][name]
    if "arguments" in released:
        assert_takes_the_same_calls(now["arguments"], released["arguments"])
    for member, arguments in released.get("members", {}).items():
        assert member in now["members"]
        if arguments is not None:
            assert_takes_the_same_calls(now["members"][member], arguments)


@pytest.mark.parametrize(("data", "command"), released_entries("flags"))
def test_a_command_keeps_its_flags(data, command):
    now = surface.flags(command)
    for flag, released in RELEASED[data]["flags"][command].items():
        assert set(released["choices"]) <= set(now[flag]["choices"]), flag
        # "One or more" takes the old calls only if it leaves a scenario after it alone.
        if (command, flag) in TAKE_AN_ANGLE_TOO and released["values"] is None:
            released = released | {"values": "+"}
        assert now[flag] | {"choices": []} == released | {"choices": []}, flag


@pytest.mark.parametrize(
    "words",
    [
        "--gn 800 90 --end 125 --uav 250 quick",
        "--uav 250 quick --gn 800 90 --end 125",
        "--uav 250 --gn 800 90 --end 125 quick --tradeoff 0",
        "--uav=250 quick --end=125 --gn 800 90",
    ],
)
def test_a_scenario_may_still_follow_a_radius(words, monkeypatch):
    class Caught(Exception):
        pass

    def catch(scenario, relay, *_, **__):
        raise Caught(scenario, relay)

    monkeypatch.setattr("solvers.relay.solver.solve_relay", catch)
    with pytest.raises(Caught) as caught:
        trajectory.main(words.split())
    assert caught.value.args == (load_scenario("quick"), Relay(250, 800, 90, 125))
