"""Scenarios, curves and traces as people write them."""

import pytest
from pydantic import ValidationError

from models import InputError, Scenario, read_trace
from models.files import text
from models.files.curves import read_curve
from models.files.scenario_toml import scenario_toml
from runs import load_scenario
from tests.helpers import curve_overrides

CLEAN = "distance_m,rate_mbps\n0,5.5\n250.5,1.25\n2000,0.004\n"
SAME_CURVE = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": ("Débit mesuré\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "upper case": CLEAN.upper(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": '"0","5,5"\n"250,5","1,25"\n"2000","0,004"',
    "grouped digits": "0;5,5\n250,5;1,25\n2.000;0,004",
    "matlab": "   0.0000000e+00   5.5000000e+00\n   2.5050000e+02   1.2500000e+00\n   "
    "2.0000000e+03   4.0000000e-03\n",
    "title, gaps, disorder": "sep=,\nRoof test 3, "
    "2024,,\n\nx,y,\n2000,0.004,\n,,\n0,5.5,\n# redo\n250.5,1.25,\n0,5.5,\n",
    "commented-out first row": "distance,rate\n# 0,9\n0,5.5\n250.5,1.25\n2000,0.004",
    "other words, swapped": "goodput,separation\n5.5,0\n1.25,250.5\n0.004,2000",
    "unknown words with units": "Abstand (m);Durchsatz (Mbit/s)\n0;5,5\n250,5;1,25\n2000;0,004",
    "nameless": "Var1,Var2\n0,5.5\n250.5,1.25\n2000,0.004",
    "units": "Distance (km);Throughput [kbit/s]\n0;5500\n0,2505;1250\n2;4",
    "units with spaces": "ground distance (km) mean rate (bit/s)\n0 5.5e6\n0.2505 1.25e6\n2 4000",
    "units in a comment": "# distance_km rate_kbps\n0 5500\n0.2505 1250\n2 4",
    "swapped, from savetxt": "# rate_kbps distance_km\n5500,0\n1250,0.2505\n4,2",
    "swapped, another separator": "rate,distance\n5.5 0\n1.25 250.5\n0.004 2000",
    "swapped, aligned words": "mean rate   ground distance\n5.5 0\n1.25 250.5\n0.004 2000",
    "among other rates": "distance,code rate,rate\n0,0.9,5.5\n250.5,0.5,1.25\n2000,0.1,0.004",
    "a rate with its unit": "d,delivery rate (kbit/s)\n0,5500\n250.5,1250\n2000,4",
    "units in their own row": "Distance,Throughput\nkm,kbit/s\n0,5500\n0.2505,1250\n2,4",
    "units in camel case": "distanceKm,rateKbps\n0,5500\n0.2505,1250\n2,4",
    "units in words": "Distance in kilometres,Rate in kilobits per "
    "second\n0,5500\n0.2505,1250\n2,4",
    "bytes": "d (m),R (kB/s)\n0,687.5\n250.5,156.25\n2000,0.5",
    "swapped, with an index and notes": ",R (Mbps),note,r "
    "(m)\n0,5.5,ok,0\n1,1.25,,250.5\n2,0.004,wet,2000",
}


