"""An options file counts by what it says."""

import tempfile
from pathlib import Path

import pytest

from models import InputError, Mesh, Relay, build_model
from runs import load_scenario
from solvers import Solver
from solvers.nlp.backends.registry import check_solver
from solvers.tables.batch import Job
from tests.helpers import IPOPTS

SCENARIO, BY_FILE = load_scenario("quick"), {"option_file_name": "my own.opt"}
FILE = Path("my own.opt")


@pytest.fixture(autouse=True)
def in_a_folder_with_a_space(tmp_path, monkeypatch):
    (folder := tmp_path / "my temp").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))


@pytest.mark.parametrize("name", IPOPTS)
def test_a_file_overrides_our_defaults_and_an_option_overrides_the_file(name):
    def iterations(solver):
        model = build_model(SCENARIO, Relay(250, 800, 90, 125, 0.3), Mesh(2, 2))
        return solver.backend(model).solve().iterations

    FILE.write_text("max_iter 2\nmu_strategy monotone\n")
    assert iterations(Solver(name, BY_FILE).strict()) == 2
    assert iterations(Solver(name, BY_FILE | {"max_iter": 3})) == 3
    assert list(Path().iterdir()) == [FILE]


def test_a_job_carries_what_the_file_said_and_has_the_key_of_those_options():
    FILE.write_text(
        '# mine\r\ntol\t1d-8  # tight\nMax_Iter 9\n\noutput_file "a #b"\ntol 5', "utf-8-sig"
    )
    said = Solver("ipopt", {"tol": 1e-8, "max_iter": 9, "output_file": "a #b"})
    job = Job(SCENARIO, Solver("ipopt", BY_FILE))
    assert (job.solver, job.key) == (said, Job(SCENARIO, said).key)


@pytest.mark.parametrize(
    ("solver", "file"),
    [
        (Solver("pyomo:ipopt_v2", BY_FILE), FILE),
        (Solver("tests.backends:Wrapped", BY_FILE), FILE),
        (Solver("pyomo:knitro", {"option_file": "mine.txt"}), "mine.txt"),
        (Solver("pyomo:scip"), "scip.set"),
    ],
)
def test_editing_the_file_changes_the_key(solver, file):
    keys = []
    for text in ("tol 1", "tol 2", "tol 1"):
        Path(file).write_text(text)
        keys.append(Job(SCENARIO, solver).key)
    assert keys[0] == keys[2] != keys[1]


@pytest.mark.parametrize(
    ("text", "message"), [(None, "cannot read"), ("tol=1", "no value"), ("tole 1", "tole")]
)
def test_a_missing_or_wrong_file_is_refused(text, message):
    if text:
        FILE.write_text(text)
    with pytest.raises(InputError, match=message):
        check_solver(Solver("ipopt", BY_FILE))
