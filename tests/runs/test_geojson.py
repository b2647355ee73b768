"""The map of a simulation, read by an independent GeoJSON reader."""

from pathlib import Path

import geojson
import numpy as np
import pytest
from pyproj import Geod

from models import load_policy
from runs import simulate
from tests.helpers import csv_rows

SWARM = Path(__file__).parents[1] / "release" / "data-842680e" / "policy-swarm.nc"
WGS84 = Geod(ellps="WGS84")


def mapped(folder, lat, lon, *flags):
    """The features of each kind, and the served requests, for two GNs on either side of the BS."""
    (folder / "site.csv").write_text("x,y,weight\n450,100,3\n-400,-200,1")
    settings = {"cell.bs_lat": lat, "cell.bs_lon": lon, "traffic.nodes": folder / "site.csv"}
    files = ["--geojson", folder / "map.geojson", "--csv", folder / "served.csv"]
    line = [SWARM, "--requests=6", *files, *(f"--set={k}={v}" for k, v in settings.items()), *flags]
    assert simulate.main(list(map(str, line))) == 0
    collection = geojson.loads((folder / "map.geojson").read_text())
    assert collection.is_valid, collection.errors()
    kinds = {kind: [] for kind in ("bs", "post", "node", "flight")}
    for feature in collection.features:
        kinds[feature.properties["kind"]].append(feature)
    return kinds, csv_rows(folder / "served.csv")


def from_bs_m(point, lat, lon):
    bearing_deg, _, distance_m = WGS84.inv(lon, lat, *point.geometry.coordinates)
    return distance_m * np.exp(1j * np.radians(90 - bearing_deg))


@pytest.mark.parametrize("when_busy", ["queue", "tour"])
def test_the_map_has_the_bs_posts_nodes_and_flights(tmp_path, when_busy):
    kinds, served = mapped(tmp_path, 46.2, 7.4, "--when-busy", when_busy)
    assert [each.geometry.coordinates for each in kinds["bs"]] == [[7.4, 46.2]]
    posts_m = [complex(*post_m) for post_m in load_policy(SWARM).posts_xy_m]
    assert [from_bs_m(each, 46.2, 7.4) for each in kinds["post"]] == pytest.approx(posts_m, abs=0.1)
    nodes_m = [from_bs_m(each, 46.2, 7.4) for each in kinds["node"]]
    assert nodes_m == pytest.approx([450 + 100j, -400 - 200j], abs=0.1)
    assert [each.properties["weight"] for each in kinds["node"]] == [0.75, 0.25]

    relayed = [row for row in served if row["served_by"] == "uav"]
    flights = [each.properties for each in kinds["flight"]]
    assert sum(each["requests"] for each in flights) == len(relayed) > 0
    first_s = min(each["began_s"] for each in flights)
    assert first_s == pytest.approx(float(relayed[0]["time_s"]), abs=1e-3)
    for flight in kinds["flight"]:
        assert flight.geometry.type == "LineString"
        length_m = WGS84.line_length(*zip(*flight.geometry.coordinates, strict=True))
        assert length_m == pytest.approx(flight.properties["length_m"], abs=1)


def test_a_flight_is_cut_at_the_antimeridian(tmp_path):
    kinds, _ = mapped(tmp_path, -16.8, 179.999, "--set=swarm.uavs=1")
    cut = [each for each in kinds["flight"] if each.geometry.type == "MultiLineString"]
    assert cut
    for flight in cut:
        parts = flight.geometry.coordinates
        assert all(np.ptp(part, axis=0).max() < 0.1 for part in parts)
        assert abs(parts[0][-1][0]) == 180
        assert parts[1][0] == [-parts[0][-1][0], parts[0][-1][1]]
        length_m = sum(WGS84.line_length(*zip(*part, strict=True)) for part in parts)
        assert length_m == pytest.approx(flight.properties["length_m"], abs=1)


def test_without_a_bs_nothing_is_simulated(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr("solvers.simulation.simulate", None)
    assert simulate.main([str(SWARM), "--geojson", str(tmp_path / "map.geojson")]) == 2
    assert "cell.bs_lat=DEGREES --set cell.bs_lon" in capfd.readouterr().err
