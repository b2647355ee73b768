"""No output replaces an input, under any of its names."""

import shutil
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio.raw
import pytest
import shapely

from runs.shell import launcher
from tests.skies import feature, in_degrees, zones_file

RELEASE = Path(__file__).parents[1] / "release"
RELAY = "trajectory s.toml --uav 0 --gn 800 0"
SCENARIO = """
cell.bs_lat = 47.1
cell.bs_lon = 8.3
traffic.nodes = "nodes.csv"
channel.table.gn_bs = "curve.csv"
airspace.zones = "zones.geojson"
"""


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    block = shapely.box(300, 100, 400, 200)
    zones_file(tmp_path, feature(block))
    names, shapes = [np.array(["a"], object)], np.array([in_degrees(block).wkb], object)
    pyogrio.raw.write("z.shp", shapes, names, ["name"], geometry_type="Polygon", crs="EPSG:4326")
    Path("s.toml").write_text(SCENARIO)
    Path("curve.csv").write_text("distance (m),throughput (Mbit/s)\n0,5\n1000,0.01\n")
    Path("1-swarm.uavs=1").mkdir()
    for name in ("nodes.csv", "sweep.csv", "study.csv", "1-swarm.uavs=1/sweep.csv", "m.row"):
        Path(name).write_text("x (m),y (m)\n500,0\n")
    Path("link.csv").symlink_to("nodes.csv")
    Path("own_limits.py").write_text("def none(model): pass\n")
    Path("my.opt").write_text("tol 1e-3\n")
    book = openpyxl.Workbook()
    book.active.title = "S"
    for row in (["time", "x", "y"], [0, 300, 50], [9, 400, 50]):
        book.active.append(row)
    book.save("book.xlsx")
    shutil.copy(RELEASE / "data-99097c3" / "policy-zones.nc", "p.nc")


@pytest.mark.parametrize(
    "line",
    [
        *(
            f"{RELAY} --csv {name}"
            for name in ("s.toml", "nodes.csv", "curve.csv", "zones.geojson")
        ),
        f"{RELAY} --csv 1-swarm.uavs=1/../s.toml",
        f"{RELAY} --set traffic.nodes=link.csv --csv nodes.csv",
        f"{RELAY} --set airspace.zones=z.shp --csv z.dbf",
        f"{RELAY} --set traffic.nodes=m.row --write-nl m.nl",
        f"{RELAY} --extend own_limits:none --csv own_limits.py",
        f"{RELAY} --solver-option option_file_name=my.opt --write-nl my.opt",
        f"{RELAY} --plot both.png --csv both.png",
        "simulate p.nc --trace book.xlsx#S --csv book.xlsx",
        "simulate p.nc --set channel.table.gn_bs=curve.csv --track curve.csv",
        "simulate p.nc --geojson zones.geojson",
        "simulate p.nc --baseline bs --csv p.nc",
        "sweep s.toml --set traffic.nodes=sweep.csv --out .",
        "sweep s.toml --vary traffic.nodes nodes.csv study.csv --out .",
        "sweep s.toml --set traffic.nodes=1-swarm.uavs=1/sweep.csv --vary swarm.uavs 1 --out .",
    ],
)
def test_an_output_that_is_an_input_is_refused_and_nothing_changes(line, capfd):
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = contents()
    assert launcher.main(line.split()) == 2
    assert "would overwrite" in capfd.readouterr().err
    assert contents() == before


def test_any_other_file_may_be_replaced():
    assert launcher.main(f"{RELAY} --csv sweep.csv".split()) == 0
    assert Path("sweep.csv").read_text().startswith("t_s,x_m,y_m")
