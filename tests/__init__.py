"""The tests run two at a time, so each keeps to one thread. This runs before NumPy loads."""

import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)  # as the commands do: building models makes many lasting objects
