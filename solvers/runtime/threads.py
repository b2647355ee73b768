"""Share the cores out: one for each worker, since our matrices are too small for threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Threads share the environment, so the last block to end restores what the first one found.
_LOCK = threading.Lock()
_open_blocks: list[dict[str, str]] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Libraries loaded and processes started inside the block use one thread."""
    with _LOCK:
        now = {name: os.environ[name] for name in ONE_BLAS_THREAD if name in os.environ}
        _open_blocks.append(_open_blocks[0] if _open_blocks else now)
        os.environ.update(ONE_BLAS_THREAD)
    try:
        yield
    finally:
        with _LOCK:
            previous = _open_blocks.pop()
            if not _open_blocks:
                for name in ONE_BLAS_THREAD:
                    os.environ.pop(name, None)
                os.environ.update(previous)


def usable_cores() -> int:
    """The cores that this process may run on, within a container's CPU quota."""
    import loky

    return loky.cpu_count()
