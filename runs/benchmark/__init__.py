"""`python -m runs.benchmark`: start at `command`, which lists the parts."""

from runs.benchmark.command import main as main
