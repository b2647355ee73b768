"""A user's script, for mypy --strict beside the installed wheel. It is never run.

Strict mode reports an ignore that is not needed, so each one here asserts an error.
"""

from typing import assert_type

import models
import runs
import solvers
from models import Curves, Policy, Relay, Scenario
from solvers import Method, RelaySolver, Sweep, solve_relay, sweep

scenario = runs.load_scenario("quick")
assert_type(scenario, Scenario)
assert_type(solve_relay(scenario, Relay(0, 500, 90, None)).trajectory.delay_s, float)
assert_type(sweep(scenario, [1000], Method(table="continuous")).policies[0], Policy)
assert_type(sweep(scenario), Sweep)
assert_type(RelaySolver(scenario, "fatrop").fly(Relay(0, 500, 90, None)).energy_j, float)
assert_type(Curves(scenario).power_w(20), float)
Curves(scenario).throughput_mbps("gn_bs", [0, 500]).max()
assert_type(solvers.compare(scenario, models.poisson_requests(scenario, 9), ["bs"])[0].name, str)

Method(tabel="full")  # type: ignore[call-arg]
models.load_polisy("policy-1000.nc")  # type: ignore[attr-defined]
runs.load_senario("quick")  # type: ignore[attr-defined]
solvers.swep(scenario)  # type: ignore[attr-defined]
