"""Curves and traces as drive tests publish them."""

import datetime

import numpy as np
import openpyxl
import pytest

from models import InputError, read_trace
from models.errors import InputNote
from models.files.curves import read_curve
from runs import scenario

# Each is three moments, 300 s and then 360 s apart.
SPELLINGS = [
    ("2024-05-01T10:00:00Z", "2024-05-01T10:05:00Z", "2024-05-01T10:11:00Z"),
    ("2024-10-27T02:55:00+02:00", "2024-10-27T02:00:00+01:00", "2024-10-27T01:06:00Z"),
    ("2024-05-01 23:58:00.250", "2024-05-02 00:03:00.250", "2024-05-02 00:09:00.250"),
    ("2024/05/01 10:00", "2024/05/01 10:05", "2024/05/01 10:11"),
    ("01.05.2024 23:58:00", "02.05.2024 00:03:00", "02.05.2024 00:09:00"),
    ("01/05/2024 10:00", "01/05/2024 10:05", "01/05/2024 10:11"),
    ("5/12/2024 11:58:00 PM", "5/13/2024 12:03:00 AM", "5/13/2024 12:09:00 AM"),
    ("31/05/2024 23:58", "01/06/2024 00:03", "01/06/2024 00:09"),
    ("01-May-2024 10:00:00", "01-May-2024 10:05:00", "01-May-2024 10:11:00"),
    (
        "Wed, 01 May 2024 10:00:00 GMT",
        "Wed, 01 May 2024 10:05:00 GMT",
        "Wed, 01 May 2024 10:11:00 GMT",
    ),
    ("2024-05-01 10:00:00 CEST", "2024-05-01 10:05:00 CEST", "2024-05-01 10:11:00 CEST"),
    ("20240501T100000Z", "20240501T100500Z", "20240501T101100Z"),
    ("2024-05-01;10:00:00", "2024-05-01;10:05:00", "2024-05-01;10:11:00"),
    ("2019.12.16_23.58.04", "2019.12.17_00.03.04", "2019.12.17_00.09.04"),
    ("2024-05-01_10-00-00", "2024-05-01_10-05-00", "2024-05-01_10-11-00"),
    ("01.05.2024;10.00.00", "01.05.2024;10.05.00", "01.05.2024;10.11.00"),
    ("20240501_235800", "20240502_000300", "20240502_000900"),
    ("20240501 23:58:00", "20240502 00:03:00", "20240502 00:09:00"),
    ("01/May/2024:10:00:00 +0200", "01/May/2024:09:05:00 +0100", "01/May/2024:10:11:00 +0200"),
    ("2024-05-01 10:00:00:250", "2024-05-01 10:05:00.250", "2024-05-01 10:11:00:250"),
    ("11:58:00 a.m.", "12:03:00 p.m.", "12:09:00 p.m."),
    ("2024-05-01T12:00+02:00[Europe/Paris]", "2024-05-01T10:05Z[UTC]", "2024-05-01T10:11Z"),
    ("0 days 23:58:00", "1 days 00:03:00", "1 days 00:09:00"),
    ("9:58:00", "10:03:00", "10:09:00"),
    ("11:58:00 AM", "12:03:00 PM", "12:09:00 PM"),
    ("23:58:00", "24:03:00", "24:09:00"),
    ("1714557600", "1714557900", "1714558260"),
]
NOTED = [
    ("1714557600000", "1714557900000", "1714558260000", "milliseconds"),
    ("23:58:00", "00:03:00", "00:09:00", "next day"),
    ("10:00", "10:05", "10:11", "hours and minutes"),
]


def gaps_s(folder, moments):
    heading = "date;time" if ";" in moments[0] else "time (UTC)" if "Z" in moments[0] else "time"
    rows = (f"{moment};{at};200" for at, moment in enumerate(moments))
    (folder / "trace.csv").write_text("\n".join([f"{heading};x;y", *rows]))
    requests = read_trace(folder / "trace.csv", 1000)
    assert requests.gn_m.real.tolist() == [0, 1, 2]
    return np.diff(requests.time_s).tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("moments", SPELLINGS, ids=lambda moments: moments[0])
def test_the_usual_spellings_of_time_give_the_same_gaps(tmp_path, moments):
    assert gaps_s(tmp_path, moments) == pytest.approx([300, 360])


