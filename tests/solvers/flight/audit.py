"""Check a simulation from its logged paths and channel grants alone, on independent physics."""

from itertools import combinations

import numpy as np
import pytest

from tests.helpers import measured_rate_mbps, power_w, rate_mbps, uav_links

DIRECT, DECODE, FORWARD = range(3)


def ends_m(flown, grant, t_s):
    """The sender and the receiver of a grant's link at some times."""
    gn_m, bs_m = np.full(len(t_s), flown.log.requests.gn_m[grant.request]), np.zeros(len(t_s))
    if grant.hop == DIRECT:
        return gn_m, bs_m
    uav = flown.uavs[grant.uav - 1]
    uav_m = np.interp(t_s, uav.track_s, uav.track_m)
    return (gn_m, uav_m) if grant.hop == DECODE else (uav_m, bs_m)


def assert_payloads_arrive(scenario, flown, sizes_mbit):
    def direct_mbps(r):
        if flown.baseline == "hap":
            return rate_mbps(scenario.channel, r[0], 2000) + 0 * r
        if curve := scenario.channel.table.gn_bs:
            return measured_rate_mbps(curve, r)
        return rate_mbps(scenario.channel, r[0], scenario.cell.bs_height_m) + 0 * r

    curves, log = (direct_mbps, *uav_links(scenario)), flown.log
    arrival_s = log.requests.time_s - log.requests.time_s[0]
    mbit, last_s = np.zeros((2, len(arrival_s), 3))
    first_s = np.full(mbit.shape, np.inf)
    for grant in flown.grants:
        assert grant.began_s >= arrival_s[grant.request]
        assert grant.hop == DIRECT or grant.uav == log.uav[grant.request]
        t_s, at = np.linspace(grant.began_s, grant.ended_s, 4000), (grant.request, grant.hop)
        mbit[at] += np.trapezoid(
            curves[grant.hop](abs(np.subtract(*ends_m(flown, grant, t_s)))), t_s
        )
        first_s[at], last_s[at] = min(first_s[at], grant.began_s), max(last_s[at], grant.ended_s)
    shares, relayed = mbit / np.reshape(sizes_mbit, (-1, 1)), log.relayed
    assert shares[~relayed, DIRECT] == pytest.approx(1, rel=5e-4)
    assert (shares[relayed, DECODE:] > 1 - 5e-4).all()
    assert (last_s[relayed, DIRECT] <= first_s[relayed, DECODE]).all()
    assert (last_s[relayed, DECODE] <= first_s[relayed, FORWARD]).all()
    assert last_s.max(axis=1) == pytest.approx(arrival_s + log.delay_s)
    assert log.transmitting_s + log.waiting_s == pytest.approx(log.delay_s)


def assert_flights_cost_what_they_say(scenario, flown):
    speeds_mps = np.linspace(0, scenario.uav.max_speed_mps, 50_000)
    v_min_mps = speeds_mps[power_w(scenario.uav, speeds_mps).argmin()]
    least_mps = 0 if flown.baseline == "static" else v_min_mps  # all others circle to loiter
    from_rad = np.radians(scenario.airspace.wind_from_deg)
    wind_mps = -scenario.airspace.wind_mps * (np.sin(from_rad) + 1j * np.cos(from_rad))
    for uav in flown.uavs:
        steps_s = np.diff(uav.track_s)
        steps_m = abs(np.diff(uav.track_m) - wind_mps * steps_s)  # through the air
        assert (steps_m <= scenario.uav.max_speed_mps * steps_s + 1e-4).all()
        assert uav.track_s[-1] == pytest.approx(flown.uavs[0].track_s[-1])
        energy_j = power_w(scenario.uav, np.maximum(steps_m / steps_s, least_mps)) @ steps_s
        assert uav.power_w == pytest.approx(energy_j / uav.track_s[-1], rel=2e-4)


def assert_channels_are_shared_by_the_rule(scenario, flown):
    """Returns how often two links shared one."""
    count, reuse_m, shared = scenario.channel.count, scenario.channel.reuse_m, 0
    for channel in range(1, count + 1):
        for pair in combinations([each for each in flown.grants if each.channel == channel], 2):
            began_s, ended_s = (
                max(each.began_s for each in pair),
                min(each.ended_s for each in pair),
            )
            if began_s < ended_s:
                shared += 1
                assert reuse_m is not None
                assert len({each.uav if each.hop == DECODE else 0 for each in pair}) == 2
                t_s = np.linspace(began_s, ended_s, 200)
                (one, its), (other, theirs) = (ends_m(flown, each, t_s) for each in pair)
                assert min(abs(one - theirs).min(), abs(other - its).min()) >= reuse_m
    assert {grant.channel for grant in flown.grants} <= set(range(1, count + 1))
    return shared


def audit(scenario, flown, sizes_mbit=None):
    assert_payloads_arrive(
        scenario, flown, scenario.traffic.payload_mbit if sizes_mbit is None else sizes_mbit
    )
    assert_flights_cost_what_they_say(scenario, flown)
    return scenario.channel.count and assert_channels_are_shared_by_the_rule(scenario, flown)
