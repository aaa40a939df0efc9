"""How the C library hands out memory."""

import ctypes
from contextlib import suppress

_TRIM_THRESHOLD, _MOST_MAPPINGS = -1, -4


def keep_freed_memory() -> None:
    """For a job that makes large arrays again and again: the system would clear their pages each time.

    It lasts for the life of the process. Only glibc has these options.
    """
    with suppress(OSError, AttributeError):
        set_option = ctypes.CDLL(None).mallopt
        set_option(_MOST_MAPPINGS, 0)
        set_option(_TRIM_THRESHOLD, 2**31 - 1)


def return_freed_memory() -> None:
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
