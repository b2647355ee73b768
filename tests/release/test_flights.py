"""Each release's policies serve its stored requests as they did in that release."""

import json

import numpy as np
import pytest
import xarray as xr

from models import load_policy
from tests.release.flights import FLIGHTS, HERE, columns_of, fly, outcome
from tests.release.surface import json_keys

EXACT = [(data, name) for data in FLIGHTS for name in FLIGHTS[data] if name != "busy-tours"]
POLICIES = sorted({f"{data}/policy-{FLIGHTS[data][name][0]}.nc" for data, name in EXACT})


def now_and_then(data, name, folder):
    """The outcomes of a flight, once its output is seen to have the release's form."""
    record, columns = fly(data, name, folder)
    stored = json.loads((HERE / data / f"simulate-{name}.json").read_text())
    assert json_keys(record) >= json_keys(stored)
    for key in {"predicted", "when_busy", "hold_budget", "requests"} & set(stored):
        assert record[key] == stored[key]
    stored_columns = columns_of(HERE / data / f"served-{name}.csv")
    assert list(columns)[: len(stored_columns)] == list(stored_columns)
    for key in ("time_s", "x_m", "y_m"):
        assert list(map(float, columns[key])) == list(map(float, stored_columns[key]))
    return outcome(record, columns), json.loads((HERE / data / "flights.json").read_text())[name]


@pytest.mark.parametrize(("data", "name"), EXACT)
def test_a_policy_flies_every_request_as_it_did(tmp_path, data, name):
    now, then = now_and_then(data, name, tmp_path)
    # The ways of 99097c3 kept over a metre further from the zones than they had to.
    of_each, of_means = (1e-2, 3e-3) if name == "zones" else (1e-5, 1e-6)
    for key, column in then["requests"].items():
        expected = pytest.approx(column, rel=of_each) if key.endswith("_s") else column
        assert now["requests"][key] == expected, key
    if FLIGHTS[data][name][0] == "swarm":  # 842680e measured a swarm's UAVs over unequal times
        del now["figures"]["power_w"], then["figures"]["power_w"]
    if then["figures"].get("power_w", 0) is None:  # no UAV flew
        assert now["figures"].pop("power_w") is then["figures"].pop("power_w")
    assert now["figures"] == pytest.approx(then["figures"], rel=of_means)


def test_tours_of_several_requests_keep_their_mean_delay_and_power(tmp_path):
    now, then = now_and_then("data-98a3bca", "busy-tours", tmp_path)
    assert now["requests"]["served_by"] == then["requests"]["served_by"]
    # Other seeds of the route search give 0.93 to 1.05 times the delay, and a power within 0.4 %.
    for key, share in (("all_request_delay_s", 0.12), ("power_w", 0.01)):
        assert now["figures"][key] == pytest.approx(then["figures"][key], rel=share)


@pytest.mark.parametrize("file", POLICIES)
def test_a_policy_keeps_its_chances_and_both_its_rules(file):
    policy, stored = load_policy(HERE / file), xr.load_dataset(HERE / file)
    owners = {"": policy} | {f"uav{at}_": own for at, own in enumerate(policy.by_uav, 1)}
    for prefix, own in owners.items():
        for name in ("waiting_chance", "request_chance", "radial_mps", "break_even_s", "tradeoff"):
            np.testing.assert_array_equal(getattr(own.rules, name), stored[prefix + name])
        for at, rules in enumerate(own.queue.by_length if own.queue else ()):
            chances = stored[f"{prefix}queued_request_chance"]
            np.testing.assert_array_equal(rules.request_chance, chances[at])
