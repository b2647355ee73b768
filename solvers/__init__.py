"""What is computed: one relay, the optimal policies, and their simulation.

The names below are the public interface. Submodules may change between releases.
"""

from models.exports import lazy_names

_HOMES = {
    "Backend": "nlp.backends.protocol",
    "SolverReport": "nlp.backends.protocol",
    "Solver": "nlp.backends.registry",
    "solve_model": "relay.edited",
    "solve_relay": "relay.solver",
    "Method": "settings",
    "Resources": "settings",
    "sweep": "optimise",
    "study": "studies",
    "Pilot": "flight.pilot",
    "simulate": "flight.simulator",
}
__all__ = list(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)
