"""Nodes and traces in degrees, on a map grid or in metres from the BS, and requests' sizes."""

import re

import numpy as np
import openpyxl
import pytest
from pydantic import ValidationError
from pyproj import Geod

from models import InputError, Scenario, read_trace
from models.errors import InputNote
from models.files import nodes as nodes_file
from models.files.scenario_toml import scenario_toml
from models.files.scenarios import (
    changed_scenario,
    changed_settings,
    flown_scenario,
)
from models.scenario import Cell, Nodes, Traffic
from models.site import site_of
from runs import load_scenario
from solvers import Method, Resources
from solvers.optimise import Sweeper
from solvers.studies import checked_cases

pytestmark = pytest.mark.filterwarnings("ignore::models.errors.InputNote")

DEGREES = {"cell.bs_lat": -33.9, "cell.bs_lon": 151.2}
GRID = {"cell.bs_x_m": 333_500, "cell.bs_y_m": 6_247_500}
GN_M = np.array([300 - 200j, -450 + 600j])


def on_globe(gn_m, lat=-33.9, lon=151.2):
    """Latitude and longitude, by walking the geodesic from the BS."""
    bearing_deg = 90 - np.degrees(np.angle(gn_m))
    lon, lat, _ = Geod(ellps="WGS84").fwd(lon, lat, bearing_deg, abs(gn_m))
    return lat, lon


def table(heading, row):
    """Two GNs, ten minutes apart, in every kind of coordinate that `row` may ask for."""
    lines = [heading]
    for at, gn_m in enumerate(GN_M):
        lat, lon = on_globe(gn_m)
        x, y = gn_m.real, gn_m.imag
        grid = {"e": x + GRID["cell.bs_x_m"], "n": y + GRID["cell.bs_y_m"]}
        others = {"south": -lat, "lat_rad": np.radians(lat), "lon_rad": np.radians(lon)}
        lines.append(row.format(t=600 * at, lat=lat, lon=lon, x=x, y=y, **grid, **others))
    return "\n".join(lines)


