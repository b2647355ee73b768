"""Each row and column is read, refused or named, and what a refusal offers reads the file."""

import re
import shlex
import warnings
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from pyproj import Transformer

from models import InputError, load_policy, read_trace, save_policy
from models.errors import InputNote
from models.files.scenarios import changed_scenario, flown_scenario
from models.site import site_of
from runs import load_scenario, scenario, simulate
from tests.models.files.test_positions import DEGREES, GN_M, GRID, on_globe, sited, table

pytestmark = pytest.mark.filterwarnings("ignore::models.errors.InputNote")


def saved(folder, text):
    (folder / "gns.csv").write_text(text, "utf-8")
    return folder / "gns.csv"


def traced(path, settings):
    given = load_scenario("default", settings)
    return read_trace(path, 1000, cell=given.cell, columns=given.trace_columns)


def offered(refusal):
    flags = re.findall(r"--set ((?:[^\s']|'[^']*')+)", str(refusal.value))
    return dict(shlex.split(flag)[0].split("=") for flag in flags)


def on_grid(crs, heading="t,X,Y", row="{t},{e},{n}"):
    to_grid = Transformer.from_crs(4326, crs, always_xy=True).transform
    lines = [heading]
    for at, (lat, lon) in enumerate(map(on_globe, GN_M)):
        east, north = to_grid(lon, lat)
        lines.append(row.format(t=at, e=east, n=north, lat=lat, lon=lon))
    return "\n".join(lines)


FEET = "+proj=utm +zone=56 +south +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize(
    "name", ["#2 well", '"#well"', '"old\nwell, 2"', '"a ""b""\n\n# c"', '6" pipe', '"open']
)
@pytest.mark.parametrize("first", [True, False])
def test_no_name_loses_its_row(tmp_path, name, first):
    rows = [f"{name},0,400", "gate,-200,100"][:: 1 if first else -1]
    path = saved(tmp_path, "\n".join(["name,x,y", *rows]))
    if name == '"open':
        with pytest.raises((InputError, InputNote), match=f"line {3 - first}"), strict_notes():
            sited(path)
    else:
        assert set(site_of(sited(path)).gn_m) == {400j, -200 + 100j}


def test_rows_may_all_be_numbered_with_a_hash(tmp_path):
    assert site_of(sited(saved(tmp_path, "id,x,y\n#1,90,0\n#2,0,70"))).gn_m.tolist() == [90, 70j]


def strict_notes():
    return warnings.catch_warnings(action="error", category=InputNote)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,x,y\n#well,0,400\ngate,90,70", "line.* 2 as comments"),
        ("id,x,y\ngate,90,70\n% well,0,400", "line.* 3 as comments"),
        ("id,x,y\nwell,unknown,unknown\ngate,90,70", "line 2"),
        ("id,x,y\nwell,n/a,n/a\ngate,90,70", "line 2"),
        ("id,x,y\nEast well,12 m E,7 m N\ngate,90,70", "line 2"),
        ('id,x,y,as\na,90,70,"\nb,0,400,"', "quote on line 2"),
        ("x,y,weight\n90,70,", "no values under 'weight'"),
        ("x,y,people\n90,70,12", "'people'.*node_columns.weight"),
        ("x,y,weight\n90,70,1\n0,400,0", "weight 0.* 3"),
        ("x,y,weight,unit\n90,70,1,ft", "'unit'"),
        ("x,y\n0.3,0\n0,2.4", "implausibly small"),
        ("x,y\n-73.98571,40.74844\n-118.24368,34.05223", "could be degrees"),
    ],
)
def test_what_is_not_read_or_is_doubtful_is_named(tmp_path, text, note):
    with pytest.warns(InputNote, match=note):
        sited(saved(tmp_path, text))


def test_hidden_rows_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y"], [90, 70], [0, 400]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "b.xlsx")
    with pytest.warns(InputNote, match=r"hidden or filtered row\(s\) 3 "):
        sited(tmp_path / "b.xlsx")


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("lat,lon", "33.51S,70.6025W"),
        ("lat,lon", "S 33° 30.6',W 70° 36.15'"),
        ("lat,lon", "33°30'36\"S,70°36'09\"W"),
        ("lat,lon", "-33 30 36,-70 36 9"),
        ("lat,N/S,lon,E/W", "33.51,S,70.6025,W"),
        ("GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude", "South,33.51,West,70.6025"),
        ("LatD,LatM,LatS,NS,LonD,LonM,LonS,EW", "33,30,36,S,70,36,9,W"),
        ("lat,min,lon,min", "-33,30.6,-70,36.15"),
        ("lat,lon,lat_min,lon_min", "-33.51,-70.6025,-34,-71"),
        ("Longitude (X),Latitude (Y)", "-430.6025,-33.51"),
        ("name,WKT", "well,POINT Z (-70.6025 -33.51 600)"),
    ],
)
def test_angles_in_any_notation_give_one_place(tmp_path, heading, row):
    bs = {"cell.bs_lat": -33.51, "cell.bs_lon": -70.6025}
    path = saved(tmp_path, f"t,{heading}\n0,{row}")
    assert abs(site_of(sited(path, bs)).gn_m[0]) < 1e-3
    assert abs(traced(path, bs).gn_m[0]) < 1e-3


@pytest.mark.parametrize(
    "heading", ["Easting (X),Northing (Y)", "xcoord,ycoord", "POINT_X,POINT_Y", "E,N"]
)
def test_a_surveys_headings_are_known(tmp_path, heading):
    path = saved(tmp_path, table(f"id,{heading}", "{t},{e},{n}"))
    assert site_of(sited(path, GRID)).gn_m == pytest.approx(GN_M)


