"""A drone and a radio from their data sheets, against closed forms."""

import math

import numpy as np
import pytest
from scipy.constants import Boltzmann, c, g

from models import InputError, Scenario
from models.errors import InputNote
from models.files.scenario_toml import scenario_toml
from models.files.scenarios import changed_scenario
from runs import load_scenario
from solvers import Method
from solvers.optimise import job_of
from tests.helpers import power_w

DRONE = {"airframe.mass_kg": 6, "airframe.rotors": 4, "airframe.rotor_diameter_m": 0.53}
DRONE |= {"uav.max_speed_mps": 23}
RADIO = {"channel.tx_power_dbm": 23, "channel.frequency_ghz": 2, "channel.noise_figure_db": 7}
SPEEDS_MPS = np.linspace(0, 23, 24)


def uav_of(**airframe):
    return load_scenario("quick", DRONE | {f"airframe.{k}": v for k, v in airframe.items()}).uav


def measured(folder, speed, power, heading="speed,power"):
    np.savetxt(
        path := folder / "power.csv", np.c_[speed, power], "%.10g", ",", header=heading, comments=""
    )
    return load_scenario("quick", {"airframe.power_curve": path, "uav.max_speed_mps": 23})


def test_the_papers_rotor_gives_the_default_constants_to_their_printed_digits():
    uav = uav_of(mass_kg=100 / g, rotors=1, rotor_diameter_m=math.sqrt(4 * 0.79 / math.pi))
    digits = {"blade_power_w": 2, "induced_power_w": 4, "parasite_coeff": 4}
    for key, count in (digits | {"tip_speed_mps": 3, "induced_speed_mps": 1}).items():
        assert round(getattr(uav, key), count) == getattr(Scenario().uav, key)


@pytest.mark.parametrize("seed", range(5))
def test_the_constants_follow_from_momentum_and_blade_drag(seed):
    rng = np.random.default_rng(seed)
    mass_kg, radius_m, density, drag_m2, solidity, drag, loss = rng.uniform(
        [1, 0.15, 0.9, 0.01, 0.03, 0.01, 0], [8, 0.3, 1.3, 0.1, 0.1, 0.02, 0.4]
    ).tolist()
    rotors, spin_per_s = int(rng.integers(1, 9)), 600
    uav = uav_of(
        mass_kg=mass_kg, rotors=rotors, rotor_diameter_m=2 * radius_m, air_density_kg_m3=density,
        drag_area_m2=drag_m2, solidity=solidity, profile_drag_coeff=drag, induced_correction=loss,
        tip_speed_mps=spin_per_s * radius_m,
    )  # fmt: skip
    # Each rotor throws air down at twice its induced speed, and so carries its share of the weight.
    flow_kg_per_s = rotors * density * math.pi * radius_m**2 * uav.induced_speed_mps
    wake_mps = 2 * uav.induced_speed_mps
    assert flow_kg_per_s * wake_mps == pytest.approx(mass_kg * g, rel=1e-6)
    wake_w = flow_kg_per_s * wake_mps**2 / 2
    assert uav.induced_power_w == pytest.approx((1 + loss) * wake_w, rel=2e-6)
    # The drag of each strip of blade, times its speed.
    strips_m, chords_m = (np.arange(2000) + 0.5) * radius_m / 2000, solidity * math.pi * radius_m
    strips_w = density / 2 * (spin_per_s * strips_m) ** 3 * drag * chords_m * radius_m / 2000
    assert uav.blade_power_w == pytest.approx(rotors * strips_w.sum(), rel=1e-6)
    assert uav.parasite_coeff == pytest.approx(density * drag_m2 / 2, rel=1e-6)


def test_hover_power_grows_as_mass_to_the_three_halves():
    assert power_w(uav_of(mass_kg=8), 0) / power_w(uav_of(mass_kg=2), 0) == pytest.approx(8)


def test_a_measured_hover_power_scales_the_whole_curve():
    theory_w, scaled_w = (power_w(uav, SPEEDS_MPS) for uav in (uav_of(), uav_of(hover_w=600)))
    assert scaled_w == pytest.approx(theory_w * 600 / theory_w[0], rel=1e-6)


def test_a_change_of_mass_beside_a_measured_hover_power_gets_a_note():
    scenario = load_scenario("quick", DRONE | {"airframe.hover_w": 600})
    with pytest.warns(InputNote, match="still takes airframe.hover_w = 600"):
        changed_scenario(scenario, {"airframe.mass_kg": 7})


