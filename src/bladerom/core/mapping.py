"""Arrays that are mapped from a file take memory only for the pages that have been read."""

import mmap
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

# In bytes. The pages of a smaller file are kept, since reading them again costs time.
LARGE_FILE = 2**29


def release(array: Any) -> None:
    """Gives back the pages of one that is mapped from a large file. They are read again if it is used again.

    Nothing may have been written into it. Any other array stays as it is.
    """
    while isinstance(array, np.ndarray) and not isinstance(array.base, mmap.mmap):
        array = array.base
    if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap) and array.filename:
        with suppress(OSError):
            if Path(array.filename).stat().st_size > LARGE_FILE:
                array.base.madvise(mmap.MADV_DONTNEED)
