"""Policies, and every way of flying, among buildings."""

import pickle
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import shapely

from models import InputError, Relay, load_policy, save_policy
from models.decisions.grids.nodes import stand_ins
from models.files.scenarios import changed_scenario
from models.physics.curves import physics_of
from models.site import nodes_of
from runs import load_scenario
from runs import simulate as simulate_command
from runs import sweep as sweep_command
from runs import trajectory as trajectory_command
from runs.examples.controllers import FollowDemand
from solvers import Method, RelaySolver, Resources, Solver, simulate, sweep
from solvers.tables.batch import Job
from tests.cities import PlainCity, city_scenario, random_buildings
from tests.helpers import TINY, TINY_FLAGS, printed_json, run_record
from tests.skies import margin_m
from tests.solvers.flight.audit import DIRECT, FORWARD, assert_flights_cost_what_they_say
from tests.solvers.flight.test_channels import requests

pytestmark = pytest.mark.filterwarnings("ignore::models.errors.InputNote")
BUILDINGS = random_buildings(np.random.default_rng(3))
NODES_M = np.array([300 + 40j, 250 + 170j, 180 - 260j, -120 + 310j, 9 + 5j])
QUEUE = Method(table="continuous", when_busy="queue")


@pytest.fixture(scope="module")
def planned(tmp_path_factory, cache):
    folder = tmp_path_factory.mktemp("city")
    np.savetxt(nodes := folder / "nodes.csv", np.c_[NODES_M.real, NODES_M.imag], header="x_m y_m")
    scenario = city_scenario(folder, BUILDINGS, traffic__nodes=nodes, traffic__requests_per_min=1)
    (policy,) = sweep(scenario, [2000], QUEUE, Resources(cache=cache)).policies
    save_policy(policy, folder / "policy.nc")
    (folder / "city.geojson").unlink()  # the policy holds them
    return load_policy(folder / "policy.nc"), folder / "policy.nc"


def assert_no_bit_is_early(scenario, flown):
    plain, log = PlainCity(scenario, BUILDINGS), flown.log
    moved = np.zeros((len(log.delay_s), 3))
    for grant in flown.grants:
        gn_m, span_s = log.requests.gn_m[grant.request], (grant.began_s, grant.ended_s)
        if grant.hop == DIRECT:
            direct_s = plain.direct_s(gn_m, mast_m=2000 * (flown.baseline == "hap"))
            moved[grant.request, DIRECT] += 10 * np.ptp(span_s) / direct_s
        else:
            uav, peer_m = flown.uavs[grant.uav - 1], 0j if grant.hop == FORWARD else gn_m
            moved[grant.request, grant.hop] += plain.moved_mbit(
                peer_m, uav.track_s, uav.track_m, *span_s
            )
    assert moved[~log.relayed, DIRECT] == pytest.approx(10, rel=1e-3)
    assert (moved[log.relayed, 1:] > 9.85).all()
    assert all(margin_m(uav.track_m, plain.tall()) > -0.02 for uav in flown.uavs)
    assert_flights_cost_what_they_say(scenario, flown)


def test_a_site_is_planned_on_its_own_nodes_and_flies_as_predicted(planned):
    policy, solver = planned[0], RelaySolver(planned[0].scenario)
    post_m, plain = complex(*policy.posts_xy_m[0]), PlainCity(policy.scenario, BUILDINGS)

    def least_s(uav_m):
        relays = (
            Relay(
                abs(uav_m),
                abs(gn_m),
                np.angle(gn_m, deg=True),
                None,
                uav_deg=np.angle(uav_m, deg=True),
            )
            for gn_m in NODES_M
        )
        relays_s = [solver.fly(relay).delay_s for relay in relays]
        return np.minimum(relays_s, list(map(plain.direct_s, NODES_M))).mean()

    assert policy.share.points_m == pytest.approx(NODES_M)
    assert policy.prediction.delay_s == pytest.approx(least_s(post_m), rel=0.03)
    assert least_s(post_m) < 0.97 * least_s(0j)
    lone = simulate(policy, requests(1000 * np.arange(5), NODES_M))
    assert lone.delay_s.value == pytest.approx(least_s(post_m), rel=0.01)


def test_a_queue_admits_by_direct_delay_and_not_by_radius(planned):
    policy, plain = planned[0], PlainCity(planned[0].scenario, BUILDINGS)
    above_s = policy.queue.admission.above_s
    places_m = np.random.default_rng(0).uniform(-120, 120, 120).view(complex)
    is_admitted = np.array([policy.admits((each.real, each.imag), 0) for each in places_m])
    assert is_admitted.tolist() == [plain.direct_s(each) >= above_s for each in places_m]
    assert not policy.admits((9, 5), 0)
    assert abs(places_m[is_admitted]).min() < abs(places_m[~is_admitted]).max(initial=np.inf)


@pytest.mark.parametrize(
    "how",
    [
        {"when_busy": "bs"},
        {"when_busy": "queue"},
        {"when_busy": "tour"},
        {"controller": FollowDemand()},
        *({"baseline": name} for name in ("bs", "hap", "static", "circle")),
    ],
    ids=lambda how: str(*how.values())[:8],
)
def test_every_way_of_flying_moves_only_the_bits_that_its_places_allow(how, planned):
    busy = {"swarm.uavs": 2, "channel.count": 3}
    scenario = changed_scenario(planned[0].scenario, busy)
    given = requests([0, 1, 2, 4, 30, 31], np.r_[NODES_M, -200 - 150j])
    flown = simulate(planned[0].flown_in(scenario), given, **how)
    assert_no_bit_is_early(scenario, flown)
    if how.get("when_busy") in ("queue", "tour"):
        assert flown.log.delay_s.max() < 90


