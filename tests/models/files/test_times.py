"""Every part of a time is read, or the refusal gives a format that reads it."""

import re

import numpy as np
import pytest

from models import InputError, read_trace

pytestmark = pytest.mark.filterwarnings("ignore::models.errors.InputNote")
DAY_S = 86_400


def gap_s(folder, case, time_format=None):
    """A case is the headings and two rows, without x and y, with bars between them."""
    heading, *rows = case.split("|")
    lines = [f"{heading},x,y"] * bool(heading) + [f"{row},{at},40" for at, row in enumerate(rows)]
    (folder / "trace.csv").write_text("\n".join(lines))
    requests = read_trace(folder / "trace.csv", 500, time_format)
    assert requests.gn_m.tolist() == [40j, 1 + 40j]
    return np.diff(requests.time_s).item()


READ = {
    "date,user,clock|2023-03-06,4,09:00:00|2023-03-07,5,09:02:00": DAY_S + 120,
    "time,user,date|09:00:00,4,2023-03-06|09:02:00,5,2023-03-07": DAY_S + 120,
    "|09:00:00,2023-03-06|09:02:00,2023-03-07": DAY_S + 120,
    "time|2023-03-06,09:00:00|2023-03-07,09:02:00": DAY_S + 120,
    "start time,date,end time|09:00,2023-03-06,09:30|09:02,2023-03-07,09:03": DAY_S + 120,
    "date,end time,start time|2023-03-06,09:30,09:00|2023-03-07,09:03,09:02": DAY_S + 120,
    "date,time,duration|2023-03-06,09:00,00:30|2023-03-06,09:02,00:10": 120,
    "end time,start|50,10|135,130": 120,
    "t,date,clock|10,2023-03-06,09:00|130,2023-03-06,09:09": 120,
    "time,day|09:00:00,0|09:02:00,2": 2 * DAY_S + 120,
    "when,time|Sunday,09:00|Monday,09:02": DAY_S + 120,
    "day,month,year,time|31,May,23,09:00|1,June,23,09:02": DAY_S + 120,
    "day,time|3,09:00:00|3,09:02:00": 120,
    "time,weekday,hour|2023-03-06 23:59,Mon,23|2023-03-07 00:01,Tue,0": 120,
    "time,day|86390,1|86510,2": 120,
    "time,d,dst,offset|09:00:00,5,1,4096|09:02:00,7,2,8192": 120,
    "time,zone|09:00:00,1|09:02:00,2": 120,
    "time,half|11:59:00,AM|01:01:00,PM": 3720,
    "time,tz|2023-03-26 01:59,+01:00|2023-03-26 03:01,+02:00": 120,
    "date,time,timezone|26.03.2023,01:59,Europe/Oslo|26.03.2023,03:01,Europe/Oslo": 120,
    "time|26 Mar 2023 01:59 +0100|26 Mar 2023 03:01 +0200": 120,
    "time|26 Mar 2023 01:59 GMT+1|26 Mar 2023 03:01 GMT+2": 120,
    "time|3/26/2023 1:59 AM +01:00|3/26/2023 3:01 AM +02:00": 120,
    "time|2023-03-26 00:59 utc|2023-03-26 03:01 +02:00": 120,
    "time|27.03.23 23:59|28.03.23 00:01": 120,
    "time|27-Mar-23 23:59|28-Mar-23 00:01": 120,
    "time|31.12.99 23:59|01.01.00 00:01": 120,
    "time|03.13.2023 23:59|03.14.2023 00:01": 120,
    "time (mm/dd/yyyy)|03/06/2023 23:59|03/07/2023 00:01": 120,
    "time (min:sec)|59:00|61:00": 120,
    "date,time|20230306,23:59|20230307,00:01": 120,
    "time|23:59:00 -0500|00:01:00 -0500": 120,
    "time_mm_ss|59:00|1:01:00": 120,
    "time (hh:mm:ss)|09:00|09:02": 120,
    "time|09:00.25|11:00.75": 120.5,
}
# The format that the refusal must offer, and the gap that it then gives.
AMBIGUOUS = {
    "time|23.03.27 23:59|23.03.28 00:01": ("%y.%m.%d %H:%M", 120),
    "time|23-Mar-27 23:59:00|23-Mar-28 00:01:00.5": ("%y-%b-%d %H:%M:%S", 120.5),
    "time|03.06.2023 11:59 PM|03.07.2023 12:01 AM": ("%m.%d.%Y %I:%M %p", 120),
    "time|06/03/2023 23.59.00|07/03/2023 00.01.00": ("%d/%m/%Y %H:%M:%S", 120),
    "time|6/3/2023 23:59+01:00|7/3/2023 01:01+02:00": ("%d/%m/%Y %H:%M%z", 120),
    "time,date|23:59,06/03/2023|00:01,07/03/2023": ("%d/%m/%Y %H:%M", 120),
    "time|Sun 09:00|Mon 09:02": ("%a %H:%M", DAY_S + 120),
    "time|03/27 23:59|03/28 00:01": ("%m/%d %H:%M", 120),
    "time|23.03.27 23:59 UTC|23.03.28 00:01 UTC": ("%y.%m.%d %H:%M %Z", 120),
    "time|6/3/2023 23:59 GMT+1|7/3/2023 01:01 GMT+2": ("%d/%m/%Y %H:%M %z", 120),
    "date,time|20230306,235900|20230307,000100": ("%Y%m%d %H%M%S", 120),
    "hour,time (mm:ss)|9,10:00|10,12:00": ("%H %M:%S", 3720),
    "time,hour|20230306235900,23|20230307000100,0": ("%Y%m%d%H%M%S", 120),
    "date,u,time|20230306,1,09:00|20230307,2,09:02": ("%Y%m%d %H:%M", DAY_S + 120),
    "date,time|Dec 31,23:59|Jan 1,00:01": ("%b %d %H:%M", 120),
    "date,clock|2023-03-06,0959|2023-03-06,1001": ("%Y-%m-%d %H%M", 120),
    "date,hour,minute|2023-03-06,9,59|2023-03-06,10,1": ("%Y-%m-%d %H %M", 120),
    "year,month,day,hour,min,sec|2023,2,28,23,59,0|2023,3,1,0,1,0": ("%Y %m %d %H %M %S", 120),
    "time,ms|09:00:00,5|09:02:00,255": ("%H:%M:%S %f", 120.25),
    "time|20230306235900|20230307000100": ("%Y%m%d%H%M%S", 120),
    "time_hhmmss|95900|100100": ("%H%M%S", 120),
    "time (min)|59:00|61:00": ("%M:%S", 120),
    "time|Feb 28 23:59:00|Feb 29 00:01:00": ("%b %d %H:%M:%S", 120),
}