@pytest.fixture
def file(tmp_path):
    def write(text, name="gns.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def sited(path, settings=None):
    return load_scenario("default", {"traffic.nodes": path, **(settings or {})})


def traced(path, settings=None):
    cell = load_scenario("default", settings).cell
    return read_trace(path, cell.radius_m, cell=cell)


def pasted(refusal):
    return dict(re.findall(r"--set (\S+)=(\S+)", str(refusal.value)))


@pytest.mark.parametrize(
    ("heading", "row", "bs"),
    [
        ("time,Latitude,Longitude,alt", "{t},{lat},{lon},40", DEGREES),
        ("lng;lat;name;time", "{lon};{lat};pump;{t}", DEGREES),
        ("t,gps_long,gps_lat,gps_alt", "{t},{lon},{lat},3", DEGREES),
        ("t,GPSLatitude,GPSLongitude", "{t},{lat},{lon}", DEGREES),
        ("time (s) lat (deg) lon (deg)", "{t} {lat} {lon}", DEGREES),
        ("t,lat,lon\ns,degrees_north,degrees_east", "{t},{lat},{lon}", DEGREES),
        ("t,Latitude (°S),Longitude (°E)", "{t},{south},{lon}", DEGREES),
        ("t,lat_rad,lon_rad", "{t},{lat_rad},{lon_rad}", DEGREES),
        ("t,gateway_lat,gateway_lon,lat,lon,lat_error", "{t},-33,151,{lat},{lon},2", DEGREES),
        ("t,acc_x,acc_y,lat,lon", "{t},1,2,{lat},{lon}", DEGREES | GRID),
        ("t,utm_x,utm_y,lat,lon", "{t},{e},{n},{lat},{lon}", DEGREES),
        ("t,utm_x,utm_y,lat,lon", "{t},{e},{n},0,0", GRID),
        ("t utmY(m) utmX(m) heading(rad)", "{t} {n} {e} 0.3", GRID),
        ("t,UTMX,UTMY", "{t},{e},{n}", GRID),
        ("Northing,Easting,id,time", "{n},{e},7,{t}", GRID),
        ("t,x,y,lat,lon", "{t},{x},{y},{lat},{lon}", {}),
        ("t,x,y,lat", "{t},{x},{y},12", DEGREES),
    ],
)
def test_field_logs_give_metres_from_the_bs(file, heading, row, bs):
    path = file(table(heading, row))
    assert traced(path, bs).gn_m == pytest.approx(GN_M, abs=1e-3)
    assert site_of(sited(path, bs)).gn_m == pytest.approx(GN_M, abs=1e-3)


def test_a_workbook_holds_nodes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Survey notes"])
    sheet = book.create_sheet()
    for row in [("weight", "lat", "lon"), (1, *on_globe(GN_M[0])), (3, *on_globe(GN_M[1]))]:
        sheet.append(row)
    book.save(tmp_path / "site.xlsx")
    site = site_of(sited(tmp_path / "site.xlsx", DEGREES))
    assert site.gn_m == pytest.approx(GN_M, abs=1e-3)
    assert site.weight.tolist() == [0.25, 0.75]


def test_places_merge_and_weights_sum_to_one(file):
    listed = "id,x,y,weight (%)\n1,50,0,1\n2,9000,0,0\n3,-7,2,2\n4,50,0,5"
    trace = "time,x,y\n" + "".join(f"2024-05-01 10:0{at}:00,50,0\n" for at in range(3))
    in_python = Nodes(source="", x_m=[50, 9000, -7, 50], y_m=[0, 0, 2, 0], weight=[1, 0, 2, 5])
    with pytest.warns(InputNote, match="each row counts once"):
        counted = sited(file(trace + "2024-05-01 11:00:00,-7,2"))
    for scenario in (sited(file(listed)), counted, Scenario(traffic=Traffic(nodes=in_python))):
        assert site_of(scenario).gn_m.tolist() == [50, -7 + 2j]
        assert site_of(scenario).weight.tolist() == [0.75, 0.25]


def test_a_first_row_that_passes_for_a_title_is_named(file):
    with pytest.warns(InputNote, match="above line 3 lack values"):
        sited(file("name,kind,lat,lon\npump,old,n/a,151.2\ngate,new,-33.9,151.2"), DEGREES)


def test_rounding_at_the_edge_is_clipped(file):
    radius_m = abs(site_of(sited(file("707.11,707.11"))).gn_m[0])
    assert 1000 - 1e-6 < radius_m <= 1000


@pytest.mark.parametrize("read", [sited, traced])
@pytest.mark.parametrize(
    ("text", "bs", "message"),
    [
        ("t,lat,lon\n0,151.2,-33.9", DEGREES, "line 2.*swapped.*headings"),
        ("t,lat,lon\n0,151.2,-33.9", {}, "line 2.*swapped"),
        ("t,lat,lon\n0,46.2,7.4\n1,46.2,7.41\n2,7.4,46.2", {}, "line 4.*swapped; exchange them"),
        ("t,lat,lon\n0,7.4,46.2", {"cell.bs_lat": 46.2, "cell.bs_lon": 7.4}, "line 2.*swapped"),
        ("t,lat,lon\n0,9.3,9.1", {"cell.bs_lat": 9.1, "cell.bs_lon": 9.3}, "line 2.*swapped"),
        ("t,x,y\n0,6247500,333500", GRID, "line 2.*swapped"),
        ("t,lat,lon\n0,-33.9,151.2\n1,0,0", DEGREES, "line 3.*no fix; delete"),
        ("t,lat,lon\n0,-33.9,151.2\n1,0,0", {}, "line 3.*no fix; delete"),
        ("t,x,y\n0,333500,6247500\n1,0,0", GRID, "line 3.*no fix; delete"),
        ("t,x,y\n0,333500,6247500\n1,0,0", {}, "line 3.*no fix; delete"),
        ("t,lat,lon\n0,4612.5,724.1", DEGREES, "line 2.*decimal degrees"),
        ("t,lat,lon\n0,-33.9,151.2\n1,120,15", DEGREES, "line 3.*not on the globe"),
        ("t,lat,lon\n0,46,7\n1,46,7.1\n2,40,-74", {}, "line 4.*km from other rows"),
        ("t,x,y\n0,30,40", GRID, "line 2.*cell.bs_x_m=none"),
        ("t,lat (km),lon (km)\n0,3,4", DEGREES, "line 1.*a length"),
        ("t,tx_lat,tx_lon,rx_lat,rx_lon\n0,1,2,3,4", DEGREES, "line 1.*cannot tell"),
        ("t,X,Y\n0,151.2012,-33.9001", DEGREES, "line 2.*lat or lon"),
    ],
)
def test_a_slip_is_refused_with_its_line(file, read, text, bs, message):
    with pytest.raises(InputError, match=message):
        read(file(text), bs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,weight\n1,2,3\n4,5,-1", "line 3.*weight -1 is negative"),
        ("x,y,weight\n1,2,0\n4,5,0", "line 2.*every weight is zero"),
        ("10,20,3\n40,50,1", "line 1.*weight or time"),
    ],
)
def test_doubtful_weights_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        sited(file(text))


