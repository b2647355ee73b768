"""Results reach the output folder whatever else fails, and other runs' files there are named."""

import errno
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from models import ComputationError
from runs import simulate, sweep
from runs.reports.picture_writer import Picture, save_pictures
from runs.shell.output import write_file, write_files
from solvers.tables.workers import LocalWorkers
from tests.helpers import csv_rows, needs_posix

RELEASED = Path(__file__).parents[1] / "release" / "data-842680e" / "policy-queue.nc"


@pytest.fixture
def swept(full_sweep, cache, tmp_path, monkeypatch, caplog):
    """Sweep into one folder, and give the warnings. Each picture is a stand-in."""
    monkeypatch.setattr(Picture, "encoded", lambda *_: b"picture")

    def run(*more):
        caplog.clear()
        flags = ["quick", "--table=full", f"--cache={cache}", f"--out={tmp_path}", "--workers=1"]
        assert sweep.main([*flags, *more]) == 0
        return caplog.text

    return run


def test_a_failed_write_names_its_file_and_leaves_the_earlier_ones(tmp_path):
    def disk_full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "sweep.csv").write_text("earlier")
    with pytest.raises(ComputationError, match=r"tables\.nc \(No space left"):
        write_files(tmp_path, {"sweep.csv": "later", "tables.nc": disk_full, "run.json": "{}"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
    (tmp_path / "run.json").mkdir()
    with pytest.raises(ComputationError, match=r"run\.json"):
        write_files(tmp_path, {"sweep.csv": "later", "run.json": "{}"})


@needs_posix
def test_an_abandoned_staging_folder_is_cleared_and_a_live_one_is_not(tmp_path):
    def while_another_writes(path):
        path.write_text("a")
        write_file(tmp_path / "b", "b")

    (tmp_path / ".writing-dead").mkdir()
    (tmp_path / ".writing-dead" / "sweep.csv").write_text("half")
    write_file(tmp_path / "a", while_another_writes)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


def test_results_are_written_and_printed_when_no_picture_can_be_drawn(
    swept, tmp_path, monkeypatch, capfd
):
    monkeypatch.undo()
    monkeypatch.setattr("runs.plots.style.Figure", None)
    warned = swept("--p-avg=1000")
    assert "cannot draw" in warned and "curves.png" in warned
    assert float(csv_rows(tmp_path / "sweep.csv")[0]["delay_s"]) == pytest.approx(28.47, abs=0.1)
    capfd.readouterr()
    flags = [str(tmp_path / "policy-1000.nc"), "--requests=2", f"--plot={tmp_path}/run.png"]
    assert simulate.main(flags) == 1
    out, err = capfd.readouterr()
    assert "2 requests" in out and "run.png" in err


def test_policies_of_another_scenario_or_table_are_named(swept, tmp_path):
    assert swept("--p-avg=990") == swept("--p-avg=980") == ""
    assert "holds policy-990.nc, from" in swept("--p-avg=980", "--table=on-demand")
    assert "holds policy-990.nc, from" in swept("--p-avg=980", "--set=traffic.requests_per_min=1")
    shutil.copy(RELEASED, tmp_path / "policy-1100.nc")
    (tmp_path / "queue-policy.png").touch()
    (tmp_path / "notes.txt").touch()
    assert "holds policy-1100.nc, queue-policy.png, from" in swept("--p-avg=980")


def test_pictures_that_no_plots_leaves_are_named_without_blaming_the_scenario(swept):
    swept("--p-avg=990")
    warned = swept("--p-avg=990", "--no-plots")
    assert "holds curves.png" in warned and "another scenario" not in warned


def test_the_folders_of_an_earlier_study_are_named(swept):
    vary = ["--p-avg=990", "--vary", "traffic.requests_per_min"]
    assert swept(*vary, "0.1", "0.3") == swept(*vary, "0.1", "0.3") == ""
    assert "holds 2-traffic.requests_per_min=0.3, from" in swept(*vary, "0.1")
    assert "per_min=0.3, study.csv, study.png, from" in swept("--p-avg=990")
    assert "run.json, sweep.csv, tables.nc" in swept(*vary, "0.1", "0.3")


def test_no_plots_writes_all_results_and_a_cached_sweep_loads_no_solver(
    full_sweep, cache, tmp_path
):
    def heavy_modules(*more):
        flags = ["quick", "--p-avg=1000", f"--cache={cache}", f"--out={tmp_path}", "--workers=1"]
        code = (
            f"from runs.sweep import main; import sys; main({[*flags, *more]}); print(*sys.modules)"
        )
        printed = subprocess.check_output([sys.executable, "-c", code], text=True)
        return {"matplotlib", "pyomo", "casadi"} & set(printed.splitlines()[-1].split())

    assert sweep.main(["quick", "--p-avg=1000", f"--cache={cache}", f"--out={tmp_path}/a"]) == 0
    assert heavy_modules("--no-plots") == set()
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"a", "sweep.csv", "run.json", "tables.nc", "policy-1000.nc"}
    assert heavy_modules() == {"matplotlib"}
    drawn = (folder / "trajectories.png" for folder in (tmp_path, tmp_path / "a"))
    assert len({path.read_bytes() for path in drawn}) == 1


def test_workers_draw_the_same_picture_and_one_that_fails_is_a_warning(tmp_path, caplog):
    dual, here, there = Picture("sweep.dual", {990: ((0, 1), (1e-3, 2))}), "here.png", "there.png"
    dual.save(tmp_path / here)
    pictures = {tmp_path / "broken.png": Picture("sweep.dual", None), tmp_path / there: dual}
    with closing(LocalWorkers(1)) as workers:
        assert save_pictures(pictures, workers) == [tmp_path / there]
    assert "cannot draw" in caplog.text and "broken.png" in caplog.text
    assert (tmp_path / here).read_bytes() == (tmp_path / there).read_bytes()
