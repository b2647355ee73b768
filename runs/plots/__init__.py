"""Pictures. They use Matplotlib's figures without pyplot, so they need no display.

Start at `style`, which all the others use.
"""

import os
import sys
from contextlib import suppress

# A notebook passes its MPLBACKEND on to commands, and Matplotlib will not load if it is missing.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
