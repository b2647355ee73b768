"""Results are stored under the code that made them."""

import hashlib
import importlib
import pickle
import sys

import pytest

from models import InputError
from runs import load_scenario
from solvers import Method, Resources, Solver, SolverReport, sweep
from solvers.runtime.user_code import UserCode
from tests import backends
from tests.helpers import TINY

SOURCE = """
import threading
GAIN, LOCK = {gain}, threading.Lock()
class Mine:
    def answer(self):
        {guard}
        return 2 * GAIN
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "folder").mkdir()
    yield lambda name, text: (tmp_path / f"{name}.py").write_text(text)
    for name in ("mine", "settings", "folder", "folder.settings", "folder.reader"):
        sys.modules.pop(name, None)


def code_now():
    return UserCode(importlib.import_module("mine").Mine, "mine:Mine")


def test_a_file_stands_for_the_code_only_while_it_is_what_was_loaded(write):
    write("mine", source := SOURCE.format(gain=1, guard=""))
    first = code_now()
    # The release's key, so that its cells are reused.
    assert (
        Solver("mine:Mine").pinned().identity()[-1] == hashlib.sha256(source.encode()).hexdigest()
    )
    write("mine", SOURCE.format(gain="1 + 1", guard=""))
    assert (code_now().file_digest(), code_now().fingerprint) == (None, first.fingerprint)
    importlib.reload(sys.modules["mine"])
    assert code_now().file_digest() and code_now().fingerprint != first.fingerprint


@pytest.mark.parametrize("is_package", [False, True])
@pytest.mark.parametrize(
    ("top", "body", "module"),
    [
        ("import settings", "return settings.GAIN", "settings"),
        ("import folder.settings", "return folder.settings.GAIN", "folder.settings"),
        ("", "import settings; return settings.GAIN", "settings"),
        ("", "import folder.settings; return folder.settings.GAIN", "folder.settings"),
        ("", "from folder import settings; return settings.GAIN", "folder.settings"),
        ("from folder.reader import gain", "return gain()", "folder.settings"),
    ],
)
def test_a_module_of_the_users_counts_and_travels_however_it_is_imported(
    write, top, body, module, is_package
):
    write(module.replace(".", "/"), "GAIN = 3")
    write("folder/reader", "def gain():\n    from .settings import GAIN\n    return GAIN")
    if is_package:
        write("folder/__init__", "")
    write("mine", f"{top}\nclass Mine:\n    def answer(self): {body}")
    before = code_now()
    assert before.file_digest() is None and code_now().fingerprint == before.fingerprint
    sent = pickle.dumps(before)
    sys.modules[module].GAIN = 1
    assert code_now().fingerprint != before.fingerprint
    assert pickle.loads(sent)().answer() == 3


def test_a_library_imported_in_a_method_is_not_loaded_and_keeps_the_key(write, monkeypatch):
    monkeypatch.delitem(sys.modules, "tabnanny", raising=False)
    write("mine", SOURCE.format(gain=1, guard="import tabnanny, not_installed"))
    assert code_now().file_digest() and "tabnanny" not in sys.modules


def test_a_worker_with_older_code_runs_the_senders(write):
    write("mine", SOURCE.format(gain=3, guard=""))
    sent = pickle.dumps(code_now())
    sys.modules["mine"].GAIN = 1
    assert pickle.loads(sent)().answer() == 6


def test_code_that_cannot_travel_is_checked_on_arrival(write):
    write("mine", SOURCE.format(gain=3, guard="LOCK.locked()"))
    sent = pickle.dumps(code_now())
    sys.modules["mine"].GAIN = 1
    with pytest.raises(InputError, match="restart the workers"):
        pickle.loads(sent)


def test_a_class_redefined_in_a_notebook_is_served_from_neither_memory_nor_disk(tmp_path):
    def swept(refused_gn_m, workers=1):
        class Mine(backends.Wrapped):
            def misbehave(self):
                return self.model.gn_m.value == refused_gn_m and SolverReport(False, "a bug")

        scenario = load_scenario("quick", dict.fromkeys([*TINY, "grid.tradeoff_steps"], 1))
        result = sweep(
            scenario,
            [1000],
            Method(table="full", solver=Solver(Mine)),
            Resources(workers, tmp_path),
        )
        return result.cells_failed, result.nlp_solves

    assert [swept(0), swept(None), swept(None), swept(500, 2)] == [
        (8, 20),
        (0, 20),
        (0, 0),
        (0, 20),
    ]


@pytest.mark.parametrize(
    "value",
    [
        "types.MappingProxyType({'gain': ?})",
        "{'gain': ?}.values()",
        "memoryview(bytes([?]))",
        "Guarded(?)",
        "float(os.environ['GAIN'])",
    ],
)
def test_an_edit_to_any_value_changes_the_key(write, monkeypatch, value):
    def key(gain):
        monkeypatch.setenv("GAIN", str(gain))
        write(
            "mine",
            "import os, types\n"
            "class Guarded:\n"
            "    def __init__(self, gain): self.gain = gain\n"
            "    def __getstate__(self): raise TypeError\n"
            f"VALUE = {value.replace('?', str(gain))}\n"
            "class Mine:\n    def answer(self): return VALUE",
        )
        sys.modules.pop("mine", None)
        return Solver("mine:Mine").identity()

    assert key(1) == key(1) != key(2)


def test_a_value_that_cannot_be_read_is_never_trusted(write, caplog):
    write("mine", "GAINS = (n for n in [1])\nclass Mine:\n    def answer(self): return GAINS")
    assert Solver("mine:Mine").identity() != Solver("mine:Mine").identity()
    assert "generator" in caplog.text


def test_a_value_imported_from_another_file_is_not_keyed_on_this_one(write):
    write("settings", "GAIN = 3")
    write("mine", "from settings import GAIN\nclass Mine:\n    def answer(self): return GAIN")
    assert code_now().file_digest() is None


def test_a_module_runs_once(write, capsys):
    write("mine", "print('ran')\n" + SOURCE.format(gain=1, guard="LOCK.locked()"))
    assert code_now().file_digest()
    assert capsys.readouterr().out == "ran\n"
