"""Hidden sheets, formulas and elapsed times."""

import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from models import InputError, read_trace
from models.files.curves import read_curve
from tests.models.files.test_field_data import workbook

HEADER = ["time", "x", "y"]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(tmp_path, state):
    path = workbook(tmp_path / "b.xlsx", New=[[7, 20, 30]], Draft=[HEADER, [4, 20, 30]])
    book = openpyxl.load_workbook(path)
    book["Draft"].sheet_state = state
    book.save(path)
    assert read_trace(path, 500).time_s.tolist() == [7]
    assert read_trace(f"{path}#Draft", 500).time_s.tolist() == [4]
    book["New"].delete_rows(1)
    book.save(path)
    with pytest.raises(InputError, match=r"hidden.*b\.xlsx#Draft"):
        read_trace(path, 500)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([HEADER, [1, 2, 3], [4, "=B2", 6]], "line 3.*formula.*B3"),
        ([HEADER, ["=1", "=2", "=3"], [4, 5, 6]], "line 2.*formula.*A2"),
        ([HEADER, [1, 2, "=B2"], [4, 5, "=B3"]], "line 2.*formula.*C2"),
        ([[*HEADER, "s"], ["=D2+5", 2, 3, 1], ["=D3+5", 5, 6, 2]], "line 2.*formula.*A2"),
    ],
)
def test_a_formula_with_no_value_is_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_trace(workbook(tmp_path / "b.xlsx", Log=rows), 500)


def test_formulas_outside_the_data_do_no_harm(tmp_path):
    rows = [["=TODAY()"], [*HEADER, "sum"], [1, 2, 3, "=B3+C3"], [None, None, None, "=D3"]]
    assert read_trace(workbook(tmp_path / "b.xlsx", Log=rows), 500).gn_m.tolist() == [2 + 3j]


def test_a_saved_value_is_read_and_a_writers_zero_is_not(tmp_path):
    path = workbook(tmp_path / "b.xlsx", Curve=[[0, 8], [50, "=B1/2"], [90, 1]])
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).replace(b"<v />", b"<v/>") for name in book.namelist()}

    def saved_with(value):
        with zipfile.ZipFile(path, "w") as book:
            for name, xml in parts.items():
                book.writestr(name, xml.replace(b"<v/>", value).replace(b"<v></v>", value))
        return path

    assert read_curve(saved_with(b"<v>4</v>")).rate_mbps == (8, 4, 1)
    with pytest.raises(InputError, match=r"formula.*B2"):
        read_curve(saved_with(b"<v>0</v>"))


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("number_format", ["h:mm:ss", "[h]:mm:ss"])
def test_elapsed_times_pass_a_day(tmp_path, number_format, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row, days in enumerate((0.5, 1, 2.25, 70), 1):
        book.active.append([days, 20, 30])
        book.active.cell(row, 1).number_format = number_format
    book.save(tmp_path / "b.xlsx")
    assert (read_trace(tmp_path / "b.xlsx", 500).time_s / 3600).tolist() == [0, 12, 42, 1668]
