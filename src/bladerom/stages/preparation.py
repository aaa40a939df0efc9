"""The stages before any solve: the mesh, the checks and the subdomains."""

import logging
from collections.abc import Iterable
from pathlib import Path

from bladerom.stages.context import PARTITION, Context, stored_spec
from bladerom.store import hdf5, layout
from bladerom.store.documents import write_json
from bladerom.store.mesh import save_mesh
from bladerom.study.study import Study

log = logging.getLogger(__name__)


def store_mesh(results: Path) -> None:
    save_mesh(results / layout.MESH, Study(stored_spec(results)).mesh)


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        log.warning("%s", note)


def check_study(context: Context) -> None:
    notes = context.study.check()
    warn_of(notes)
    write_json(context.path(layout.NOTES), {"notes": notes})


def require_checked(context: Context) -> None:
    """Refuses a bad study, unless `check_study` has passed it since it last changed."""
    notes, fingerprint = context.path(layout.NOTES), context.path(layout.FINGERPRINT, name="study")
    if context.comm.is_root and not (notes.exists() and notes.stat().st_mtime > fingerprint.stat().st_mtime):
        context.study.check()
    context.comm.barrier()


def store_partition(context: Context) -> None:
    with hdf5.create(context.path(layout.PARTITION), PARTITION) as file:
        file["subdomain"] = context.study.partition


def store_shares(context: Context, kind: str, label: str) -> None:
    require_checked(context)
    context.shares.write(kind, label)
