"""What faces people: the commands, their plots and the bundled scenarios.

Run `python -m runs.sweep --help`, and likewise trajectory, simulate, scenario and benchmark.
"""

from models.exports import lazy_names

_HOMES = {"load_scenario": "scenarios"}
__all__ = list(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)
