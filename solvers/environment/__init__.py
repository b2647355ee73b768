"""A Gymnasium environment in which an agent steers the UAV. Start at `relay_env`.

Importing this registers it, as `gymnasium.make("solvers.environment:UavRelay-v0", ...)` does.
"""

try:
    import gymnasium
except ModuleNotFoundError as missing:
    raise ModuleNotFoundError(
        "the environment needs Gymnasium; in uav-relay's folder, run: pip install '.[gym]'",
        name=missing.name,
    ) from None

gymnasium.register("UavRelay-v0", "solvers.environment.relay_env:UavRelayEnv")
