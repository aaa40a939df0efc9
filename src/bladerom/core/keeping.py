"""What a process that runs one job after another keeps between them: one thing of each name."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

_things: dict[str, tuple[Hashable, Any]] = {}
_is_on = False


def start_keeping() -> None:
    global _is_on
    _is_on = True


def find(name: str, key: Hashable) -> Any:
    """None unless it was made from the same `key`. One of another key is dropped, to make room."""
    if name in _things and _things[name][0] != key:
        del _things[name]
    return _things[name][1] if name in _things else None


def keep(name: str, key: Hashable, thing: T) -> T:
    if _is_on:
        _things[name] = key, thing
    return thing


def kept(name: str, key: Hashable, make: Callable[[], T]) -> T:
    """Its users must never change it."""
    return keep(name, key, make()) if (found := find(name, key)) is None else found


def forget() -> None:
    _things.clear()


def version_of(path: Path) -> Hashable:
    """A key that changes when the file is written again."""
    try:
        status = path.stat()
    except OSError:
        return None
    return path.absolute(), status.st_ino, status.st_mtime_ns, status.st_size
