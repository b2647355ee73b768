"""What each picture shows, against the command's result files and independent physics."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.axes import Axes
from pyproj import Geod

import runs
from models import load_policy
from runs import load_scenario, simulate, sweep, trajectory
from runs.plots.study import against_key_figure
from tests.helpers import TINY_FLAGS, csv_rows, power_w, rate_mbps, run_record

SCENARIO = load_scenario("quick")
UAV, BS_HEIGHT_M = SCENARIO.uav, SCENARIO.cell.bs_height_m
HEIGHTS_M = {
    "GN to BS": BS_HEIGHT_M,
    "GN to UAV": UAV.height_m,
    "UAV to BS": UAV.height_m - BS_HEIGHT_M,
}
SPEEDS_MPS = np.linspace(0, UAV.max_speed_mps, 5501)
V_MIN_MPS = SPEEDS_MPS[power_w(UAV, SPEEDS_MPS).argmin()]
W, D, MAP = "scheduled delay W (s)", "all-request delay D (s)", ("x (m)", "y (m)")


@pytest.fixture(scope="module")
def run(full_sweep, cache, tmp_path_factory):
    """Run a command in a new folder, and give that folder and its figures by file name."""

    def run(command, *flags):
        folder, figures = tmp_path_factory.mktemp("pictures"), []

        def keep(figure, _kind):
            figures.append(figure)
            return str(len(figures) - 1).encode()

        more = ["--out=.", f"--cache={cache}", "--workers=1"] if command is sweep else []
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            patch.setattr("runs.plots.style.encoded", keep)
            assert command.main([*map(str, flags), *more]) == 0
        drawn = [*folder.glob("*.png"), *folder.glob("*.gif")]
        return folder, {path.stem: figures[int(path.read_text())] for path in drawn}

    return run


@pytest.fixture(scope="module")
def plain(run):
    return run(sweep, "quick", "--table=full", "--p-avg", 1000, 950, 975)


@pytest.fixture(scope="module")
def queued(run):
    queue = "--when-busy=queue", "--room=2", "--admit-beyond=300"
    return run(sweep, "quick", "--table=full", "--p-avg", 950, 1500, *queue)


def panels(figure):
    """The axes by their labels, which name the units. Of two alike, the later is kept."""
    return {(axes.get_xlabel(), axes.get_ylabel()): axes for axes in figure.axes}


def lines(axes, label):
    """The x and y of each line with this label."""
    return [np.array(line.get_data(), float) for line in axes.lines if line.get_label() == label]


def line(axes, label):
    (only,) = lines(axes, label)
    return only


def points_m(data):
    return data[0] + 1j * data[1]


def columns(path, *names):
    return np.array([[row[name] for row in csv_rows(path)] for name in names], float)


def by_budget(folder, name):
    budget_w, values = columns(folder / "sweep.csv", "p_avg_w", name)
    return np.array([budget_w, values])[:, budget_w.argsort()]


def direct_delay_s(radius_m):
    return SCENARIO.traffic.payload_mbit / rate_mbps(SCENARIO.channel, radius_m, BS_HEIGHT_M)


def test_delay_against_power_is_the_table_beside_the_baselines(plain):
    folder, figures = plain
    close, scheduled, overall = figures["delay-power"].axes
    for axes, name, key in (
        (close, W, "delay_s"),
        (scheduled, W, "delay_s"),
        (overall, D, "all_request_delay_s"),
    ):
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("power budget (W)", name)
        assert line(axes, "optimal policy") == pytest.approx(by_budget(folder, key))
    radii_m = np.arange(2.5, 1000, 5)
    mean_direct_s = np.average(direct_delay_s(radii_m), weights=radii_m)
    assert line(scheduled, "BS only")[1] == pytest.approx(mean_direct_s, rel=1e-3)
    overhead_s = sum(
        10 / rate_mbps(SCENARIO.channel, 0, HEIGHTS_M[link])[0] for link in list(HEIGHTS_M)[1:]
    )
    least_s = np.average(np.minimum(direct_delay_s(radii_m), overhead_s), weights=radii_m)
    assert line(scheduled, "no-flight bound")[1] == pytest.approx(least_s, rel=1e-3)
    hovering = line(overall, f"hovering UAV, at {power_w(UAV, 0):.0f} W")
    assert hovering[1] == pytest.approx(run_record(folder)["baselines"][1]["all_request_delay_s"])


def test_a_queues_delay_is_drawn_beside_the_least_without_one(queued):
    folder, figures = queued
    close, _, overall = figures["delay-power"].axes
    assert close.get_ylabel() == overall.get_ylabel() == D
    with_queue = line(close, "optimal policy with a queue")
    assert with_queue == pytest.approx(by_budget(folder, "all_request_delay_s"))
    without_s = [row["all_request_delay_s"] for row in run_record(folder)["without_queue"]]
    assert line(overall, "with no queue")[1] == pytest.approx(without_s)


def test_the_curves_are_the_papers_equations(plain):
    shown = panels(plain[1]["curves"])
    rates = shown["ground distance (m)", "throughput (Mbit/s)"]
    for link, height_m in HEIGHTS_M.items():
        distance_m, drawn_mbps = line(rates, link)[:, ::40]
        assert drawn_mbps == pytest.approx(rate_mbps(SCENARIO.channel, distance_m, height_m), 1e-3)
    assert line(rates, "smooth fit") == pytest.approx(line(rates, "UAV to BS"), rel=0.02)
    power = shown["ground speed (m/s)", "power (W)"]
    speed_mps, drawn_w = line(power, "in straight flight")
    assert drawn_w == pytest.approx(power_w(UAV, speed_mps)) and speed_mps[-1] == UAV.max_speed_mps
    least = np.array([[0, V_MIN_MPS], [power_w(UAV, V_MIN_MPS)] * 2])
    assert line(power, "circling") == pytest.approx(least, abs=0.01)


def test_the_dual_search_ends_at_each_budgets_price(plain):
    folder, figures = plain
    shown = panels(figures["dual-convergence"])
    for budget_w, nu in by_budget(folder, "nu").T:
        prices = line(shown["step", "price of energy ν (s/J)"], f"{budget_w:g} W")[1]
        gap = shown["step", "shortfall of the best g(ν) so far (share of final)"]
        shortfall = line(gap, f"{budget_w:g} W")[1]
        assert prices[-1] == pytest.approx(nu)
        assert shortfall[0] > shortfall[-1] == 0 and (np.diff(shortfall) <= 0).all()


def test_waiting_is_drawn_as_the_policy_files_hold_it(plain):
    folder, figures = plain
    shown = panels(figures["waiting-policy"])
    speed = shown["", "radial velocity, outward (m/s)"]
    time = shown["UAV radius (m)", "waiting time spent here (%)"]
    for budget_w, spent in zip((950, 975, 1000), time.lines, strict=True):
        stored = xr.load_dataset(folder / f"policy-{budget_w}.nc")
        chances = np.array([1 - stored.waiting_chance, stored.waiting_chance])
        radius_m, mean_mps = line(speed, f"{budget_w} W")
        assert radius_m.tolist() == [0, 250, 500, 750, 1000]
        assert mean_mps == pytest.approx((chances * stored.radial_mps.values).sum(axis=0))
        assert spent.get_ydata() == pytest.approx(100 * stored.waiting_at.values)


def test_the_relay_map_shades_each_place_by_its_delay(run, monkeypatch):
    shaded, contourf = [], Axes.contourf

    def keep(axes, x_m, y_m, values, *more, **style):
        shaded.append((x_m + 1j * y_m, values))
        return contourf(axes, x_m, y_m, values, *more, **style)

    monkeypatch.setattr(Axes, "contourf", keep)
    folder, figures = run(sweep, "quick", "--table=full", "--p-avg=1100")
    shown, policy = panels(figures["relay-map"]), load_policy(folder / "policy-1100.nc")
    assert shown.keys() == {MAP, ("", "delay (s)")} and "at 1100 W" in shown[MAP].get_title()
    assert points_m(line(shown[MAP], "UAV")) == 0
    (gn_m, delay_s), (_, is_direct) = ((at[::4, 7], values[::4, 7]) for at, values in shaded)
    relays = [policy.decide((0, 0), (each.real, each.imag)) for each in gn_m]
    assert is_direct.tolist() == [relay is None for relay in relays] and is_direct.any()
    assert delay_s[is_direct] == pytest.approx(direct_delay_s(abs(gn_m[is_direct])), rel=1e-3)
    edge_s = xr.load_dataset(folder / "policy-1100.nc").relay_delay_s[0, 0, -1].item()
    assert (abs(gn_m[-1]), delay_s[-1]) == pytest.approx((1000, edge_s))


def test_sample_flights_leave_the_post_and_take_the_time_written_beside_them(plain):
    axes = panels(plain[1]["trajectories"])[MAP]
    assert axes.get_title() == "Sample trajectories at 975 W" and len(axes.texts) == 5
    parts = (map(points_m, lines(axes, name)) for name in ("decode", "forward", "GN"))
    for decode_m, forward_m, (gn_m,), note in zip(*parts, axes.texts, strict=True):
        assert decode_m[0] == pytest.approx(0, abs=1e-6) and decode_m[-1] == forward_m[0]
        assert abs(decode_m - gn_m).min() < abs(gn_m) / 2 and complex(*note.xy) == gn_m
        length_m = abs(np.diff([*decode_m, *forward_m])).sum()
        delay_s = float(note.get_text().removesuffix(" s"))
        assert length_m / UAV.max_speed_mps < delay_s < direct_delay_s(abs(gn_m))[0]


def test_the_queues_picture_shows_its_speeds_lengths_and_admission(queued):
    folder, figures = queued
    shown = panels(figures["queue-policy"])
    speed = shown["", "mean cruise speed (m/s)"]
    assert line(speed, "V_min")[1] == pytest.approx(V_MIN_MPS, abs=0.01)
    assert line(speed, "1500 W")[1] == pytest.approx([UAV.max_speed_mps] * 2)  # power to spare
    alone_mps, followed_mps = line(speed, "950 W")[1]
    assert V_MIN_MPS < alone_mps < followed_mps <= UAV.max_speed_mps
    often = shown["requests waiting behind the one served", "decisions (%)"]
    none, one, two = 100 * xr.load_dataset(folder / "policy-950.nc").length_shares.values
    assert often.lines[0].get_ydata() == pytest.approx([none + one, two])
    radii_m = {circle.get_label(): circle.radius for circle in shown[MAP].patches}
    assert radii_m["goes to the BS"] == 300
    assert radii_m["beyond 300 m: waits, if fewer than 2 do"] == 1000


def test_the_site_map_has_the_nodes_where_they_are_and_flights_from_the_post(run):
    folder, figures = run(sweep, "valley", *TINY_FLAGS, "--table=continuous", "--p-avg=1100")
    axes = panels(figures["site-map"])["east of the BS (m)", "north of the BS (m)"]
    file, cell = Path(runs.__file__).parent / "scenarios/valley.csv", load_scenario("valley").cell
    lat, lon, weight = columns(file, "latitude", "longitude", "weight")
    bs = np.full_like(lon, cell.bs_lon), np.full_like(lat, cell.bs_lat)
    from_north_deg, _, distance_m = Geod(ellps="WGS84").inv(*bs, lon, lat)
    nodes_m, dots = distance_m * np.exp(1j * np.radians(90 - from_north_deg)), axes.collections[0]
    apart_m = abs(nodes_m[:, None] - points_m(dots.get_offsets().T))
    assert apart_m.shape == (len(lat), len(lat)) and apart_m.min(axis=1).max() < 0.01
    areas = dots.get_sizes()[apart_m.argmin(axis=1)]
    assert areas / areas.sum() == pytest.approx(weight / weight.sum())
    ((uav,),) = run_record(folder)["uavs"]
    post_m = complex(uav["post_x_m"], uav["post_y_m"])
    assert points_m(line(axes, "post of UAV 1: 100% of requests")) == pytest.approx([post_m])
    starts_m = [complex(*each.get_xydata()[0]) for each in axes.lines if len(each.get_xdata()) > 1]
    assert len(starts_m) > 3 and starts_m == pytest.approx([post_m] * len(starts_m), abs=1e-6)


def test_a_study_has_a_named_curve_for_each_case(run):
    flags = "--p-avg", 1000, 960, "--vary", "traffic.requests_per_min", 0.1, 0.3
    folder, figures = run(sweep, "quick", "--table=full", *flags)
    axes = panels(figures["study"])["power budget of each UAV (W)", W]
    for rate, case in zip((0.1, 0.3), sorted(folder.glob("*=*")), strict=True):
        drawn = line(axes, f"traffic.requests_per_min = {rate}")
        assert drawn == pytest.approx(by_budget(case, "delay_s"))


def test_a_relays_picture_is_its_path_and_delivers_the_payload_twice(run, capfd):
    flags = "--uav=250", "--gn", 800, 90, "--end=125", "--plot=relay.png", "--json"
    shown = panels(run(trajectory, *flags)[1]["relay"])
    flight = json.loads(capfd.readouterr().out)
    t_s, path_m = flight["path"]["t_s"], points_m(np.array([*flight["path"].values()][1:]))
    decode_m, forward_m = (points_m(line(shown[MAP], name)) for name in ("decode", "forward"))
    assert np.r_[decode_m, forward_m[1:]] == pytest.approx(path_m)
    start_m, gn_m, end_m = (points_m(line(shown[MAP], name))[0] for name in ("start", "GN", "end"))
    assert (start_m, gn_m, abs(end_m)) == pytest.approx((250, 800j, 125))
    assert f"energy {flight['energy_j'] / 1000:.4g} kJ" in shown[MAP].get_title()
    flown_m = 0
    for phase, link, peer_m, end_s in (
        ("decode", "GN to UAV", 800j, flight["handover_s"]),
        ("forward", "UAV to BS", 0, flight["delay_s"]),
    ):
        at_s, drawn_mbps = line(shown["", "throughput (Mbit/s)"], phase)[:, ::50]
        apart_m = abs(np.interp(at_s, t_s, path_m) - peer_m)
        assert drawn_mbps == pytest.approx(
            rate_mbps(SCENARIO.channel, apart_m, HEIGHTS_M[link]), 1e-3
        )
        delivered = line(shown["time (s)", "delivered (Mbit)"], phase)
        assert delivered[:, -1] == pytest.approx([end_s, 10], rel=1e-3)
        flown_m += np.trapezoid(*line(shown["", "ground speed (m/s)"], phase)[::-1])
    assert flown_m == pytest.approx(abs(np.diff(path_m)).sum(), rel=0.01)


@pytest.fixture
def fly(run, plain, tmp_path):
    """Two far requests are relayed, and a near one meets the UAV busy."""
    (tmp_path / "trace.csv").write_text("time_s,x_m,y_m\n0,800,0\n5,0,100\n100,0,-700\n")
    flags = plain[0] / "policy-1000.nc", f"--trace={tmp_path}/trace.csv", "--csv=served.csv"
    return lambda *more: run(simulate, *flags, *more)


def test_a_runs_picture_shows_its_requests_links_delays_and_power(fly, capfd):
    folder, figures = fly("--plot=run.png", "--json")
    shown, flown = panels(figures["run"]), json.loads(capfd.readouterr().out)
    (delay_s,) = columns(folder / "served.csv", "delay_s")
    stars = [each for each in shown[MAP].lines if each.get_marker() == "*"]
    assert [complex(*xy) for each in stars for xy in each.get_xydata()] == [800, -700j]

    links = shown["time (s)", "request"]
    assert line(links, "arrival").tolist() == [[0, 5, 100], [1, 2, 3]]
    bars = {each.get_label(): np.array(each.get_segments()) for each in links.collections}
    upload = [[[5, 2], [5 + direct_delay_s(100)[0], 2]]]
    assert bars["GN to BS"] == pytest.approx(np.array(upload), rel=1e-3)
    assert bars["GN to UAV"][:, 0].tolist() == [[0, 1], [100, 3]]
    assert bars["UAV to BS"][:, 1, 0] == pytest.approx([delay_s[0], 100 + delay_s[2]])

    delays = shown["delay (s)", "share that take longer"]
    for name, own_s in (("all, D", delay_s), ("found a UAV free, W", delay_s[::2])):
        drawn_s, share = line(delays, f"{name} = {own_s.mean():.4g} s")
        assert drawn_s == pytest.approx(np.sort(own_s))
        assert share == pytest.approx([(own_s >= each).mean() for each in np.sort(own_s)])

    power = shown["time (h)", "mean power so far (W)"]
    assert line(power, "budget")[1].tolist() == [1000, 1000]
    time_h, mean_w = power.lines[0].get_data()
    last = time_h.argmax()
    assert (3600 * time_h[last], mean_w[last]) == pytest.approx(
        (100 + delay_s[2], flown["power_w"])
    )


def test_each_frame_of_the_animation_shows_what_is_open_and_live_then(fly, monkeypatch):
    frames, draw = [], Axes.draw_artist

    def keep(axes, artist):
        if artist is axes.title:
            names = "open request", "GN to UAV"
            frames.append((artist.get_text(), *(points_m(line(axes, each)) for each in names)))
            assert (axes.get_xlabel(), axes.get_ylabel()) == MAP
        draw(axes, artist)

    monkeypatch.setattr(Axes, "draw_artist", keep)
    monkeypatch.setattr("runs.plots.animation._FRAMES", 25)
    folder, figures = fly("--plot=run.gif")
    arrival_s, x_m, y_m, delay_s = columns(folder / "served.csv", "time_s", "x_m", "y_m", "delay_s")
    assert len(figures["run"]) == len(frames) == 25
    times_s = np.linspace(0, 100 + delay_s[2], 25)
    for now_s, (clock, open_m, _) in zip(times_s[:-1], frames, strict=False):
        assert clock == "{}:{:02}".format(*divmod(int(now_s), 60))
        is_open = (arrival_s <= now_s) & (now_s < arrival_s + delay_s)
        assert open_m.tolist() == (x_m + 1j * y_m)[is_open].tolist()
    (uav_m, gn_m, _), (later_m, _, _) = (link_m for _, _, link_m in frames[:2])
    assert (uav_m, gn_m) == (0, 800) and 0 < later_m.real <= UAV.max_speed_mps * times_s[1] + 1e-6


def test_a_study_of_one_budget_draws_the_delay_against_its_first_key(run):
    rates = "--vary", "traffic.requests_per_min", 0.1, 1, 0.01
    flags = "quick", "--p-avg=1000", "--vary", "swarm.uavs", 1, *rates
    folder, figures = run(sweep, *flags, "--vary", "airframe.battery_wh", 100, "none")
    axes, rows = panels(figures["study"])["requests per min", W], csv_rows(folder / "study.csv")
    assert axes.get_xscale() == "log" and len(axes.lines) == 2
    x, y = line(axes, "swarm.uavs = 1, airframe.battery_wh = none")
    assert x.tolist() == [0.01, 0.1, 1]
    assert y.tolist() == [float(rows[at]["delay_s"]) for at in (5, 1, 3)]


@pytest.mark.parametrize(
    ("key", "values", "heading", "scale"),
    [
        ("uav.height_m", [60, 90, 120, 600], "UAV height (m)", "log"),
        ("swarm.uavs", [1, 4, 7, 10], "swarm UAVs", "linear"),
        ("channel.tx_power_dbm", [1, 3, 10, 30], "transmit power (dBm)", "linear"),
        ("airspace.wind_mps", [0, 1, 4, 16], "airspace wind (m/s)", "linear"),
        ("channel.count", ["1", "2", "4", "none"], "channel count", "linear"),
    ],
)
def test_an_axis_suits_its_key_and_a_failed_case_is_a_gap(key, values, heading, scale, policy):
    row = policy.prediction
    figure = against_key_figure(key, values, [("", [row, None, row, row])], 1e3, "scheduled", "")
    axes = panels(figure)[heading, W]
    assert axes.get_xscale() == scale and not figure.legends
    assert [tick.get_text() for tick in axes.get_xticklabels()] == list(map(str, values))
    assert np.isnan(axes.lines[0].get_ydata()).tolist() == [False, True, False, False]


def test_the_link_to_a_platform_is_named_for_it(run):
    flags = "quick", "--baseline=hap", "--requests=5", "--plot=hap.png"
    axes = panels(run(simulate, *flags)[1]["hap"])["time (s)", "request"]
    assert axes.get_legend_handles_labels()[1] == ["arrival", "GN to HAP"]
