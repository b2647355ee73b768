"""Share the cores out: one for each worker, since our matrices are too small for threads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Libraries loaded and processes started inside the block use one thread."""
    previous = {name: os.environ[name] for name in _LIMITS if name in os.environ}
    os.environ.update(dict.fromkeys(_LIMITS, "1"))
    try:
        yield
    finally:
        for name in _LIMITS:
            del os.environ[name]
        os.environ.update(previous)


def usable_cores() -> int:
    """The cores that this process may run on, within a container's CPU quota."""
    import loky

    return loky.cpu_count()
