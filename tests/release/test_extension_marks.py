"""Policies and cache keys that commit 842680e made with a user's code still serve."""

import json
import pkgutil
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from models import InputError, load_policy
from solvers import Pilot, Solver
from solvers.relay.extensions import as_extension, check_same, mark_of
from solvers.tables.batch import Job

DATA = Path(__file__).with_name("data-842680e") / "extension"
MODULES = ("one_file", "two_files")
# The release identified code that spans files, and every extension's cells, by this bytecode.
same_python = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="stored by Python 3.11")


def forget():
    for name in MODULES:
        sys.modules.pop(name, None)


@pytest.fixture(autouse=True)
def edit(tmp_path, monkeypatch):
    for name in MODULES:
        shutil.copy(DATA / f"{name}.py", tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def change(old, new):
        file = tmp_path / "one_file.py"
        file.write_text(file.read_text().replace(old, new))
        forget()

    yield change
    forget()


@pytest.mark.parametrize("module", ["one_file", pytest.param("two_files", marks=same_python)])
def test_a_stored_policy_flies_with_its_extension_and_with_no_other(module, edit):
    policy = load_policy(DATA / f"{module}.nc")
    flight = Pilot(policy, extend=f"{module}:leash").serve((0, 0), (1000, 0)).trajectory
    assert 500 < abs(flight.points_m).max() < 905
    edit("900", "800")
    with pytest.raises(InputError, match="not the code"):
        Pilot(policy, extend=f"{module}:leash")


def test_a_stored_policy_of_one_file_outlives_its_bytecode():
    policy = load_policy(DATA / "one_file.nc")
    mark = replace(policy.extension, code="another Python's")
    Pilot(replace(policy, extension=mark), extend="one_file:leash")
    with pytest.raises(InputError, match="not the code"):
        Pilot(replace(policy, extension=replace(mark, file="another's")), extend="one_file:leash")


def test_a_new_policy_of_two_files_outlives_its_bytecode(edit):
    scenario = load_policy(DATA / "two_files.nc").scenario
    planned = Job(scenario, Solver(), extension=as_extension("two_files:leash")).extension
    edit("    for arc in", "    _other_bytecode = None\n    for arc in")
    same = as_extension("two_files:leash", scenario)
    assert same.fingerprint != planned.fingerprint
    check_same(mark_of(planned), same)
    edit("900", "899")
    with pytest.raises(InputError, match="not the code"):
        check_same(mark_of(planned), as_extension("two_files:leash", scenario))


@pytest.mark.parametrize(
    "stored",
    [
        pytest.param(row, marks=[same_python] if row["extend"] else [])
        for row in json.loads((DATA / "keys.json").read_text())
    ],
)
def test_the_cache_keys_are_the_releases(stored):
    scenario = load_policy(DATA / "one_file.nc").scenario
    job = Job(scenario, Solver(stored["solver"]), extension=as_extension(stored["extend"]))
    assert job.key == stored["key"]


def test_a_released_name_keeps_the_module_that_an_extensions_hash_holds():
    homes = json.loads(Path(__file__).with_name("homes-99097c3.json").read_text())
    assert {name: pkgutil.resolve_name(name).__module__ for name in homes} == homes
