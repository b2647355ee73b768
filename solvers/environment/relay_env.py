"""The one simulator, stepped from outside."""

import math
import reprlib
import warnings
from numbers import Real
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from models.arrays import as_point
from models.decisions.policy import Policy
from models.decisions.requests import Requests, check_poisson, poisson_requests
from models.errors import InputError, InputNote
from models.files.policies import load_policy
from models.scenario import FLIGHT_BOX
from solvers.environment.expert import Expert
from solvers.environment.steered import Steered
from solvers.flight.links import Hop
from solvers.flight.results import Simulation
from solvers.flight.simulator import Run
from solvers.flight.strategy import World

Vector = NDArray[np.float32]


class UavRelayEnv(gymnasium.Env[Vector, Vector]):
    """The agent steers one UAV. A policy gives the scenario, the prices, and who is relayed.

    The action is the velocity through the air for `step_s` seconds:

    | index | what                                                          | range   |
    | ----- | ------------------------------------------------------------- | ------- |
    | 0, 1  | East and north, in units of V_max. Faster is cut back to that | -1 to 1 |

    Below V_min the UAV circles. At a zone or the edge of the flight box it stops. Without buildings
    every peer counts as in sight.

    | index | observation                                                   | range   |
    | ----- | ------------------------------------------------------------- | ------- |
    | 0, 1  | The UAV, east and north of the BS, over the flight box's reach | -1 to 1 |
    | 2, 3  | The GN being served, likewise, or 0 if there is none          | -1 to 1 |
    | 4, 5  | Whether the UAV is decoding, and whether it is forwarding     | 0 or 1  |
    | 6     | The bits left in this phase, over the request's size          | 0 to 1  |
    | 7     | The present throughput, over that link's highest              | 0 to 1  |
    | 8     | The requests waiting, over the queue's room                   | 0 to 1  |
    | 9, 10 | Whether that GN is in sight, and whether the BS is            | 0 or 1  |

    The reward is minus the seconds that requests spent in the cell during the step, less ν times
    the energy used beyond the budget. So an episode's rewards add up to minus its total delay and
    its priced energy.

    An episode starts with the first of `requests` Poisson arrivals, and the UAV at its post. It
    ends when the UAV has nothing left to serve, and the last reward counts the uploads that the BS
    has yet to finish. It is truncated `overtime_s` after the last arrival, and a request that is
    still unserved counts until then.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 30}  # noqa: RUF012

    def __init__(
        self,
        policy: Policy | str | Path,
        step_s: float = 1.0,
        requests: int = 20,
        overtime_s: float = 3600.0,
        render_mode: str | None = None,
    ) -> None:
        self.policy = _flyable(policy)
        for name, value in (("step_s", step_s), ("overtime_s", overtime_s)):
            if not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise InputError(f"{name} must be above 0 and finite, not {value!r}")
        if not isinstance(requests, int | np.integer):
            raise InputError("requests is a count; give your own to reset, in its options")
        check_poisson(requests, 0)
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode must be 'rgb_array' or None, not {render_mode!r}")
        self.step_s, self.render_mode = float(step_s), render_mode
        self._count, self._overtime_s = requests, overtime_s
        self._reach_m = FLIGHT_BOX * self.policy.scenario.cell.radius_m
        self._is_running = self._has_run = False
        self.action_space = gymnasium.spaces.Box(-1, 1, (2,))
        self.observation_space = gymnasium.spaces.Box(np.array([-1] * 4 + [0] * 7, np.float32), 1)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """Start an episode, on `options["requests"]` if those are given."""
        super().reset(seed=seed)
        for name in options or ():
            if name != "requests":
                raise InputError(f"reset's only option is 'requests', not {name!r}")
        drawn = int(self.np_random.integers(2**32))
        requests = (options or {}).get("requests")
        if requests is None:
            requests = poisson_requests(self.policy.scenario, self._count, drawn)
        elif not isinstance(requests, Requests):
            raise InputError("the option 'requests' must come from poisson_requests or read_trace")
        self._steered = Steered(World(self.policy, requests, self.policy.when_busy, seed=drawn))
        self._run, self._expert = Run(self._steered), Expert(self._steered, self.step_s)
        self._run.until(0)
        self._limit_s = self._run.requests[-1].arrival_s + self._overtime_s
        self._steps, self._cost_s, self._is_running, self._has_run = 0, 0.0, True, True
        return self._observation(), {}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Fly for one step. The last `info` has the episode's figures."""
        self._check_running()
        steered, row, air_mps = self._steered, self.policy.prediction, self._air_mps(action)
        self._steps += 1
        steered.steer(air_mps, now_s := self._steps * self.step_s)
        self._run.until(now_s)

        observation, delay_s, info = self._observation(), steered.total_delay_s, {}
        terminated = steered.is_done
        truncated = not terminated and now_s >= self._limit_s
        if terminated or truncated:
            info = self._figures(max(now_s, self._limit_s))
            delay_s = info["all_request_delay_s"] * len(self._run.requests)
        cost_s = delay_s + row.nu * (steered.uav.energy_j - row.p_avg_w * now_s)
        reward, self._cost_s = self._cost_s - cost_s, cost_s
        return observation, reward, terminated, truncated, info

    def expert_action(self) -> Vector:
        """What the optimal policy would do now. It solves a relay where it needs one."""
        self._check_running()
        action = self._expert.air_mps() / self.policy.scenario.uav.max_speed_mps
        action /= max(abs(action), 1)
        return np.array([action.real, action.imag], np.float32)

    def simulation(self) -> Simulation:
        """The finished episode, as `simulate` gives a run. An unserved request never arrives."""
        if self._is_running or not self._has_run:
            raise InputError("no episode has ended; step until it is terminated or truncated")
        return self._run.result([])

    def render(self) -> Any:
        """The cell from above, if `render_mode` is "rgb_array"."""
        if self.render_mode is None:
            return None
        if not self._has_run:
            raise InputError("there is nothing to draw yet; call reset")
        from solvers.environment.picture import picture

        return picture(self._steered)

    def _check_running(self) -> None:
        if not self._is_running:
            raise InputError("no episode is under way; call reset")

    def _air_mps(self, action: Any) -> complex:
        given = as_point(action)
        if not math.isfinite(length := math.hypot(given.real, given.imag)):
            raise InputError(
                "an action is two finite numbers from -1 to 1, the air velocity east and north, "
                f"not {reprlib.repr(action)}"
            )
        return given * (self.policy.scenario.uav.max_speed_mps / max(length, 1))

    def _observation(self) -> Vector:
        steered, now_s = self._steered, self._steered.clock.now_s
        here_m, physics = steered.here_m, steered.world.physics
        uav_m, seen, sees_gn = here_m / self._reach_m, [0.0] * 6, False
        sees_bs = physics.forward.in_sight(here_m, 0j)
        if link := steered.link:
            gn_m, phase = link.request.gn_m / self._reach_m, link.hop == Hop.DECODE
            sees_gn = physics.decode.in_sight(here_m, link.request.gn_m)
            left = link.left_mbit(now_s) / link.request.mbit
            rate = link.rate_mbps(here_m) / link.peak_mbps * (link.channel is not None)
            seen = [gn_m.real, gn_m.imag, phase, not phase, left, rate]
        queue = len(steered.waiting) / max(self.policy.plan.queue.admission.room, 1)
        return np.array([uav_m.real, uav_m.imag, *seen, queue, sees_gn, sees_bs], np.float32)

    def _figures(self, limit_s: float) -> dict[str, Any]:
        """End the episode, and let the BS finish its uploads."""
        self._is_running, uav = False, self._steered.uav
        self._steered.give_up()
        self._run.until(math.inf)
        arrival_s, delay_s = np.array([(r.arrival_s, r.delay_s) for r in self._run.requests]).T
        counted_s = np.where(np.isinf(delay_s), limit_s - arrival_s, delay_s)
        return {
            "all_request_delay_s": float(counted_s.mean()),
            "power_w": uav.energy_j / uav.free_s,
            "unserved": int(np.isinf(delay_s).sum()),
        }


def _flyable(policy: Policy | str | Path) -> Policy:
    """The policy, read if need be. One that an agent could not fly is refused."""
    if isinstance(policy, str | Path):
        policy = load_policy(policy)
    if not isinstance(policy, Policy):
        raise InputError(f"policy must be a Policy or its file, not a {type(policy).__name__}")
    if (uavs := policy.scenario.swarm.uavs) > 1:
        raise InputError(
            f"an agent steers one UAV, and this policy is for a swarm of {uavs}; "
            "plan with swarm.uavs = 1, or write a Controller"
        )
    if policy.extension:
        raise InputError(
            f"an agent cannot be held to the constraints of --extend {policy.extension.name}; "
            "use a policy that was planned without it"
        )
    if policy.when_busy == "tour":
        raise InputError(
            "an agent relays one request at a time, and this policy is for tours; "
            "plan with --when-busy queue"
        )
    if policy.objective == "scheduled":
        warnings.warn(
            "the rewards count every request, and this policy minimises only the scheduled delay, "
            "so its expert is not the best; plan with --when-busy queue",
            InputNote,
            stacklevel=2,
        )
    return policy
