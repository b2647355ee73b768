"""What is true: the scenario, its physics, the relay model and the decision process.

The names below are the public interface. Submodules may change between releases.
"""

from models.exports import lazy_names

_HOMES = {
    "ComputationError": "errors",
    "InputError": "errors",
    "Scenario": "scenario",
    "Mesh": "relay.task",
    "Relay": "relay.task",
    "discretise": "relay.values",
    "build_model": "relay.values",
    "Trajectory": "relay.trajectory",
    "Policy": "decisions.policy",
    "load_policy": "files.policies",
    "save_policy": "files.policies",
    "poisson_requests": "decisions.requests",
    "read_trace": "files.traces",
}
__all__ = list(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)
