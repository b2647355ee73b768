"""`python -m runs.benchmark`: its flags are in `command` and its parts in `measurements`."""

from runs.benchmark.command import main as main