@pytest.mark.parametrize("case", READ)
def test_a_time_is_read_whole(tmp_path, case):
    assert gap_s(tmp_path, case) == READ[case]


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_a_refusal_offers_the_format_that_reads_the_file(tmp_path, case):
    time_format, expected_s = AMBIGUOUS[case]
    with pytest.raises(InputError, match=rf"line \d.*--time-format '{re.escape(time_format)}'"):
        gap_s(tmp_path, case)
    assert gap_s(tmp_path, case, time_format) == expected_s


@pytest.mark.parametrize(
    ("case", "time_format", "message"),
    [
        ("day,time|1,500|2,620", None, "line 1.*'day', 'time'"),
        ("time,nsec|7,500|9,620", None, "line 1.*'time', 'nsec'"),
        ("time,utc offset|2023-03-26 01:59,1|2023-03-26 03:01,2", None, "line 1.*offset"),
        (
            "time,tz|2023-10-29 01:30,Europe/Oslo|2023-10-29 02:30,Europe/Oslo",
            None,
            "line 3.*change",
        ),
        ("time,tz|2023-10-29 01:30,Mars/Base|2023-10-29 02:30,Mars/Base", None, "no known zone"),
        ("time,zone|2023-03-26 01:59,+1|2023-03-26 03:01,+2", None, "line 1.*'zone'"),
        ("day,time|7,09:00|1,09:00", None, "line 3.*next week.*--time-format '%d %H:%M'"),
        ("hour,time|9,10:00|10,12:00", "%M:%S", "line 2.*'9 10:00' does not fit"),
        ("day,time|Fri,09:00|Wed,09:00", None, "line 3.*next week"),
        ("date,time|20230306,235900|20230307,235959", "%H%M%S", "line 2.*does not fit"),
        ("time|59:00.0|01:00.0", None, "line 3.*next hour"),
        ("time|59:00|1:01:00", None, "line 2.*hours or with minutes"),
        ("time|28.02.23 09:00|30.02.23 09:00", None, "line 3.*no valid date"),
        ("duration|00:01:00|00:03:00", None, "line 1.*'duration'"),
        ("time|10|130", "%H:%M", "line 2.*does not fit"),
        ("time|202303060905|202303060907", "%Y%m%d%H%M%S", "line 2.*does not fit"),
        ("day,time|1,09:00|2,09:02", "%H:%M", "line 2.*'1 09:00' does not fit"),
        ("day,time|31,23:59|1,00:01", "%d %H:%M", "line 3.*next month"),
        ("time|09:00|09:02", "%H:%m", "each part once"),
        ("time|09:00|09:02", "", "each part once"),
        ("time|09:00|09:02", "%H:%Q", "unknown code %Q"),
        ("time|09:00 AM|09:02 PM", "%H:%M %p", "%I and %p"),
    ],
)
def test_a_time_that_would_lose_a_part_is_refused(tmp_path, case, time_format, message):
    with pytest.raises(InputError, match=message):
        gap_s(tmp_path, case, time_format)