@pytest.mark.parametrize("crs", [FEET, "EPSG:3857", "EPSG:32756"])
def test_a_crs_gives_true_metres(tmp_path, crs):
    path, settings = saved(tmp_path, on_grid(crs)), DEGREES | {"cell.crs": crs}
    assert site_of(sited(path, settings)).gn_m == pytest.approx(GN_M, abs=1e-3)
    assert traced(path, settings).gn_m == pytest.approx(GN_M, abs=1e-3)


@pytest.mark.parametrize("crs", [FEET, "EPSG:3857"])
@pytest.mark.parametrize("bs", [{}, GRID])
def test_a_grid_that_disagrees_with_its_degrees_is_not_read(tmp_path, crs, bs):
    path = saved(tmp_path, on_grid(crs, "X,Y,lat,lon", "{e},{n},{lat},{lon}"))
    with pytest.raises(InputError, match=r"disagree.*scale") as refusal:
        sited(path, bs)
    gn_m = site_of(sited(path, DEGREES | offered(refusal))).gn_m
    assert np.diff(gn_m) == pytest.approx(np.diff(GN_M), abs=0.1)


@pytest.mark.parametrize(
    ("heading", "row", "bs"),
    [
        ("t,id,Rechts Wert,Hoch", "{t},7,{e},{n}", GRID),
        ("t,tx_lat,tx_lon,rx_lat,rx_lon", "{t},{lat},{lon},1,2", DEGREES),
        ("t,X,Y", "{t},{lon},{lat}", DEGREES),
        ("t,X,Y", "{t},{lat},{lon}", DEGREES),
        ("t,x (local),y", "{t},{x},{y}", {}),
    ],
)
def test_the_offered_settings_read_the_file(tmp_path, heading, row, bs):
    path = saved(tmp_path, table(heading, row))
    for read in (lambda *given: site_of(sited(*given)), traced):
        with pytest.raises(InputError) as refusal:
            read(path, bs)
        assert read(path, bs | offered(refusal)).gn_m == pytest.approx(GN_M, abs=1e-3)


def test_one_far_row_does_not_make_metres_of_degrees(tmp_path):
    with pytest.raises(InputError, match="look like degrees"):
        sited(saved(tmp_path, "X,Y\n2.351,48.857\n2.349,48.853\n5.369,43.296"))


def test_changed_columns_read_the_nodes_again_or_are_refused_in_flight(tmp_path):
    first = sited(saved(tmp_path, "x,y,a\n90,70,1\n0,400,3"))
    changed = {"node_columns.weight": "a"}
    assert site_of(changed_scenario(first, changed)).weight.tolist() == [0.25, 0.75]
    with pytest.raises(InputError, match=r"node_columns\.weight"):
        flown_scenario(first, changed)
    with pytest.raises(InputError, match=r"weight is 'b'.*'a'"):
        changed_scenario(first, {"node_columns.weight": "b"})


@pytest.mark.parametrize("size", ["size (10^6 bits)", "size (100 kB)", "payload, million bits"])
def test_a_multiplier_in_a_size_is_refused_until_the_unit_is_given(tmp_path, size):
    path = saved(tmp_path, f"t;x;y;{size}\n0;90;70;5")
    with pytest.raises(InputError, match="no plain unit") as refusal:
        traced(path, {})
    assert traced(path, offered(refusal)).payload_mbit == [5]


@pytest.mark.parametrize(
    "text", ["time|095950.00|100010.00", "utc time|105950|110010", "time|0959|1000"]
)
def test_a_clock_without_colons_is_no_count(tmp_path, text):
    heading, *times = text.split("|")
    path = saved(tmp_path, "\n".join([f"{heading},x,y", *(f"{each},90,70" for each in times)]))
    with pytest.raises(InputError, match="clock") as refusal:
        traced(path, {})
    time_format = re.search("--time-format '(.*)'", str(refusal.value))[1]
    assert np.diff(read_trace(path, 1000, time_format).time_s) == [60 if "0959|" in text else 20]


def test_commands_say_what_they_read(tmp_path, policy, capfd):
    path = saved(tmp_path, "sent,x (km),y (km),b,name\n0,0.3,0,2,a\n9000,0,0.4,4,b")
    assert scenario.main([f"--set=traffic.nodes={path}"]) == 0
    assert re.search(r"^read .*2 row.*1000 m.*300 m .* 400 m", capfd.readouterr().err, re.M)
    save_policy(policy, tmp_path / "p.nc")
    named = ["--set=trace_columns.time=sent (ms)", "--set=trace_columns.size=4 (kbit)"]
    assert simulate.main([str(tmp_path / "p.nc"), f"--trace={path}", "--workers=1", *named]) == 0
    assert re.search(r"'sent' .*0.001 s.*1,000 bit.*'name' \(not read", capfd.readouterr().err)
    assert simulate.main([str(tmp_path / "p.nc"), *named]) == 2


def test_a_policy_keeps_the_names_of_its_files_and_not_their_folder(tmp_path, policy):
    (tmp_path / "curve.csv").write_text("0,5\n2000,1")
    files = {
        "traffic.nodes": saved(tmp_path, "90,70"),
        "channel.table.gn_bs": tmp_path / "curve.csv",
    }
    planned = replace(policy, scenario=changed_scenario(policy.scenario, files))
    save_policy(planned, tmp_path / "p.nc")
    assert tmp_path.name.encode() not in (tmp_path / "p.nc").read_bytes()
    assert load_policy(tmp_path / "p.nc").scenario == planned.scenario
