"""The public curves, against closed forms."""

import math

import numpy as np
import pytest

from models import Curves, InputError
from runs import load_scenario
from tests.helpers import curve_overrides, power_w, rate_mbps

SCENARIO = load_scenario()
CURVES = Curves(SCENARIO)


@pytest.mark.parametrize("wind_mps", [0, 30])
def test_power_is_that_of_the_airspeed_down_to_hover(wind_mps):
    curves = Curves(load_scenario("default", {"airspace.wind_mps": wind_mps}))
    speeds_mps = np.linspace(0, 55, 12).reshape(3, 4)
    assert curves.power_w(speeds_mps) == pytest.approx(power_w(SCENARIO.uav, speeds_mps), rel=1e-9)
    assert curves.power_w(0) == pytest.approx(580.65 + 790.6715)


@pytest.mark.parametrize(("link", "height_m"), [("gn_bs", 80), ("gn_uav", 200), ("uav_bs", 120)])
def test_each_link_follows_the_channel_equations_at_its_own_height(link, height_m):
    distances_m = [0, 130, 700, 2000]
    expected = rate_mbps(SCENARIO.channel, distances_m, height_m)
    assert CURVES.throughput_mbps(link, distances_m) == pytest.approx(expected, rel=1e-4)


def test_a_measured_curve_gives_the_throughput_and_the_direct_delay(tmp_path):
    measured = curve_overrides(tmp_path, [0, 400, 800, 1000], [8, 2, 0, 0], ["gn_bs"])
    curves = Curves(load_scenario("default", measured))
    assert curves.throughput_mbps("gn_bs", 200) == pytest.approx(math.sqrt(8 * 2))
    assert curves.throughput_mbps("gn_bs", 900) == 0
    assert curves.direct_delay_s([0, 200, 900]) == pytest.approx([10 / 8, 10 / 4, math.inf])
    assert curves.direct_delay_s(400, payload_mbit=3) == pytest.approx(1.5)


def test_a_number_gives_a_plain_float():
    values = CURVES.power_w(9), CURVES.throughput_mbps("gn_uav", 9), CURVES.direct_delay_s(9)
    assert set(map(type, values)) == {float}


@pytest.mark.parametrize(
    ("call", "arguments", "words"),
    [
        (Curves, ["default"], "load_scenario"),
        (CURVES.power_w, [[10, 56]], "from 0 to 55, not 56.*uav.max_speed_mps"),
        (CURVES.power_w, [math.nan], "not nan$"),
        (CURVES.power_w, ["20"], "real number"),
        (CURVES.throughput_mbps, ["power", 10], "gn_bs, gn_uav or uav_bs"),
        (CURVES.throughput_mbps, ["gn_bs", 1e5], "cell.radius_m"),
        (CURVES.direct_delay_s, [-1], "not -1$"),
        (CURVES.direct_delay_s, [300 + 400j], "real number"),
        (CURVES.direct_delay_s, [10, 0], "payload_mbit must be one number above 0"),
    ],
)
def test_bad_input_is_named(call, arguments, words):
    with pytest.raises(InputError, match=words):
        call(*arguments)
