"""Train an agent of Stable-Baselines3 to steer the UAV, and hold it against the optimum.

It needs `pip install '.[gym]' stable-baselines3`, and a policy from runs.sweep --when-busy queue:

    python -m runs.examples.train_agent queue/policy-1200.nc --minutes 15
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

ENVIRONMENT = "solvers.environment:UavRelay-v0"
STEP_S, TEST_EPISODES = 2.0, 10


class Guided(gymnasium.Wrapper):
    """Adds the way to the present peer to the observation, and rewards getting nearer to it.

    A random walk hardly ever finds a GN, so without this PPO learns only to save power.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        self.observation_space = gymnasium.spaces.Box(-2, 2, (13,))

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        self._seen = with_way(self.env.reset(**arguments)[0])
        return self._seen, {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self._seen = self._seen, with_way(observation)
        nearer = np.hypot(*before[-2:]) - np.hypot(*before[-2:] + before[:2] - observation[:2])
        # The last reward counts whole uploads, which would drown the others.
        return self._seen, max(float(reward), -20) + 50 * nearer, terminated, truncated, info


def with_way(observation: Any) -> Any:
    """The peer is the GN while the UAV decodes, and else the BS."""
    return np.r_[observation, observation[4] * observation[2:4] - observation[:2]]


def trained(policy: str, minutes: float) -> Callable[[Any], Any]:
    """PPO on short episodes, so that early ones, in which nothing is delivered, end soon."""

    def make() -> gymnasium.Env:
        short: dict[str, Any] = {"step_s": STEP_S, "requests": 3, "overtime_s": 200}
        return Guided(gymnasium.make(ENVIRONMENT, policy=policy, **short))

    environments = VecNormalize(make_vec_env(make, n_envs=16, seed=0), gamma=0.98)
    agent = PPO("MlpPolicy", environments, n_steps=256, batch_size=512, gamma=0.98, seed=0)
    end_s = time.monotonic() + 60 * minutes
    while time.monotonic() < end_s:
        agent.learn(50_000, reset_num_timesteps=False)
    print(f"trained for {agent.num_timesteps:,} steps")
    scaled = environments.normalize_obs
    return lambda seen: agent.predict(scaled(with_way(seen)), deterministic=True)[0]


def score(name: str, env: gymnasium.Env, act: Callable[[Any], Any]) -> None:
    """The same seeds give each pilot the same requests."""
    episodes = []
    for seed in range(1000, 1000 + TEST_EPISODES):
        observation, info = env.reset(seed=seed)
        cost_s = 0.0
        while not info:  # only the last has the episode's figures
            observation, reward, _, _, info = env.step(act(observation))
            cost_s -= float(reward)
        episodes.append((info["all_request_delay_s"], info["power_w"], info["unserved"], cost_s))
    delay_s, power_w, unserved, cost_s = np.mean(episodes, axis=0)
    print(f"{name}: D {delay_s:.1f} s, {power_w:.0f} W, {unserved:g} unserved, cost {cost_s:.0f} s")


def main() -> None:
    """Train, then print the mean episode of the agent and of the expert."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policy")
    parser.add_argument("--minutes", type=float, default=15)
    args = parser.parse_args()
    env: Any = gymnasium.make(ENVIRONMENT, policy=args.policy, step_s=STEP_S)
    score("expert", env, lambda _: env.unwrapped.expert_action())
    score("agent", env, trained(args.policy, args.minutes))


if __name__ == "__main__":
    main()
