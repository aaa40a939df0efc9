"""Which files hold the records of a computation or of an engine. This file is light."""

import glob
import hashlib
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path, PurePosixPath

from bladerom.core.errors import InputError
from bladerom.core.messages import quoted
from bladerom.formats.text import reading


def matching(pattern: str, folder: Path) -> list[str]:
    """In the order of their names, in which 9 comes before 10. A name may hold a pattern's brackets."""
    if (folder / pattern).exists():
        return [pattern]
    found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207

    def parts(name: str) -> list[str | int]:
        return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]

    # A spreadsheet that is open has a lock file beside it.
    return sorted(
        (name for name in found if not Path(name).name.startswith("~$")), key=lambda name: (parts(name), name)
    )


def record_files(patterns: Sequence[str], folder: Path) -> list[str]:
    files = list[str]()
    for pattern in patterns:
        if not (found := [name for name in matching(pattern, folder) if not (folder / name).is_dir()]):
            raise InputError(f"{quoted(pattern)} matches no file.")
        files += found
    return files


def engine_files(patterns: Sequence[str], engine: str, folder: Path) -> list[str]:
    """Those in an `engine`'s folder that the last part of a pattern matches. There may be none."""
    lasts = dict.fromkeys(PurePosixPath(pattern).name for pattern in patterns)
    found = (name for last in lasts for name in matching(last, folder / engine))
    return [f"{engine}/{name}" for name in dict.fromkeys(found) if not (folder / engine / name).is_dir()]


def stamp_of(path: Path) -> str:
    """It changes whenever the file may have. A file that cannot be reached has none."""
    try:
        found = path.stat()
    except OSError:
        return ""
    return f"{found.st_size}:{found.st_mtime_ns}:{found.st_ctime_ns}"


def stamps_digest(files: Sequence[str], folder: Path) -> str:
    listing = "\n".join(f"{name}:{stamp_of(folder / name)}" for name in files)
    return hashlib.sha256(listing.encode(errors="replace")).hexdigest()


def contents_digest(files: Sequence[str], folder: Path) -> str:
    return _contents_digest(tuple(files), folder, stamps_digest(files, folder))


@lru_cache(maxsize=64)
def _contents_digest(files: tuple[str, ...], folder: Path, _stamps: str) -> str:
    digest = hashlib.sha256()
    for name in files:
        with reading(folder / name):
            digest.update(
                f"{name}:{hashlib.sha256((folder / name).read_bytes()).hexdigest()}".encode(errors="replace")
            )
    return digest.hexdigest()
