"""The limit on BLAS threads is shared by the threads of a process."""

import importlib
import os

from solvers.runtime.helper import Remote
from solvers.runtime.threads import one_blas_thread


def test_blocks_may_end_in_the_order_that_they_began(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    during = os.environ.get("OMP_NUM_THREADS"), os.environ.get("MKL_NUM_THREADS")
    second.__exit__(None, None, None)
    assert during == ("1", "1")
    assert (os.environ["OMP_NUM_THREADS"], os.environ.get("MKL_NUM_THREADS")) == ("7", None)


def test_the_helper_has_one_thread():
    assert Remote(importlib.import_module, "os").call("getenv", 60, "VECLIB_MAXIMUM_THREADS") == "1"
