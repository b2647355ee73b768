"""The commands among zones and in wind: stored files, changed settings, the track and the map."""

import json
import shutil

import geojson
import numpy as np
import pytest
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pyproj import Proj
from shapely.geometry import shape

from models import InputError, load_policy
from models.files.scenarios import flown_scenario
from models.zones import obstacles_of
from runs import load_scenario, scenario, simulate, sweep, trajectory
from runs.plots.airspace import draw_map
from runs.plots.style import new_figure
from solvers import Method, Resources
from solvers.optimise import Sweeper
from solvers.studies import checked_cases
from tests.helpers import TINY_FLAGS, csv_rows, power_w, printed_json
from tests.runs.test_geojson import SWARM
from tests.runs.test_pictures import MAP, V_MIN_MPS, columns, line, panels, points_m
from tests.skies import BS, feature, margin_m, sky_scenario, zones_file

BLOCK, POND = shapely.box(150, -200, 300, 150), (shapely.Point(-300, 300), 90)
FIELD = shapely.box(-800, -800, 950, 800)
WIND_MPS = 10j  # from the south


@pytest.fixture(scope="module")
def figures():
    """Each figure that a command draws, in place of its file's contents."""
    kept = {}

    def keep(figure, _kind):
        kept[name := str(len(kept))] = figure
        return name.encode()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("runs.plots.style.encoded", keep)
        yield lambda path: kept[path.read_text()]


@pytest.fixture(scope="module")
def sky(tmp_path_factory):
    """The flags for two zones, a shed that the UAV clears, a fence and a wind."""
    folder = tmp_path_factory.mktemp("sky")
    zones = feature(BLOCK, name="block"), feature(POND[0], name="$pond$", radius=POND[1])
    shed = feature(shapely.box(0, 500, 50, 550), height=150)
    settings = BS | {
        "airspace.zones": zones_file(folder, *zones, shed),
        "airspace.fence": zones_file(folder, feature(FIELD), name="field.geojson"),
        "airspace.wind_mps": 10,
        "airspace.wind_from_deg": 180,
    }
    return [f"--set={key}={value}" for key, value in settings.items()]


@pytest.fixture(scope="module")
def planned(sky, figures, cache, tmp_path_factory):
    """A study of two sites, whose files are then deleted. Gives the folder of the first."""
    folder = tmp_path_factory.mktemp("planned")
    for name in "ab":
        (folder / "in" / name).mkdir(parents=True)
        (folder / "in" / name / "site.csv").write_text("x_m,y_m\n700,50\n600,-150\n")
    zones = shutil.copy(sky[2].rpartition("=")[2], folder / "in")
    flags = [*sky, f"--set=airspace.zones={zones}", *TINY_FLAGS, "--table=continuous"]
    flags += ["--vary", "traffic.nodes", *map(str, sorted(folder.glob("in/*/site.csv")))]
    more = "--p-avg=1300", f"--out={folder}/out", f"--cache={cache}", "--workers=1"
    assert sweep.main(["quick", *flags, *more]) == 0
    shutil.rmtree(folder / "in")
    return next(folder.glob("out/1-*"))


def test_shared_files_hold_the_zones_and_the_route_but_no_path(planned, tmp_path_factory):
    policy = load_policy(planned / "policy-1300.nc")
    assert [each.name for each in obstacles_of(policy.scenario)] == ["block", "$pond$", "the fence"]
    assert policy.scenario.summary()["airspace"]["fence"] == "field.geojson"
    tables = xr.load_dataset(planned / "tables.nc")
    assert (tables.format_version, xr.load_dataset(planned / "policy-1300.nc").format_version) == (
        4,
        5,
    )
    assert tables.route_m.values[0] @ [1, 1j] == pytest.approx(policy.share.route_m)
    assert "along the route" in tables.uav_radius_m.long_name
    assert tables.uav_radius_m.max() == pytest.approx(abs(np.diff(policy.share.route_m)).sum())
    names = [row["traffic.nodes"] for row in csv_rows(planned.parent / "study.csv")]
    assert names == ["a/site.csv", "b/site.csv"]
    private = str(tmp_path_factory.getbasetemp()).encode()
    assert not [
        path
        for path in planned.parent.rglob("*.*")
        if path.is_file() and private in path.read_bytes()
    ]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("cell.bs_lon", 8.31),
        ("cell.radius_m", 5000),
        ("uav.height_m", 120),
        ("airspace.clearance_m", 30),
        ("airspace.clearance_m", 3000),
        ("airspace.zones", "none"),
    ],
)
def test_a_policy_refuses_by_name_what_would_change_its_zones(planned, key, value):
    policy = load_policy(planned / "policy-1300.nc")
    with pytest.raises(InputError, match=f"{key}.*new sweep"):
        policy.flown_in(flown_scenario(policy.scenario, {key: value}))