@pytest.mark.parametrize("case", NOTED, ids=lambda case: case[-1])
def test_what_had_to_be_assumed_is_noted(tmp_path, case):
    with pytest.warns(InputNote, match=case[-1]):
        assert gaps_s(tmp_path, case[:-1]) == pytest.approx([300, 360])


def test_a_spreadsheets_day_numbers_do_not_pass_for_seconds_in_silence(tmp_path):
    with pytest.warns(InputNote, match="days"):
        gaps_s(tmp_path, ("45425.25", "45425.5", "45426"))


@pytest.mark.parametrize(
    "title", ["Throughput against distance", "# Drive test, Cork", "SNR 40 dB"]
)
@pytest.mark.parametrize("separator", ", ")
def test_columns_under_a_title_are_read_in_order_with_a_note(tmp_path, title, separator):
    path = tmp_path / "curve.csv"
    path.write_text(f"{title}\n0{separator}12\n100{separator}4")
    with pytest.warns(InputNote, match="line 1 is taken for a title"):
        assert read_curve(path).rate_mbps == (12, 4)


def test_samples_are_averaged_and_gaps_skipped_and_a_command_says_so(tmp_path, capfd):
    path = tmp_path / "drive.csv"
    path.write_text(
        "distance_m,pass,rate_mbps\n0,1,n/a\n0,2,7\n0,3,9\n900,1,\n900,2,3\n,3,5\n2000,1,NaN\n2000,2,1"
    )
    with pytest.warns(InputNote, match="skipped 4 row.*line 2; averaged 2 samples at 1"):
        curve = read_curve(path)
    assert (curve.distance_m, curve.rate_mbps) == ((0, 900, 2000), (8, 3, 1))
    assert scenario.main([f"--set=channel.table.gn_bs={path}"]) == 0
    assert capfd.readouterr().err.startswith(f"note: {path}: skipped")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_the_sheet_that_holds_the_data_is_found(tmp_path):
    start = datetime.datetime(2024, 5, 1, 23, 55)
    moments = [start + datetime.timedelta(seconds=after_s) for after_s in (0, 300, 660)]
    path = workbook(
        tmp_path / "test.xlsx",
        About=[["Drive test"], ["Runs", 3], [1, 2]],
        Curve=[
            ["Roof, 2024"],
            [],
            [None, "Distance (km)", "Rate (kbit/s)"],
            [None, 0, 5500],
            [None, 1.25, 4],
        ],
        Requests=[["time", "x", "y"], *([moment, 1.5, -2] for moment in moments)],
    )
    curve, requests = read_curve(path), read_trace(path, 1000)
    assert (curve.distance_m, curve.rate_mbps) == ((0, 1250), pytest.approx((5.5, 0.004)))
    assert requests.time_s.tolist() == [0, 300, 660] and requests.gn_m[0] == 1.5 - 2j


def test_a_workbook_with_two_curves_needs_a_name_and_a_broken_one_is_refused(tmp_path):
    path = workbook(tmp_path / "two.xlsx", Up=[[0, 5], [9, 2]], Down=[[0, 7], [9, 3]])
    with pytest.raises(InputError, match=r"Up, Down.*two\.xlsx#Up"):
        read_curve(path)
    assert read_curve(tmp_path / "two.xlsx#Down").rate_mbps == (7, 3)
    with pytest.raises(InputError, match="no sheet 'Left'"):
        read_curve(tmp_path / "two.xlsx#Left")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_curve(path)


def test_a_long_trace_is_read_in_pieces_with_one_decimal_mark(tmp_path):
    rows = [f"{at}.250;{at % 900}.500;1.000" for at in range(1, 1000)] * 3
    path = tmp_path / "long.csv"
    path.write_text("\n".join([*rows, "5.5;0;0"]))  # only the last row says that these are decimals
    requests = read_trace(path, 1000)
    assert (len(requests.time_s), requests.time_s[0], requests.gn_m[0]) == (2998, 1.25, 1.5 + 1j)
    path.write_text("\n".join([*rows, "5.5;0;0", "7,5;0;0"]))
    with pytest.raises(InputError, match=r"line 2999.*decimal mark"):
        read_trace(path, 1000)
