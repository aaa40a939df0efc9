"""Our HDF5 files: each carries its kind and its format version, and is written atomically."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bladerom.core.errors import StorageError
from bladerom.core.mapping import release
from bladerom.store.files import atomic_path
from bladerom.store.version import FORMAT_VERSION, check_version

# In bytes.
_LARGE, _ALIGNMENT = 2**20, 64


@contextmanager
def writable(path: Path, mode: str) -> Iterator[h5py.File]:
    """`mode` is "w" or "a"."""
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    # HDF5's lock fails on NFS, and a file has one writer at a time anyway.
    access.set_file_locking(False, True)
    # Buffered data would be written when a dataset is garbage-collected, where an error is lost.
    access.set_sieve_buf_size(0)
    access.set_alignment(_LARGE, _ALIGNMENT)
    name = os.fsencode(path)
    file = h5py.File(h5py.h5f.create(name, fapl=access) if mode == "w" else h5py.h5f.open(name, fapl=access))
    try:
        yield file
    except BaseException:
        # On a full disk closing fails too, and would hide the cause.
        with suppress(Exception):
            file.close()
        raise
    file.close()


@contextmanager
def create(path: Path, kind: str) -> Iterator[h5py.File]:
    with atomic_path(path) as temporary, writable(temporary, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, kind=kind)
        yield file


@contextmanager
def read(path: Path, kind: str) -> Iterator[h5py.File]:
    try:
        file = h5py.File(path, "r", locking=False)
    except FileNotFoundError:
        raise StorageError(f"{path.absolute()} does not exist.") from None
    except OSError as error:
        raise StorageError(
            f"{path.absolute()} is truncated or is not HDF5: restore it, or delete it and run the same "
            "command again to recompute it."
        ) from error
    with file:
        check_version(file.attrs.get("format_version"), path)
        if file.attrs.get("kind", kind) != kind:
            raise StorageError(f"{path} holds a {file.attrs['kind']}, where a {kind} is needed.")
        yield file


def reserve(group: h5py.Group, name: str, shape: tuple[int, ...], dtype: Any = float) -> h5py.Dataset:
    """A dataset whose room is set aside at once.

    Filling it changes nothing else, so a kill cannot damage the file.
    """
    options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return group.create_dataset(name, shape, dtype, dcpl=options)


def fill(group: h5py.Group, name: str, values: np.ndarray) -> None:
    """A whole dataset from a contiguous array, without h5py's wrappers, which cost more than a small one."""
    dataset = h5py.h5d.open(group.id, name.encode())
    assert dataset.shape == values.shape, "HDF5 would read past the array"
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, values)


def write_tree(group: h5py.Group, tree: Mapping[str, Any]) -> None:
    """Stores mappings as groups, arrays as datasets, and numbers and strings as attributes."""
    for name, value in tree.items():
        if isinstance(value, Mapping):
            write_tree(group.require_group(name), value)
        elif isinstance(value, np.ndarray):
            group.create_dataset(name, data=value)
            release(value)
        elif value is not None:
            group.attrs[name] = value


def read_tree(group: h5py.Group, mapped: bool = False) -> dict[str, Any]:
    """The inverse of `write_tree`. Large arrays may be `mapped` from a file that nothing will write into."""
    tree = {
        name: value.item() if isinstance(value, np.generic) else value for name, value in group.attrs.items()
    }
    for name, item in group.items():
        tree[name] = read_tree(item, mapped) if isinstance(item, h5py.Group) else read_array(item, mapped)
    return tree


def read_array(dataset: h5py.Dataset, mapped: bool) -> Any:
    offset = dataset.id.get_offset() if mapped and dataset.nbytes >= _LARGE else None
    if offset is not None and offset % _ALIGNMENT == 0:
        with suppress(OSError):  # Not every file system can.
            return np.asarray(np.memmap(dataset.file.filename, dataset.dtype, "c", offset, dataset.shape))
    return dataset[()]
