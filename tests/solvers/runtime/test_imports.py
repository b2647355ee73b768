"""Pyomo loads without scipy.stats, and still finds SciPy."""

import subprocess
import sys

SCRIPT = """
import sys, scipy.sparse
from solvers.runtime.imports import import_pyomo
import_pyomo()
import pyomo.environ, pyomo.dae
from pyomo.common import dependencies
print("scipy.stats" in sys.modules, sys.modules["scipy"] is scipy)
print(dependencies.scipy.sparse.csr_array is scipy.sparse.csr_array)
"""


def test_pyomo_leaves_scipy_alone_until_it_needs_it():
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert printed.split() == ["False", "True", "True"]
