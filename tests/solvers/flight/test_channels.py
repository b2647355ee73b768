"""Shared channels: closed forms, and an audit of every way of flying on random traffic."""

from pathlib import Path

import numpy as np
import pytest

from models import load_policy
from models.decisions.requests import Requests
from models.files.scenarios import changed_scenario
from solvers import Pilot, simulate
from tests.helpers import curve_overrides, rate_mbps
from tests.solvers.flight.audit import audit

DATA = Path(__file__).parents[2] / "release" / "data-842680e"


def released(kind, **settings):
    """The stored policy for a "queue" or a "swarm", with `channel__count=1` and the like."""
    policy = load_policy(DATA / f"policy-{kind}.nc")
    overrides = {key.replace("__", "."): value for key, value in settings.items()}
    return policy.flown_in(changed_scenario(policy.scenario, overrides))


def requests(time_s, gn_m):
    return Requests(np.array(time_s, dtype=float), np.array(gn_m, dtype=complex))


def direct_s(policy, radius_m):
    return 10 / rate_mbps(policy.scenario.channel, radius_m, 80)[0]


def bursts(rng, count):
    """Whole seconds make many arrivals simultaneous."""
    gaps_s = np.where(
        rng.random(count) < 0.2, rng.exponential(90, count), rng.exponential(1.5, count)
    )
    gn_m = 1000 * rng.random(count) ** 0.7 * np.exp(2j * np.pi * rng.random(count))
    return Requests(gaps_s.cumsum().round(), gn_m)


@pytest.mark.parametrize("when_busy", ["bs", "queue", "tour"])
def test_a_short_upload_displaces_a_long_one_from_the_one_channel(when_busy):
    policy = released("queue", channel__count=1, channel__reuse_m=1)
    long_s, short_s = direct_s(policy, 80), direct_s(policy, 10)
    flown = simulate(policy, requests([0, 1], [80, 10j]), when_busy=when_busy)
    assert flown.log.delay_s == pytest.approx([long_s + short_s, short_s], rel=2e-4)
    assert [grant.request for grant in flown.grants] == [0, 1, 0]
    assert flown.log.transmitting_s == pytest.approx([long_s, short_s], rel=2e-4)
    assert flown.log.waiting_s == pytest.approx([short_s, 0], rel=2e-4)
    assert flown.waiting_s.value == pytest.approx(short_s / 2, rel=2e-4)


@pytest.mark.parametrize(("count", "turns"), [(1, [1, 2, 3, 4]), (2, [1, 1, 2, 2]), (4, [1] * 4)])
def test_the_bs_takes_as_many_uploads_at_once_as_it_has_channels(count, turns):
    policy = released("queue", channel__count=count)
    flown = simulate(policy, requests([0] * 4, [20, 20j, -20, -20j]))
    assert np.sort(flown.log.delay_s) == pytest.approx(
        direct_s(policy, 20) * np.array(turns), rel=2e-4
    )
    assert flown.channel_use() == pytest.approx((count, count))


def test_a_relay_circles_at_p_min_while_an_upload_has_its_channel():
    policy = released("queue", channel__count=1)
    alone = simulate(policy, requests([0], [900]))
    flown, upload_s = simulate(policy, requests([0, 5], [900, 10])), direct_s(policy, 10)
    assert flown.log.delay_s == pytest.approx([alone.log.delay_s[0] + upload_s, upload_s], rel=2e-4)
    assert flown.log.energy_j.sum() - alone.log.energy_j.sum() == pytest.approx(
        936.48 * upload_s, rel=2e-4
    )


@pytest.mark.parametrize(("reuse_m", "is_shared"), [(300, True), (700, False)])
def test_a_far_relay_reuses_the_channel_of_an_upload(reuse_m, is_shared):
    # Eight seconds out, the UAV decodes about 400 m from the BS and from the uploading GN.
    policy = released("queue", channel__count=1, channel__reuse_m=reuse_m)
    relay_s = Pilot(policy).serve((0, 0), (900, 0)).delay_s
    flown = simulate(policy, requests([0, 10], [900, -10]))
    waiting_time_s = 0 if is_shared else direct_s(policy, 10)
    assert flown.log.delay_s[0] == pytest.approx(relay_s + waiting_time_s, rel=2e-3)


@pytest.mark.parametrize(
    ("when_busy", "kind", "count", "reuse_m"),
    [
        ("bs", "swarm", 2, 300),
        ("queue", "swarm", 2, 300),
        ("queue", "queue", 1, None),
        ("tour", "queue", None, None),
        ("tour", "queue", 1, None),
        ("tour", "swarm", 2, 300),
        ("tour", "swarm", 3, None),
    ],
)
def test_bits_energy_and_channels_pass_an_audit(when_busy, kind, count, reuse_m):
    policy = released(kind, channel__count=count, channel__reuse_m=reuse_m)
    flown = simulate(policy, bursts(np.random.default_rng(count or 0), 40), when_busy=when_busy)
    assert bool(audit(policy.scenario, flown)) == (reuse_m is not None)
    assert (flown.requests_per_trip > 1.2) == (when_busy == "tour")


def test_tours_pass_the_audit_on_a_curve_that_falls_to_zero(tmp_path):
    curves = curve_overrides(tmp_path, [0, 150, 160, 350, 400, 2000], [6, 6, 2, 2, 0, 0])
    policy = released("swarm", channel__count=2, channel__reuse_m=300, **curves)
    flown = simulate(policy, bursts(np.random.default_rng(5), 30), when_busy="tour")
    audit(policy.scenario, flown)
    assert flown.log.delay_s.max() < 300


def test_a_reuse_distance_without_a_count_is_named(caplog):
    simulate(released("queue", channel__reuse_m=100), requests([0], [10]))
    assert "channel.reuse_m has no effect" in caplog.text
