import gc
import os
import signal
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from models.decisions.grids.sector import SectorGrid
from models.decisions.tables.table import Table
from runs import load_scenario
from solvers import Method, Resources, sweep


@pytest.fixture(scope="session", autouse=True)
def own_environment(tmp_path_factory):
    """Commands find this checkout from any folder, and leave the user's cache alone."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("user-cache")))
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or each command compiles anew
        # As in a command, scanning the lasting objects again and again would be wasted.
        gc.freeze()
        gc.set_threshold(200_000)
        yield


@pytest.fixture(autouse=True)
def forget_users_modules(tmp_path_factory):
    """Many tests write a `mine.py`, and none may find the one of the test before."""
    known, scratch = set(sys.modules), str(tmp_path_factory.getbasetemp())
    yield
    for name in sys.modules.keys() - known:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(scratch):
            del sys.modules[name]


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    """One for all test processes, so that each cell is solved about once."""
    own = tmp_path_factory.getbasetemp()
    return (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"


@pytest.fixture(scope="session")
def full_sweep(cache):
    """The quick grid's full table, which fills the shared cache."""
    budgets_w, method = [950, 975, 1000, 1100], Method(table="full")
    with FileLock(cache.with_suffix(".lock")):  # or two test processes solve the same cells at once
        return sweep(load_scenario("quick"), budgets_w, method, Resources(2, cache))


@pytest.fixture
def quick_table(full_sweep):
    """A function from overrides that leave relays alone to a table with the quick grid's cells."""

    def with_overrides(overrides):
        table, solved = Table(SectorGrid(load_scenario("quick", overrides))), full_sweep._tables[0]
        table.delay_s, table.energy_j, table.status = solved.delay_s, solved.energy_j, solved.status
        return table

    return with_overrides


@pytest.fixture
def policy(full_sweep):
    return full_sweep.policies[2]