@pytest.mark.parametrize("read", [sited, traced])
def test_a_row_outside_is_given_the_radius_that_holds_it(file, read):
    rows = "".join("0,{},{}\n".format(*on_globe(gn_m)) for gn_m in (5, 1200j, -1499.5))
    path = file("t,lat,lon\n" + rows)
    with pytest.raises(InputError, match=r"line 4.*outside") as refusal:
        read(path, DEGREES)
    assert pasted(refusal) == {"cell.radius_m": "1500"}
    read(path, DEGREES | pasted(refusal))


@pytest.mark.parametrize(
    ("text", "radius_m"),
    [
        ("t,lat,lon\n0,46.2,7.4", 1000),
        ("t,lat,lon\n0,{},{}\n1,{},{}".format(*on_globe(1499.5), *on_globe(-1499.5)), 1500),
        ("t,lat,lon\n0,-16.8,179.999\n1,-16.8,-179.998", 1000),
        ("t,x,y\n0,330000,6247500\n1,333000,6251500", 2500),
        ("t,x,y\n0,6000,6500\n1,6500,6000", 1000),
    ],
)
def test_without_a_bs_the_printed_settings_work(file, text, radius_m):
    for read in (sited, traced):
        with pytest.raises(InputError, match="where the BS stands") as refusal:
            read(file(text))
        assert pasted(refusal)["cell.radius_m"] == str(radius_m)
        read(file(text), pasted(refusal))


@pytest.mark.parametrize("key", [*DEGREES, *GRID])
def test_half_a_position_is_refused(key):
    with pytest.raises(InputError, match=f"{key}.*both or neither"):
        load_scenario("default", {key: 5})


def test_the_limit_counts_distinct_nodes(file, monkeypatch):
    monkeypatch.setattr(nodes_file, "MAX_NODES", 2)
    sited(file("1,1\n5,5\n1,1"))
    with pytest.raises(InputError, match=r"3 distinct.*limit is 2"):
        sited(file("1,1\n5,5\n9,9"))
    x_m = np.linspace(0, 1, 100_001).tolist()
    with pytest.raises(ValidationError, match="100,000"):
        Nodes(source="many", x_m=x_m, y_m=x_m, weight=x_m)


def test_nodes_are_shown_by_file_name_and_can_be_cleared(file):
    path = file(table("lat,lon", "{lat},{lon}"))
    toml = '[cell]\nbs_lat = -33.9\nbs_lon = 151.2\n[traffic]\nnodes = "gns.csv"'
    scenario = load_scenario(file(toml, "site.toml"))
    assert scenario.summary()["traffic"]["nodes"] == path.name
    assert changed_settings(scenario)["traffic.nodes"] == str(path)
    assert load_scenario(file(scenario_toml(scenario), "printed.toml")) == scenario
    cases = checked_cases(
        Sweeper([], Method(), Resources()), scenario, {"traffic.nodes": [str(path), "none"]}
    )
    assert [case.settings["traffic.nodes"] for case in cases] == [str(path), None]
    assert site_of(cases[1].scenario) is None


