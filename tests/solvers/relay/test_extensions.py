"""A user's constraints reach every relay and every policy, and are checked on the flown path."""

from functools import partial

import numpy as np
import pyomo.environ as pyo
import pytest

from models import InputError, Relay, load_policy, poisson_requests, save_policy
from models.decisions.tables.table import Status
from runs import examples, load_scenario, trajectory
from solvers import Method, Pilot, Resources, simulate, solve_relay, sweep
from solvers.relay.errors import InfeasibleError
from solvers.relay.solver import RelaySolver
from tests.helpers import SOLVERS, TINY, assert_flyable, printed_json, uav_links

SCENARIO = load_scenario("quick", TINY | {"grid.tradeoff_steps": 2})
RELAYS = [Relay(250, 800, 90, 125, 0), Relay(1000, 500, 0, None, 0.3), Relay(0, 700, 0, 900, 0.1)]


def finely(flight, relay, until_s=np.inf):
    """Distance from the GN and ground speed at 20,000 moments."""
    t_s = np.linspace(0, min(flight.delay_s, until_s), 20_002)[1:-1]
    away_m = abs(np.interp(t_s, flight.t_s, flight.points_m) - relay.gn_point_m)
    return away_m, flight.speed_mps[np.searchsorted(flight.t_s, t_s) - 1]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_stand_off_holds_along_the_whole_path(solver):
    flier = RelaySolver(SCENARIO, solver, extend=examples.stand_off)
    for relay in RELAYS[: 3 if solver == "ipopt" else 1]:
        flight = flier.fly(relay)
        assert finely(flight, relay)[0].min() == pytest.approx(100, abs=1)
        assert_flyable(
            SCENARIO, uav_links(SCENARIO), flight, relay.uav_m, relay.gn_point_m, relay.end_m
        )
    with pytest.raises(InfeasibleError, match="infeasible"):
        flier.fly(Relay(500, 550, 0, None))


def test_the_speed_near_the_gn_and_the_acceleration_are_limited():
    relay = RELAYS[0]
    flight = solve_relay(SCENARIO, relay, extend=examples.slow_near_gn).trajectory
    away_m, speed_mps = finely(flight, relay, flight.handover_s)
    limit_mps = np.sqrt(15**2 + (55**2 - 15**2) * (away_m / 300) ** 2)
    assert (speed_mps / limit_mps).max() == pytest.approx(1, abs=0.005)

    def hardest_mps2(flight):
        steps_s = np.diff(flight.t_s)
        change = abs(np.diff(np.diff(flight.points_m) / steps_s)) / (
            (steps_s[1:] + steps_s[:-1]) / 2
        )
        return change[np.diff(flight.arc) == 0].max()

    gentle = solve_relay(SCENARIO, relay, extend=partial(examples.gentle, most_mps2=1)).trajectory
    assert hardest_mps2(gentle) <= 1.001
    assert hardest_mps2(solve_relay(SCENARIO, relay).trajectory) > 2


def test_a_speed_cap_matches_the_airframes_and_its_cells_are_its_own(tmp_path):
    def swept(most_mps, workers=1):
        method = Method(table="continuous", extend=partial(examples.speed_cap, most_mps=most_mps))
        return sweep(SCENARIO, [2100], method, Resources(workers, tmp_path))

    capped = swept(25, workers=2)  # these relays cost over 1.5 times their initial_guesses
    slower = load_scenario("quick", TINY | {"uav.max_speed_mps": 25})
    expected_s = sweep(slower, [2100], Method(table="continuous")).policies[0].prediction.delay_s
    assert capped.policies[0].prediction.delay_s == pytest.approx(expected_s, rel=0.005)
    assert swept(25).nlp_solves == 0 < swept(50).nlp_solves


def test_cells_follow_the_data_that_an_extension_reads(tmp_path):
    limit = tmp_path / "most_mps.txt"

    def from_file(model):
        examples.speed_cap(model, most_mps=float(limit.read_text()))

    def delay_s(most_mps, extend, cache):
        limit.write_text(str(most_mps))
        scenario = load_scenario("quick", dict.fromkeys([*TINY, "grid.tradeoff_steps"], 1))
        method = Method(table="full", extend=extend)
        return (
            sweep(scenario, [2100], method, Resources(cache=cache)).policies[0].prediction.delay_s
        )

    quick_s, slow_s = (delay_s(most_mps, from_file, tmp_path) for most_mps in (50, 25))
    assert quick_s < slow_s == delay_s(25, partial(examples.speed_cap, most_mps=25), None)


def ends_near_the_bs(model):
    """With this, a relay cannot fly on from one end radius to another."""
    model.home = pyo.Constraint(expr=model.outbound.r_m[1] <= 100)


def test_infeasible_cells_are_no_failures_and_the_certificate_holds(tmp_path):
    scenario = load_scenario("quick", dict.fromkeys([*TINY, "grid.tradeoff_steps"], 1))
    full, found = (
        sweep(
            scenario, [990], Method(table=table, extend=ends_near_the_bs), Resources(cache=tmp_path)
        )
        for table in ("full", "on-demand")
    )
    assert (full.cells_failed, full.cells_infeasible) == (0, 10)
    assert (
        full.tables().status.sel(end_radius_m=1000, gn_angle_index=0) == Status.INFEASIBLE
    ).all()
    best_s, predicted = full.policies[0].prediction.delay_s, found.policies[0].prediction
    assert (
        predicted.dual_bound_s <= best_s * (1 + 1e-6) <= predicted.delay_s * 1.0004 < best_s * 1.001
    )

    save_policy(found.policies[0], tmp_path / "policy.nc")
    policy = load_policy(tmp_path / "policy.nc")
    with pytest.raises(InputError, match=f"--extend {__name__}:ends_near_the_bs"):
        Pilot(policy)
    with pytest.raises(InputError, match="not the code"):
        Pilot(policy, extend=examples.gentle)
    flown = simulate(policy, poisson_requests(scenario, 5), extend=f"{__name__}:ends_near_the_bs")
    assert flown.log.relayed.any()


def least_energy(model):
    model.objective.deactivate()
    model.frugal = pyo.Objective(expr=model.energy_j)


@pytest.mark.parametrize(
    ("extend", "message"),
    [
        (least_energy, "changes the objective"),
        (lambda model: model.cost_s.set_value(model.delay_s), "changes the objective"),
        (lambda model: model.gn_m.set_value(5), "sets a parameter"),
        (lambda model: model.approach.x.setub(model.gn_m.value / 100 + 1), "one relay's numbers"),
        (lambda model: model.nothing, "AttributeError"),
        ("nowhere:fence", "working folder"),
        ("runs.examples", "MODULE:FUNCTION"),
    ],
)
def test_an_extension_that_a_sweep_cannot_use_is_refused(extend, message):
    with pytest.raises(InputError, match=message):
        sweep(SCENARIO, [1000], Method(extend=extend))


def test_a_single_relay_may_have_another_objective(capfd):
    flags = ["--uav=250", "--gn", "800", "90", "--end=125", f"--extend={__name__}:least_energy"]
    expected = solve_relay(SCENARIO, Relay(250, 800, 90, 125, np.exp(-1))).trajectory  # w = 0
    assert printed_json(capfd, trajectory, *flags)["energy_j"] == pytest.approx(
        expected.energy_j, rel=1e-3
    )
