"""A program written against the release's names and flags keeps working."""

import json
from pathlib import Path

import pytest

from tests.release import surface

DATA = Path(__file__).with_name("data")
RELEASED = json.loads((DATA / "surface.json").read_text())


@pytest.fixture(scope="module")
def names():
    return surface.names(DATA / "policy-format-1.nc")


def assert_takes_the_same_calls(now, released):
    # This default now means "as planned", which for every released policy is the BS. The stored
    # simulations check that.
    now = [
        [name, kind, "'bs'" if [name, default] == ["when_busy", "None"] else default]
        for name, kind, default in now
    ]
    assert now[: len(released)] == released
    assert all(default != "required" for _, _, default in now[len(released) :])


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_name_keeps_its_arguments_fields_and_methods(names, name):
    now, released = names[name], RELEASED["names"][name]
    if "arguments" in released:
        assert_takes_the_same_calls(now["arguments"], released["arguments"])
    for member, arguments in released.get("members", {}).items():
        assert member in now["members"]
        if arguments is not None:
            assert_takes_the_same_calls(now["members"][member], arguments)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    now = surface.flags(command)
    for flag, released in RELEASED["flags"][command].items():
        assert set(released["choices"]) <= set(now[flag]["choices"]), flag
        assert now[flag] | {"choices": []} == released | {"choices": []}, flag