def written(folder, content, name="file.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.filterwarnings("ignore::models.errors.InputNote")
@pytest.mark.parametrize("name", SAME_CURVE)
def test_an_ordinary_curve_reads_as_a_clean_one(tmp_path, name):
    curve = read_curve(written(tmp_path, SAME_CURVE[name]))
    assert curve.distance_m == pytest.approx((0, 250.5, 2000))
    assert curve.rate_mbps == pytest.approx((5.5, 1.25, 0.004))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0;5\n1,250;2", "line 2.*could be 1250 or 1.25"),
        ("0;5.5\n100;2,5", "line 2.*decimal mark"),
        ("0,5,5\n100,2,5", "line 1.*3 columns"),
        ("d,R\n0,5\n100,2,5", "line 3.*3 columns"),
        ("d (furlongs),R\n0,5\n9,2", "line 1.*furlongs"),
        ("d (100 m),R\n0,5\n9,2", "line 1.*100 m"),
        ("d,R (bit/s/Hz)\n0,5\n9,2", "line 1.*Hz"),
        ("d,snr_db\n0,5\n9,2", "line 1.*snr_db"),
        ("d,R (MB/S)\n0,5\n9,2", "line 1.*bits or bytes"),
        ("All rates in kbit/s\nd,R\n0,5\n9,2", "line 1.*names a unit"),
        ("d,R\n#DIV/0!,3\n5,1\n9,2", "line 2.*DIV"),
        ("0,5\n9,1e999", "line 2.*too large"),
        ("0,5\n9,-1", "line 2.*negative"),
        ("d,R\n0,fast\n5,1\n9,2", "line 2.*fast"),
        ("0,5\n9,", "two or more"),
        ("distance,snr\n0,30\n9,2", "line 1.*'snr'.*throughput, rate"),
        ("distance,error rate\n0,3\n9,2", "line 1.*'error rate'"),
        ("distance,outage_rate\n0,0.1\n9,0.2", "line 1.*'outage_rate'"),
        ("# distance snr\n0,30\n9,2", "line 1.*'snr'"),
        ("distance;snr\n0 30\n9 2", "line 1.*'snr'"),
        ("r,theta,remark\n0,30,\n9,2,", "line 1.*'theta'"),
        (",snr_db\n0,30\n9,2", "line 1.*snr_db.*another quantity"),
        ("ground distance mean snr\n0 30\n9 2", "line 1.*snr.*another quantity"),
        ("Throughput data\n0 30\n9 2", "line 1.*'data'"),
        ("altitude_m,rate\n0,3\n9,2", "line 1.*'altitude_m'"),
        ("y,x\n3,0\n2,9", "line 1.*'y'"),
        ("0,5", "two or more"),
        ("0,0\n9,0", "zero in every row"),
        ("", "no rows"),
        (b"PK\x03\x04\0\0\0", "not a text file"),
    ],
)
def test_a_doubtful_curve_is_refused_with_its_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"file\.csv.*{message}"):
        read_curve(written(tmp_path, content))


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="50 MB"):
        read_curve(tmp_path / "big.csv")


@pytest.mark.parametrize(
    "content",
    [
        "30,100,-200\n90,-500,0",
        "# x y time\n100,-200,30\n-500,0,90",
        "Y (km);X (km);Time (min)\n0;-0,5;1,5\n-0,2;0,1;0,5",
        "id,t_ms,x,y\na,30000,100,-200\nb,90000,-500,0",
    ],
)
def test_traces_share_the_reader(tmp_path, content):
    requests = read_trace(written(tmp_path, content), 1000)
    assert requests.time_s == pytest.approx([30, 90])
    assert requests.gn_m == pytest.approx([100 - 200j, -500])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1,1\n5,900,900", "line 2.*outside"),
        ("-1,0,0", "line 1.*negative"),
        ("0,1,1\n5,,9", "line 2.*empty"),
        ("t,r,theta\n0,500,1.57", "line 1.*'r'"),
        ("# time r theta\n0,500,1.57", "line 1.*'r'"),
        ("# user x y\n7,500,1", "line 1.*'user'"),
        ("May 1 10:00:00,1,1", "line 1.*2024-05-01T10:00:00"),
        ("user,x,y\n7,500,1", "line 1.*'user'.*timestamp"),
        ("interarrival_s,x_m,y_m\n0,5,1", "line 1.*'interarrival_s'"),
        ("01/02/2024 10:00,1,1\n01/03/2024 10:00,1,1", "line 2.*which is the day"),
        ("2024-05-01T10:00Z,1,1\n2024-05-01T10:05,1,1", "line 2.*zone"),
        ("2024-10-27 02:50 CEST,1,1\n2024-10-27 02:05 CET,1,1", "line 2.*zone"),
        ("2024-02-28 10:00,1,1\n2024-02-30 10:00,1,1", "line 2.*no valid date"),
        ("23:50:00,1,1\n00:10:00,1,1\n00:05:00,1,1", "line 3.*midnight"),
        ("20240501100000,1,1", "line 1.*too large"),
        ("time,lat,lon\n0,48,11", "line 2.*cell.bs_lat"),
    ],
)
def test_a_doubtful_trace_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_trace(written(tmp_path, content), 1000)


