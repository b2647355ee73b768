"""This code against a checkout of the release, taking turns so that both meet the same machine."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from statistics import median

from runs.benchmark.bench import Bench, Row

_TURNS = 200
# It uses each side's own table code, and times ten random cells of the default table for each line.
_RELAYS = """
import os, sys, time
if hasattr(os, "sched_setaffinity"):  # a virtual machine's cores differ in speed, so share one
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
import numpy as np
from models import Relay
from runs import load_scenario
from solvers import solve_relay
solver = sys.modules[solve_relay.__module__].RelaySolver(load_scenario())
rng = np.random.default_rng(0)
for _ in sys.stdin:
    relays = (rng.integers(0, [9, 9, 9, 9, 6], (10, 5)) * [125, 125, 22.5, 125, 0.1]).tolist()
    began_s = time.perf_counter()
    for relay in relays:
        solver.fly(Relay(*relay))
    print((time.perf_counter() - began_s) / 10, flush=True)
"""


def release(bench: Bench) -> Iterator[Row]:
    """One relay, and a default sweep with nothing to solve."""
    now_s, then_s = _relay_times_s(bench)
    yield Row("a relay (ms)", 1e3 * now_s)
    yield Row("a relay, times faster than the release", then_s / now_s, at_least=1.25)
    bench.run(cache="default", of_release=True)
    pairs = [
        [bench.run(cache="default", of_release=side) for side in (False, True)] for _ in range(5)
    ]
    yield Row(
        "repeated default sweep, solves on the release's cache", pairs[0][0].solves, at_most=0
    )
    ratio = median(then.wall_s / now.wall_s for now, then in pairs)
    yield Row("repeated default sweep, times faster than the release", ratio, at_least=1.5)


def _relay_times_s(bench: Bench) -> list[float]:
    with ExitStack() as stack:
        sides = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _RELAYS],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=bench.environment(of_release),
                )
            )
            for of_release in (False, True)
        ]

        def turn_s(side: subprocess.Popen[str]) -> float:
            assert side.stdin and side.stdout
            print(file=side.stdin, flush=True)
            return float(side.stdout.readline())

        turns = [[turn_s(side) for side in sides] for _ in range(_TURNS + 1)][1:]
    return [sum(times_s) / _TURNS for times_s in zip(*turns, strict=True)]
