"""Share the cores out: one for each worker, since our matrices are too small for threads."""

ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def usable_cores() -> int:
    """The cores that this process may run on, within a container's CPU quota."""
    import loky

    return loky.cpu_count()