@pytest.mark.parametrize(
    "content",
    [
        "[traffic]\r\npayload_mbit = 2.5\r\n[grid]\r\nspeed_steps = 3.0".encode("utf-16"),
        "# café\r[Traffic]\rPayload_Mbit = 2,5  # big\r[GRID]\rspeed_steps = 03".encode("cp1252"),
        'traffic.payload_mbit = "2.5"\ngrid.speed_steps = “3”\nchannel.table.extrapolate = False',
    ],
)
def test_an_ordinary_scenario_reads_as_a_clean_one(tmp_path, content):
    clean = load_scenario("default", {"traffic.payload_mbit": 2.5, "grid.speed_steps": 3})
    assert load_scenario(written(tmp_path, content, "s.toml")) == clean


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[cell]\n\nradius = 5", "s.toml, line 3.*did you mean cell.radius_m"),
        ("[uav]\npayload_mbit = 5", "did you mean traffic.payload_mbit"),
        ("[cell]\nradius_m = 1,500", "line 2.*1500 or 1.5"),
        ("[cell]\nradius_m = 1 km", "line 2.*1 km"),
        ("[cell]\nradius_m = 5\nRADIUS_M = 6", "line 3.*twice"),
        *(
            (f"[cell]\nradius_m = {bad}", "line 2: cell.radius_m must be")
            for bad in ("0", "-5", "nan", "inf", "true", '"far"', "[1]")
        ),
        ("format_version = 2", "line 1.*upgrade"),
        ("[grid]\nspeed_steps = 2.5", "grid.speed_steps must be a whole number"),
        ("[uav]\nheight_m = 80", "uav.height_m.*cell.bs_height_m"),
        ("[grid]\nuav_radius_steps = 200\ngn_radius_steps = 200", "limit is 50,000,000"),
        ("[channel.table]\ngn_bs = 3", "file name"),
        ('[channel.table]\ngn_bs = "none.csv"', "cannot read.*none.csv"),
    ],
)
def test_a_bad_scenario_names_its_key(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load_scenario(written(tmp_path, content, "s.toml"))


def test_curves_are_found_beside_the_scenario_and_must_span_the_cell(tmp_path):
    (tmp_path / "tests").mkdir()
    written(tmp_path / "tests", "0,5\n1000,1", "néar.csv")
    path = written(tmp_path, '[channel.table]\ngn_uav = "tests\\n\\u00e9ar.csv"', "s.toml")
    with pytest.raises(InputError, match=r"needs 2000 m.*extrapolate"):
        load_scenario(path)
    assert load_scenario(
        path, {"channel.table.extrapolate": "true"}
    ).channel.table.gn_uav.rate_mbps == (5, 1)


def test_the_printed_scenario_is_complete_and_reads_back(tmp_path):
    scenario = load_scenario(
        "fine", curve_overrides(tmp_path, [0, 2000], [2, 1]) | {"uav.parasite_coeff": 1e-5}
    )
    printed = scenario_toml(scenario)
    assert load_scenario(written(tmp_path, printed, "s.toml")) == scenario
    assert sum(" = " in line and "#" in line for line in printed.split("\n")) == 86


def test_a_scenario_is_immutable():
    with pytest.raises(ValidationError):
        Scenario().cell.radius_m = 5


@pytest.mark.parametrize(
    "rows",
    ["0,10.752,59.913\n9,10.757,59.911", "0,35.68123,139.76712", "0,0,0\n5,-3.7,40.4\n9,-3.6,40.5"],
)
def test_degrees_are_refused_unless_the_heading_says_metres(tmp_path, rows):
    with pytest.raises(InputError, match=r"line 2.*degrees.*x \(m\)"):
        read_trace(written(tmp_path, f"t,x,y\n{rows}"), 200)
    requests = read_trace(written(tmp_path, f"t,x (m),y (m)\n{rows}"), 200)
    assert requests.gn_m[-1] == complex(*map(float, rows.split(",")[-2:]))


@pytest.mark.parametrize("last", [-20.25 + 3.125j, 8.5 + 47.3j])
def test_a_small_cell_in_metres_is_no_degrees(tmp_path, last):
    path = written(tmp_path, f"t,x,y\n0,8.5,47.3\n9,{last.real},{last.imag}")
    assert read_trace(path, 50).gn_m.tolist() == [8.5 + 47.3j, last]


@pytest.mark.parametrize(
    "rows",
    ["10,23 Mbit/s\n900,4 kbit/s", "10 m;23,5\n1 km;4,1", "10,23\n500,9\n900,4 kbit/s"],
)
def test_units_in_cells_are_refused_as_such(tmp_path, rows):
    (tmp_path / "a.csv").write_text(f"distance,rate\n{rows}\n")
    with pytest.raises(InputError, match=r"units in cells are not read.*in its heading"):
        load_scenario("quick", {"channel.table.gn_bs": tmp_path / "a.csv"})