def test_a_changed_cell_projects_and_checks_again_without_the_file(file):
    path = file(table("lat,lon", "{lat},{lon}"))
    scenario = sited(path, DEGREES)
    path.unlink()
    moved = changed_scenario(scenario, {"cell.bs_lat": on_globe(100j)[0]})
    assert site_of(moved).gn_m == pytest.approx(GN_M - 100j, abs=0.01)
    with pytest.raises(InputError, match=r"gns.csv, line 3.*outside the cell of 500 m"):
        changed_scenario(scenario, {"cell.radius_m": 500})


@pytest.mark.parametrize(
    ("heading", "row", "bs", "placing", "moving"),
    [
        ("x,y", "{x},{y}", {}, DEGREES | GRID, {"traffic.nodes": "none"}),
        ("x,y", "{e},{n}", GRID, dict.fromkeys(GRID, "none"), {"cell.bs_x_m": 333_501}),
        ("lat,lon", "{lat},{lon}", DEGREES, DEGREES | GRID, {"cell.bs_lat": -33.9001}),
    ],
)
def test_a_plans_bs_can_be_placed_but_its_nodes_not_moved(file, heading, row, bs, placing, moving):
    planned = sited(file(table(heading, row)), bs)
    flown = flown_scenario(planned, placing)
    assert flown.cell != planned.cell
    assert site_of(flown).gn_m == pytest.approx(GN_M, abs=1e-3)
    with pytest.raises(InputError, match=f"{next(iter(moving))}.*new sweep"):
        flown_scenario(planned, moving)


def test_the_radius_argument_outranks_the_cell(file):
    assert read_trace(file("0,1500,0"), 2000, cell=Cell()).gn_m == [1500]


@pytest.mark.parametrize(
    ("heading", "mbit"),
    [
        ("payload_mbit", 1),
        ("PAYLOAD_KBIT", 1e-3),
        ("size (MB)", 8),
        ("size (Mb)", 1),
        ("Length [B]", 8e-6),
        ("bytes", 8e-6),
        ("payloadBytes", 8e-6),
        ("file size in KiB", 8.192e-3),
    ],
)
def test_sizes_follow_their_requests(file, heading, mbit):
    text = f"time,{heading},x,y,rate (Mbit/s),buffer size (kB)\n9,2,1,1,5,0\n3,7,2,2,5,0"
    assert traced(file(text)).payload_mbit == pytest.approx([7 * mbit, 2 * mbit])


@pytest.mark.parametrize("headings", ["size,id", "size_mb,id", "rx_bytes,tx_bytes", "bits,bytes"])
def test_a_doubtful_size_is_named_and_not_read(file, headings):
    with pytest.warns(InputNote, match=f"no size is read from '{headings.split(',')[0]}'"):
        assert traced(file(f"t,x,y,{headings}\n0,1,1,0,5")).payload_mbit is None


@pytest.mark.parametrize("size", [0, -2])
def test_a_size_must_be_positive(file, size):
    with pytest.raises(InputError, match=r"line 3.*above 0"):
        traced(file(f"t,x,y,bytes\n0,1,1,5\n1,1,1,{size}"))


def test_a_named_grid_is_read_in_its_own_metres_only_if_those_are_true(tmp_path):
    def read_on(crs, bs):
        points = "".join(f"{(bs + each).real},{(bs + each).imag}\n" for each in GN_M)
        (tmp_path / "a.csv").write_text(f"x,y\n{points}")
        cell = {"cell.crs": crs, "cell.bs_x_m": bs.real, "cell.bs_y_m": bs.imag}
        return site_of(sited(tmp_path / "a.csv", cell)).gn_m

    assert read_on("EPSG:32756", 333_500 + 6_247_500j) == pytest.approx(GN_M)
    # Web Mercator at 45° north and 90° east, on a sphere of the equator's radius.
    bs = 6_378_137 * complex(np.pi / 2, np.arcsinh(1))
    with pytest.raises(InputError, match=r"no true metre.*bs_lat=45\.0000000.*bs_lon=90\.0000000"):
        read_on("EPSG:3857", bs)
