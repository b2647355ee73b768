"""What is true: the scenario, its physics, the relay model and the decision process.

The names below are the public interface. Submodules may change between releases.
"""

from models.exports import lazy_names

_HOMES = {
    "ComputationError": "errors",
    "InputError": "errors",
    "Scenario": "scenario",
    "Mesh": "relay",
    "Relay": "relay",
    "discretise": "model_values",
    "build_model": "model_values",
    "Trajectory": "trajectory",
    "Policy": "policy",
    "load_policy": "files.policies",
    "save_policy": "files.policies",
    "poisson_requests": "requests",
    "read_trace": "files.traces",
}
__all__ = list(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)