def test_a_policy_takes_what_leaves_its_zones_alone(planned):
    policy = load_policy(planned / "policy-1300.nc")
    changes = {"airspace.wind_mps": 3, "uav.height_m": 180, "cell.crs": "EPSG:2056"}
    flown = policy.flown_in(flown_scenario(policy.scenario, changes)).scenario
    assert flown.airspace.wind_mps == 3 and obstacles_of(flown) == obstacles_of(policy.scenario)


def test_a_study_finds_what_binds_in_each_case():
    town = load_scenario("town")
    vary = {
        "airspace.zones": [town.airspace.zones.source, "none"],
        "airspace.clearance_m": [10, 160],
        "airspace.wind_mps": [3],
    }
    cases = checked_cases(
        Sweeper([], Method(), Resources()), town, vary | {"traffic.nodes": ["none"]}
    )
    assert [len(obstacles_of(case.scenario)) for case in cases] == [4, 5, 0, 0]
    assert {case.scenario.airspace.wind_mps for case in cases} == {3}


def test_the_printed_scenario_finds_its_zones_from_anywhere(tmp_path, capfd):
    assert scenario.main(["town"]) == 0
    printed = capfd.readouterr()
    assert "town.geojson: 5 zone(s); 4 bind, 1 below the UAV" in printed.err
    (tmp_path / "my.toml").write_text(printed.out)
    assert load_scenario(tmp_path / "my.toml") == load_scenario("town")


def test_the_track_keeps_clear_of_added_zones_and_gives_the_power(sky, tmp_path, capfd):
    (tmp_path / "trace.csv").write_text("time_s,x_m,y_m\n500,700,0\n510,-500,500\n600,600,-200\n")
    flags = f"--trace={tmp_path}/trace.csv", f"--track={tmp_path}/track.csv", "--when-busy=tour"
    flown = printed_json(capfd, simulate, SWARM, *sky, *flags)
    number, t_s, x_m, y_m = columns(tmp_path / "track.csv", "uav", "t_s", "x_m", "y_m")
    for uav, reported_w in enumerate(flown["uav_power_w"], start=1):
        own_s, own_m = t_s[number == uav], (x_m + 1j * y_m)[number == uav]
        assert own_s[0] == 500 and margin_m(own_m, [BLOCK, POND], FIELD) > -0.02
        airspeed_mps = abs(np.diff(own_m) / np.diff(own_s) - WIND_MPS).clip(V_MIN_MPS)
        powers_w = power_w(load_scenario().uav, airspeed_mps)
        assert np.average(powers_w, weights=np.diff(own_s)) == pytest.approx(reported_w, rel=1e-4)


def test_the_track_overwrites_no_file_in_use(planned, tmp_path, capfd):
    zones, both = zones_file(tmp_path), tmp_path / "both.csv"
    for flags in ([zones], [planned / "policy-1300.nc"], [both, "--csv", both]):
        assert simulate.main(list(map(str, [planned / "policy-1300.nc", "--track", *flags]))) == 2
        assert "--track would overwrite" in capfd.readouterr().err


def test_the_geojson_has_the_zones_their_clearance_and_the_wind(planned, figures, tmp_path):
    files = f"--geojson={tmp_path}/map.geojson", f"--plot={tmp_path}/run.png"
    assert simulate.main([str(planned / "policy-1300.nc"), "--requests=2", *files]) == 0
    assert has_the_sky(panels(figures(tmp_path / "run.png"))[MAP])
    collection = geojson.loads((tmp_path / "map.geojson").read_text())
    assert collection.is_valid and collection.features[0].properties["wind_from_deg"] == 180
    project, found = Proj(proj="aeqd", lat_0=47.1, lon_0=8.3, ellps="WGS84"), {}
    for each in json.loads((tmp_path / "map.geojson").read_text())["features"]:
        key = each["properties"]["kind"], each["properties"].get("name")
        found[key] = shapely.transform(shape(each["geometry"]), project, interleaved=False)
    for key, expected in (
        (("zone", "block"), BLOCK),
        (("clearance", "block"), BLOCK.buffer(10)),
        (("clearance", "$pond$"), POND[0].buffer(100)),
    ):
        assert found[key].hausdorff_distance(expected) < 0.2 and found[key].exterior.is_ccw
    (hole,) = found["beyond_fence", "the fence"].interiors
    assert hole.hausdorff_distance(FIELD.exterior) < 0.05


