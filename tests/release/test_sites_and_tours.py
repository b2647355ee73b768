"""What commit 98a3bca stored for a site, its tours and a deadline gives its results."""

import json
import shutil
import sys
from pathlib import Path

import pytest
import xarray as xr

from runs import simulate, sweep
from tests.helpers import csv_rows, run_record
from tests.release.surface import json_keys
from tests.release.test_extension_marks import same_python
from tests.release.test_stored_files import assert_same_cells, assert_same_rows

DATA = Path(__file__).with_name("data-98a3bca")


def swept(out, name, *flags):
    """The record of a sweep on the release's cache, and the release's own."""
    cache = shutil.copytree(DATA / "cache", out / "cache")
    flags = [*flags, "--p-avg=1100", "--workers=1", "--no-plots", f"--cache={cache}"]
    assert sweep.main([str(DATA / "scenario.toml"), *flags, f"--out={out}"]) == 0
    now, stored = run_record(out), json.loads((DATA / f"run-{name}.json").read_text())
    assert json_keys(now) >= json_keys(stored) - {"versions.cyipopt"}
    return now, stored


def test_a_site_reuses_the_cache_and_finds_the_stored_optimum(tmp_path):
    now, stored = swept(tmp_path, "site", "--table=continuous", "--when-busy=queue")
    # The search may choose a few other flights. A third have fixed ends, and the rest free ones.
    assert now["nlp_solves"] < 0.2 * stored["cells_solved"]
    (row,), (stored_row,) = map(csv_rows, (tmp_path / "sweep.csv", DATA / "sweep-site.csv"))
    for key in ("all_request_delay_s", "power_w", "dual_bound_s"):
        assert float(row[key]) == pytest.approx(float(stored_row[key]), rel=1e-3)

    tables, then = map(xr.load_dataset, (tmp_path / "tables.nc", DATA / "tables-site.nc"))
    assert tables.format_version == then.format_version
    assert all(tables[name].dims == then[name].dims for name in then.variables)
    xr.testing.assert_allclose(*(each.drop_dims("flight") for each in (tables, then)))


def test_a_sweep_in_tours_keeps_its_keys_and_its_planned_queue(tmp_path):
    now, stored = swept(tmp_path, "tour", "--table=continuous", "--when-busy=tour", "--requests=5")
    (row,), (stored_row,) = map(csv_rows, (tmp_path / "sweep.csv", DATA / "sweep-tour.csv"))
    assert list(row)[: len(stored_row)] == list(stored_row)
    (plan,), (stored_plan,) = now["planned_queue"], stored["planned_queue"]
    for key in ("all_request_delay_s", "power_w"):
        assert plan[key] == pytest.approx(stored_plan[key], rel=1e-3)


@same_python
def test_the_cache_holds_a_deadlines_flights_and_its_infeasible_cells(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(shutil.copy(DATA / "deadline.py", tmp_path)).parent)
    try:
        now, stored = swept(tmp_path, "deadline", "--extend=deadline:deadline")
    finally:
        sys.modules.pop("deadline", None)
    assert now["cells_infeasible"] > 0 and stored["cells_infeasible"] > 0
    assert_same_rows(tmp_path / "sweep.csv", DATA / "sweep-deadline.csv", 1e-9, bound_rel=3e-4)
    assert_same_cells(tmp_path / "tables.nc", DATA / "tables-deadline.nc", now["nlp_solves"])


def test_a_map_keeps_its_keys_and_its_places(tmp_path):
    trace, path = tmp_path / "trace.csv", tmp_path / "flights.geojson"
    trace.write_text("time_s,x_m,y_m\n0,-500,450\n")
    flags = [f"--trace={trace}", f"--geojson={path}"]
    assert simulate.main([str(DATA / "policy-site.nc"), *flags]) == 0
    now, stored = (json.loads(each.read_text()) for each in (path, DATA / path.name))
    assert json_keys(now) >= json_keys(stored)
    points, stored_points = (
        [each["geometry"] for each in drawn["features"] if each["geometry"]["type"] == "Point"]
        for drawn in (now, stored)
    )
    assert points == stored_points != []
