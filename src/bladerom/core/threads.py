"""Threads belong to the compiled kernels and to the sparse factor.

BLAS keeps to one: its own pool would spin against theirs, and its rounding would depend on the core count.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

REPRODUCIBLE = "BLADEROM_REPRODUCIBLE"


def is_reproducible() -> bool:
    """Whether the sparse factor must round alike on any number of threads, as all else does."""
    return os.environ.get(REPRODUCIBLE) == "1"


def thread_environment(threads: int) -> dict[str, str]:
    """For a process that has not loaded NumPy yet."""
    pools = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "MKL_NUM_THREADS")
    return dict.fromkeys(pools, str(threads)) | {"OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """For a process that has."""
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)
    from threadpoolctl import ThreadpoolController

    with ThreadpoolController().select(internal_api="openblas").limit(limits=1):
        yield