def test_a_zone_is_cut_at_the_antimeridian(tmp_path):
    across = shapely.box(179.998, 0.003, -179.998, 0.005)
    (tmp_path / "zone.json").write_text(shapely.to_geojson(across))
    settings = "cell.bs_lat=0", "cell.bs_lon=179.999", f"airspace.zones={tmp_path}/zone.json"
    flags = "--requests=1", f"--geojson={tmp_path}/map.json", *(f"--set={s}" for s in settings)
    assert simulate.main([str(SWARM), *flags]) == 0
    zone = json.loads((tmp_path / "map.json").read_text())["features"][-2]
    halves = shapely.box(179.998, 0.003, 180, 0.005) | shapely.box(-180, 0.003, -179.998, 0.005)
    assert shape(zone["geometry"]).hausdorff_distance(halves) < 1e-6


def test_the_animation_is_drawn_over_the_zones(planned, figures, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(Axes, "draw_artist", lambda axes, _: shown.append(has_the_sky(axes)))
    monkeypatch.setattr("runs.plots.animation._FRAMES", 1)
    flags = "--requests=1", f"--plot={tmp_path}/run.gif"
    assert simulate.main([str(planned / "policy-1300.nc"), *flags]) == 0
    assert set(shown) == {True}


def has_the_sky(axes):
    names = {text.get_text() for text in axes.texts}
    drawn = {patch.get_label() for patch in axes.patches}
    return {"block", "wind 10 m/s from 180°"} <= names and "beyond the fence" in drawn


def test_a_map_fills_each_zone_and_its_arrow_points_with_the_wind():
    yard = shapely.box(-600, -600, -200, -200) - shapely.box(-500, -500, -300, -300)
    axes = (figure := new_figure(4, 4)).subplots()
    draw_map(axes, sky_scenario([yard, POND], FIELD, wind_mps=5.0, wind_from_deg=270.0), "")
    axes.grid(False)
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3]

    def is_white(*xy_m):
        column, row = axes.transData.transform(xy_m).astype(int)
        return pixels[row, column].min() == 255

    assert is_white(-400, -400) and is_white(500, 0) and is_white(-300, 150)
    assert not (is_white(-550, -250) or is_white(-300, 250) or is_white(0, -900))
    (margin,) = (each for each in axes.patches if each.get_label() == "clearance of 10 m")
    kept_out = shapely.union_all([yard, POND[0].buffer(POND[1], 64), FIELD.exterior])
    corners = shapely.points([xy for xy in margin.get_path().vertices if max(abs(xy)) < 990])
    assert shapely.distance(corners, kept_out) == pytest.approx(10, abs=0.1)
    (arrow,) = (each for each in axes.texts if not each.get_text())
    assert np.sign(complex(*arrow.xy) - complex(*arrow.xyann)) == pytest.approx(1)


def test_a_sweeps_pictures_show_the_route(planned, figures):
    share = load_policy(planned / "policy-1300.nc").share
    (axes,) = figures(planned / "site-map.png").axes
    assert has_the_sky(axes)
    assert points_m(line(axes, "waiting route")) == pytest.approx(share.route_m)
    _, time = figures(planned / "waiting-policy.png").axes
    assert time.get_xlabel() == "distance along the route (m)"
    assert time.lines[0].get_xdata()[-1] == pytest.approx(abs(np.diff(share.route_m)).sum())


def test_a_relays_picture_has_its_ends_and_its_airspeed(sky, figures, tmp_path, capfd):
    flags = "--uav", 100, 90, "--gn", 700, 0, "--end", 200, -90, f"--plot={tmp_path}/relay.png"
    path = printed_json(capfd, trajectory, *sky, *flags)["path"]
    shown = panels(figures(tmp_path / "relay.png"))
    assert has_the_sky(shown[MAP])
    ends_m = [points_m(line(shown[MAP], name))[0] for name in ("start", "end")]
    assert ends_m == pytest.approx([100j, -200j], abs=1e-3)
    (stairs,) = shown["", "speed (m/s)"].patches
    velocity_mps = np.diff(points_m(np.array([path["x_m"], path["y_m"]]))) / np.diff(path["t_s"])
    airspeed_mps = abs(velocity_mps - WIND_MPS).clip(V_MIN_MPS)
    assert stairs.get_data().values == pytest.approx(airspeed_mps, abs=0.01)
