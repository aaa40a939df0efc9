"""The files that an input file brings in, and their content hashes. No mesh is read."""

import hashlib
import html
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from bladerom.io.text import format_of, read_text, reading

HDF5_FORMATS = (".h5", ".hdf5", ".hdf")
DECK_FORMATS = (".inp", ".inc")
_INP_INCLUDE = re.compile(r'\n[ \t]*\*(?!\*)(?:[^\n]|,[ \t]*\n)*?,\s*input\s*=\s*("[^"\n]*"|[^,\n]*)', re.I)
_GEO_INCLUDE = re.compile(r'\b(?:Include|Merge|ShapeFromFile)\b[^";]*"([^"]+)"')
_XDMF_DATA = re.compile(r">\s*([^<>]+?):/[^<>]*<|Format=.Binary.[^>]*>\s*([^<>]+?)\s*<")


def beside(path: Path, name: str) -> Path:
    """The file that `path` refers to, perhaps in quotes or with the backslashes of Windows."""
    return path.parent / name.strip().strip('"').replace("\\", "/")


def included_deck(root: Path, parent: Path, name: str) -> Path:
    """Solvers look beside the main deck; pre-processors, beside the file that includes."""
    candidates = (beside(root, name), beside(parent, name), beside(root, name.strip().strip('"') + ".gz"))
    return next((path for path in candidates if path.is_file()), candidates[0])


def _named_in(root: Path, path: Path) -> Iterator[Path]:
    kind = format_of(path)
    if format_of(root) in DECK_FORMATS:
        yield from (included_deck(root, path, name) for name in _INP_INCLUDE.findall("\n" + read_text(path)))
    elif kind == ".geo":
        script = re.sub(r"//.*|/\*[\s\S]*?\*/", "", read_text(path))
        yield from (beside(path, name) for name in _GEO_INCLUDE.findall(script))
    elif kind in (".xdmf", ".xmf"):
        yield from (beside(path, html.unescape(a or b)) for a, b in _XDMF_DATA.findall(read_text(path)))
    elif kind in (".ut", ".cut"):
        from bladerom.io.imports.zset_files import result_files

        yield from result_files(path)
    elif path == root and kind in HDF5_FORMATS:
        from bladerom.io.imports.layout import virtual_sources

        yield from virtual_sources(path)


def with_companions(root: Path) -> list[Path]:
    """`root`, and each file that is read with it. One that is missing is left for the reader to explain."""
    files = {root.resolve(): root}
    pending = [root]
    while pending:
        path = pending.pop()
        with reading(path):
            for companion in _named_in(root, path):
                if companion.is_file() and companion.resolve() not in files:
                    files[companion.resolve()] = companion
                    pending.append(companion)
    return list(files.values())


def content_hashes(path: Path) -> list[dict[str, str]]:
    """The name and the SHA-256 of a file and of each of its companions."""
    files = [(file, file.stat()) for file in with_companions(path)]
    return [{"name": file.name, "sha256": _sha256(file, s.st_ctime_ns, s.st_size)} for file, s in files]


@lru_cache(maxsize=1024)
def _sha256(path: Path, *_version: int) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
