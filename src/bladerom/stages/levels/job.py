"""The checkpoint `level`."""

import logging
from typing import Any

from bladerom.core.words import counted
from bladerom.rom.policy import predict
from bladerom.stages.closing import life_span
from bladerom.stages.context import Context
from bladerom.stages.gathering import offline_squares, predicted_life
from bladerom.stages.levels.refining import Level, Refinement
from bladerom.stages.levels.stored import LEVEL
from bladerom.stages.lives import solved_life
from bladerom.stages.resuming import Redirected, Resumable, finished
from bladerom.stages.runs import predicted_outcome, start_run
from bladerom.store import hdf5, layout
from bladerom.store.documents import json_content, read_json
from bladerom.store.lives import life_tree
from bladerom.store.mesh import load_mesh, save_mesh
from bladerom.store.models import load_model

log = logging.getLogger(__name__)


def solve_level(context: Context, label: str, k: int) -> None:
    """Level 0 only takes over the life on the given mesh."""
    refinement = Refinement(context, label, offline_squares(context) if context.settings.offline else None)
    if k:
        with hdf5.read(context.path(layout.LEVEL, label=label, k=k - 1), LEVEL) as file:
            tree = hdf5.read_tree(file)
        tree["mesh"] = load_mesh(context.path(layout.LEVEL_MESH, label=label, k=k - 1))
        last = Level(*(tree[name] for name in Level._fields))
        inputs = [
            last.life["figures"],
            *(read_json(context.path(layout.FINGERPRINT, name=name)) for name in ("study", "levels")),
        ]

        def finish(cycles: Resumable) -> None:
            with finished(context, f"level.{label}", inputs, cycles, Redirected()):
                pass

        level, earlier = refinement.after(last, finish), last.life["refinement_seconds"]
    else:
        level, earlier = refinement.first(_on_the_given_mesh(context, label)), 0.0
    level.life["refinement_seconds"] = earlier + context.seconds
    save_mesh(context.path(layout.LEVEL_MESH, label=label, k=k), level.mesh)
    with hdf5.create(context.path(layout.LEVEL, label=label, k=k), LEVEL) as file:
        hdf5.write_tree(file, level._asdict() | {"mesh": None})
    life = json_content(level.life["figures"])
    size = f"{life['dofs']:,} dofs and {counted(life['levels'][-1]['steps'], 'step')}"
    log.info("%s, level %d, with %s: %s.", label, k, size, life_span(life))


def _on_the_given_mesh(context: Context, label: str) -> dict[str, Any]:
    if not context.settings.offline:
        return solved_life(context, label)
    if label in context.settings.online:
        return predicted_life(context, label)
    # A campaign's nominal computation.
    run = start_run(context, context.full_model_of(label), None)
    with context.solving(label):
        model, _ = predict(run, load_model(context.path(layout.MODEL), context.body))
        return life_tree(predicted_outcome(context, run, model).life)
