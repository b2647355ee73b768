"""What each of the paper's figures plans and flies. Copy this file to make figures of your own."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from models import Policy, Relay, Scenario, Trajectory
from models.physics.curves import physics_of
from runs.scenarios import load_scenario, published_curves
from solvers import Method, Resources, sweep
from solvers.optimise import job_of
from solvers.tables.batch import solver_of

# A queue is planned, and flown in each of these ways. The best stands as "optimised".
PLAN, WAYS = Method(table="continuous", when_busy="queue"), ("queue", "tour")
SPLIT_AT_W = 1000.0
# The paper's UAV waits at this radius, and its Figure 4b has these GNs.
PAPER_POST_M, GNS_M = 94.0, (193 + 594j, 193 - 594j)
_TRADEOFFS = {"Least delay": 0.0, "Least energy": 1 / math.e}


class Case(NamedTuple):
    """One scenario of a figure, its budgets, its baselines, and the number of requests to fly."""

    figure: int
    scenario: Scenario
    budgets_w: tuple[float, ...]
    baselines: tuple[str, ...]
    requests: int


@dataclass(frozen=True)
class Experiments:
    """The paper's parameters, on the channel's equations or on the `published` curves."""

    published: Path | None = None
    is_quick: bool = False

    def scenario(self, settings: dict[str, Any] | None = None) -> Scenario:
        """Posts lie on the grid's radii, so the full run has many of those."""
        curves = published_curves(self.published) if self.published else {}
        grid = {} if self.is_quick else {"grid.uav_radius_steps": 12, "grid.gn_radius_steps": 6}
        return load_scenario("quick", curves | grid | (settings or {}))

    def cases(self, figure: int) -> Iterator[Case]:
        """Those of Figure 5, 6 or 7."""
        light, heavy = (250, 250) if self.is_quick else (1200, 1200)
        if not self.published:  # 20 a minute is far more than a UAV can carry, as a short run shows
            heavy = 80 if self.is_quick else 200
        if figure == 7:
            for count in (1, 2, 4, 6, 10) if self.is_quick else range(1, 11):
                yield Case(7, self._swarm(10, 20, count, 300), (SPLIT_AT_W,), ("static",), heavy)
            return
        budgets_w = (SPLIT_AT_W, 1400.0) if self.is_quick else (950.0, SPLIT_AT_W, 1200.0, 1400.0)
        per_min, requests = (0.2, light) if figure == 5 else (20, heavy)
        for uavs in (1, 2, 3):
            scenario = self._swarm(uavs, per_min, 4, 500)
            yield Case(figure, scenario, budgets_w, ("bs", "hap", "static", "circle"), requests)

    def waiting_policy(self, resources: Resources) -> Policy:
        """Figure 4a: one UAV at 1.2 kW, in the paper's model, which has no queue."""
        return sweep(self.scenario(), [1200], Method(table="continuous"), resources).policies[0]

    def delays_from_s(self, radii_m: tuple[float, ...]) -> dict[float, float]:
        """The mean least delay of a lone request, by the radius at which the UAV waits."""
        scenario, steps = self.scenario(), 4 if self.is_quick else 12
        solver = solver_of(job_of(scenario, PLAN))
        nodes, weights = np.polynomial.legendre.leggauss(steps)
        fractions, angles_deg = (nodes + 1) / 2, 180 * (np.arange(steps // 2) + 0.5) / (steps // 2)

        def ring_s(uav_m: float, gn_m: float) -> float:
            relays = (Relay(uav_m, gn_m, each, None) for each in angles_deg.tolist())
            relays_s = [solver.fly(each).delay_s for each in relays]
            return np.minimum(relays_s, physics_of(scenario).direct_delay_s(gn_m)).mean()

        rings_m = (scenario.cell.radius_m * fractions).tolist()
        return {
            uav_m: float((weights * fractions) @ [ring_s(uav_m, gn_m) for gn_m in rings_m])
            for uav_m in radii_m
        }

    def relays(self) -> dict[str, dict[complex, Trajectory]]:
        """Figure 4b: from where the paper's UAV waits, with a free end."""
        solver = solver_of(job_of(self.scenario(), PLAN))

        def flight(gn_m: complex, tradeoff: float) -> Trajectory:
            relay = Relay(PAPER_POST_M, abs(gn_m), float(np.angle(gn_m, deg=True)), None, tradeoff)
            return solver.fly(relay)

        return {
            name: {gn_m: flight(gn_m, tradeoff) for gn_m in GNS_M}
            for name, tradeoff in _TRADEOFFS.items()
        }

    def _swarm(self, uavs: int, per_uav_min: float, channels: int, reuse_m: float) -> Scenario:
        return self.scenario(
            {
                "swarm.uavs": uavs,
                "traffic.requests_per_min": per_uav_min * uavs,
                "channel.count": channels,
                "channel.reuse_m": reuse_m,
                "grid.wait_step_s": min(1, 5 / per_uav_min),  # the plan allows one arrival a step
            }
        )