def test_the_radio_gives_the_snr_of_friis_over_thermal_noise():
    scenario = load_scenario("quick", RADIO)
    assert round(scenario.channel.snr_at_1m_db, 1) == 84.5
    changes = {"channel.bandwidth_mhz": 20, "channel.antenna_gain_db": 3}
    received_w = 10**2.3 / 1e3 * 10**0.3 * (c / 2e9 / (4 * math.pi)) ** 2
    snr = received_w / (Boltzmann * 290 * 20e6 * 10**0.7)
    snr_db = changed_scenario(scenario, changes).channel.snr_at_1m_db
    assert snr_db == pytest.approx(10 * math.log10(snr), abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (DRONE | {"airframe.mass_kg": 0}, "airframe.mass_kg must be a number from"),
        (DRONE | {"airframe.rotors": 2.5}, "airframe.rotors must be a whole number"),
        (DRONE | {"airframe.hover_w": 300}, "hover_w = 300 is below the 307 W"),
        (DRONE | {"airframe.rotor_diameter_m": 21}, "rotor_diameter_m, which is in metres"),
        (DRONE | {"airframe.mass_kg": 6000}, "faster than sound"),
        (DRONE | {"uav.blade_power_w": 580.65}, "airframe.mass_kg would set uav.blade_power_w"),
        (RADIO | {"channel.snr_at_1m_db": 40}, "tx_power_dbm would set channel.snr_at_1m_db"),
        (RADIO | {"channel.tx_power_dbm": -50, "channel.frequency_ghz": 60}, "would give"),
        ({"airframe.mass_kg": 6}, "needs airframe.rotors, airframe.rotor_diameter_m"),
        ({"airframe.hover_w": 600}, "airframe.hover_w needs airframe.mass_kg"),
        ({"channel.frequency_ghz": 2}, "needs channel.tx_power_dbm, channel.noise_figure_db"),
        ({"airframe.battery_wh": 0}, "airframe.battery_wh must be a number from"),
    ],
)
def test_nonsense_half_a_form_and_both_forms_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        load_scenario("quick", settings)


def test_a_printed_scenario_reads_back_and_its_constants_share_the_cache(tmp_path):
    scenario = load_scenario("quick", DRONE | RADIO | {"airframe.battery_wh": 350})
    (tmp_path / "again.toml").write_text(printed := scenario_toml(scenario))
    assert load_scenario(tmp_path / "again.toml") == scenario
    assert f"{power_w(scenario.uav, 0):.2f} W" in printed and "P_min, at V_min of" in printed

    derived = [line.split() for line in printed.splitlines() if "# derived" in line]
    typed = {f"{'channel' if 'snr' in key else 'uav'}.{key}": v for _, key, _, v, *_ in derived}
    by_hand = load_scenario("quick", typed | {"uav.max_speed_mps": 23})
    heavier = changed_scenario(scenario, {"airframe.mass_kg": 6.01})
    key, *others = (job_of(each, Method()).key for each in (scenario, by_hand, heavier))
    assert [other == key for other in others] == [True, False]


def test_dropping_a_data_sheet_brings_the_default_constants_back():
    dropped = dict.fromkeys([*RADIO, *(key for key in DRONE if "airframe" in key)])
    plain = load_scenario("quick", {"uav.max_speed_mps": 23})
    assert changed_scenario(load_scenario("quick", DRONE | RADIO), dropped) == plain


@pytest.mark.parametrize(
    ("heading", "speed_mps", "unit_w"),
    [
        ("speed,power", 1, 1),
        ("Airspeed (km/h),Power (kW)", 1 / 3.6, 1e3),
        ("speed (mph),power\nmph,W", 0.44704, 1),
        ("v_kt,p_w", 0.514444, 1),
    ],
)
def test_a_fit_recovers_the_curve_that_made_the_table(tmp_path, heading, speed_mps, unit_w):
    true_w = power_w(uav_of(tip_speed_mps=110, drag_area_m2=0.05), SPEEDS_MPS)
    scenario = measured(tmp_path, SPEEDS_MPS[::2] / speed_mps, true_w[::2] / unit_w, heading)
    assert power_w(scenario.uav, SPEEDS_MPS) == pytest.approx(true_w, rel=1e-3)


def test_the_reported_error_is_that_of_the_constants_in_use(tmp_path):
    noise = 1 + 0.02 * np.random.default_rng(0).standard_normal(len(SPEEDS_MPS))
    scenario = measured(tmp_path, SPEEDS_MPS, noisy_w := noise * power_w(uav_of(), SPEEDS_MPS))
    errors, fit = power_w(scenario.uav, SPEEDS_MPS) / noisy_w - 1, scenario.airframe.power_curve
    assert (fit.rms_error, fit.worst_error) == pytest.approx(
        (np.sqrt(np.mean(errors**2)), abs(errors).max()), rel=1e-3
    )
    assert 0.01 < fit.rms_error < np.sqrt(np.mean((1 / noise - 1) ** 2))


@pytest.mark.parametrize(
    ("rows", "heading", "message"),
    [
        ((SPEEDS_MPS, 500 + 200 * np.sin(SPEEDS_MPS)), "speed,power", r"off by .* limits are 5%"),
        ((SPEEDS_MPS[:4], [500] * 4), "speed,power", "5 or more speeds"),
        ((SPEEDS_MPS, SPEEDS_MPS), "speed,power", "a power is 0"),
        ((SPEEDS_MPS, 500 + SPEEDS_MPS), "speed,power (hp)", r"power \(hp\)"),
    ],
)
def test_a_poor_fit_or_a_doubtful_table_is_refused(tmp_path, rows, heading, message):
    with pytest.raises(InputError, match=message):
        measured(tmp_path, *rows, heading)


def test_a_curve_beside_a_mass_is_refused_and_a_short_one_gets_a_note(tmp_path):
    with pytest.warns(InputNote, match=r"ends at 15 m/s.*extrapolated to 23"):
        scenario = measured(tmp_path, SPEEDS_MPS[:16], power_w(uav_of(), SPEEDS_MPS[:16]))
    with pytest.raises(InputError, match=r"power_curve is the whole curve, so airframe.mass_kg"):
        changed_scenario(scenario, DRONE)