def test_the_environment_says_what_is_in_sight_and_its_expert_keeps_up(planned):
    policy, plain = planned[0], PlainCity(planned[0].scenario, BUILDINGS)
    env = gymnasium.make("solvers.environment:UavRelay-v0", policy=policy, step_s=0.25).unwrapped
    given, seen = requests([0, 3, 60, 120], NODES_M[:4]), []
    _, info = env.reset(seed=0, options={"requests": given})
    while not info:
        observation, *_, info = env.step(env.expert_action())
        seen += [observation] * int(observation[4])
    seen = np.array(seen, float)
    uav_m, gn_m = 440 * seen[:, :4].copy().view(complex).T
    expected = [
        plain.uav_sees(gn, np.array([uav]), 4.9)[0] for uav, gn in zip(uav_m, gn_m, strict=True)
    ]
    assert np.mean(seen[:, 9] == expected) > 0.98 and 0.1 < seen[:, 9].mean() < 0.9
    flown_s = simulate(policy, given).all_request_delay_s.value
    assert info["all_request_delay_s"] == pytest.approx(flown_s, rel=0.05)
    assert_no_bit_is_early(policy.scenario, env.simulation())


def test_a_sample_is_of_nodes_and_gives_a_light_well_its_own_weight(tmp_path):
    block = shapely.box(100, -150, 300, 150)
    ground_m = nodes_of(load_scenario("quick", {"cell.radius_m": 400})).gn_m
    well_m = ground_m[np.abs(ground_m - 200).argmin()]
    scenario = city_scenario(
        tmp_path, [(block - shapely.Point(well_m.real, well_m.imag).buffer(1), 40)]
    )
    nodes = nodes_of(scenario)
    points_m, weight = stand_ins(physics_of(scenario), nodes, 20)
    assert np.isin(points_m, nodes.gn_m).all() and weight.sum() == pytest.approx(1)
    assert weight[points_m == well_m].tolist() == [1 / len(nodes.gn_m)]
    assert weight @ np.abs(points_m) == pytest.approx(np.abs(nodes.gn_m).mean(), rel=0.04)


def test_the_even_disc_flies_within_its_stated_error(tmp_path, cache, capfd):
    flags = "--table=continuous", "--p-avg=1000", f"--cache={cache}", f"--out={tmp_path}"
    assert sweep_command.main(["city", *TINY_FLAGS, *flags, "--workers=1", "--explain"]) == 0
    assert "sample of" in capfd.readouterr().out and (tmp_path / "site-map.png").exists()
    flown = printed_json(capfd, simulate_command, tmp_path / "policy-1000.nc", "--requests", 60)
    (error_s,), predicted_s = run_record(tmp_path)["grid_errors_s"], flown["predicted"]["delay_s"]
    assert abs(flown["delay_s"] - predicted_s) < error_s < 0.25 * predicted_s


def test_buildings_enter_the_cache_key_by_their_content(tmp_path):
    def key(buildings, **settings):
        return Job(city_scenario(tmp_path, buildings, **settings), Solver()).key

    low = [(shape, min(top, 40)) for shape, top in BUILDINGS]
    higher = [(shape, top + 1) for shape, top in low]
    assert key(low) == key([*low[::-1], (shapely.box(5000, 0, 5020, 20), 9)])
    assert (
        len(
            {key(low), key(higher), key(low, buildings__margin_m=4), key(low, buildings__file=None)}
        )
        == 4
    )


def test_a_worker_can_be_sent_the_policy(planned):
    policy = planned[0]
    policy.decide(policy.posts_xy_m[0], (300, 40))
    assert pickle.loads(pickle.dumps(policy)).decide((0, 0), (300, 40)) == policy.decide(
        (0, 0), (300, 40)
    )


def test_a_policy_keeps_its_buildings_and_one_without_may_be_given_some(planned, cache, capfd):
    assert simulate_command.main([str(planned[1]), "--set", "buildings.file=none"]) == 2
    assert "run a new sweep" in capfd.readouterr().err
    city = load_scenario("city", TINY)
    with pytest.raises(InputError, match="--admit-beyond"):
        sweep(city, [1000], replace(QUEUE, admit_beyond_m=100))
    open_air = changed_scenario(city, {"buildings.random": None})
    (unaware,) = sweep(
        open_air, [1000], Method(table="continuous"), Resources(cache=cache)
    ).policies
    hidden_m = 22.4 + 60j + 22.4j
    among, without = (
        simulate(unaware.flown_in(each), requests([0], [hidden_m])) for each in (city, open_air)
    )
    assert among.log.delay_s[0] != pytest.approx(without.log.delay_s[0], rel=0.1)


def test_a_relays_picture_shows_sight_and_a_hidden_gn_is_named(tmp_path, caplog):
    well = [(shapely.box(180, -20, 220, 20) - shapely.box(199, -1, 201, 1), 40), *BUILDINGS]
    scenario = city_scenario(tmp_path, well)
    flags = [f"--set=cell.{key}={value}" for key, value in scenario.cell if value is not None]
    flags += [f"--set=buildings.file={tmp_path / 'city.geojson'}", "--uav", "0"]
    assert trajectory_command.main([*flags, "--gn", "200", "0"]) == 0
    assert "200 m east and 0 m north is never in sight" in caplog.text
    flags.append("--set=uav.height_m=100")
    assert trajectory_command.main([*flags, "--gn", "300", "90", f"--plot={tmp_path}/a.svg"]) == 0
    drawn = (tmp_path / "a.svg").read_text()
    assert all(name in drawn for name in ("GN in sight", "BS out of sight", "buildings of"))
