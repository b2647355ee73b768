"""Each process has one BLAS thread."""

import argparse
import importlib
import os

from runs.shell import cli
from solvers.runtime.helper import Remote


def test_a_command_has_one_thread_and_leaves_the_environment_as_it_was(monkeypatch, capfd):
    def command(_):
        yield f"{os.environ['OMP_NUM_THREADS']} {os.environ['MKL_NUM_THREADS']}"

    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    assert cli.run(argparse.ArgumentParser(), command, []) == 0
    assert capfd.readouterr().out == "1 1\n"
    assert (os.environ["OMP_NUM_THREADS"], os.environ.get("MKL_NUM_THREADS")) == ("7", None)


def test_the_helper_has_one_thread():
    assert Remote(importlib.import_module, "os").call("getenv", 60, "VECLIB_MAXIMUM_THREADS") == "1"
