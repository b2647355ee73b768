"""Load Pyomo without the parts of SciPy that nothing here uses."""

import importlib
import sys


def import_pyomo() -> None:
    """If Pyomo finds SciPy loaded, it loads scipy.stats too, which takes 0.3 s and 25 MB.

    If it does not, it waits until one of its own functions needs SciPy.
    """
    if "pyomo" in sys.modules or "scipy" not in sys.modules:
        return
    scipy = sys.modules.pop("scipy")
    try:
        importlib.import_module("pyomo.common.dependencies")
    finally:
        sys.modules["scipy"] = scipy
