"""The lives of full solutions."""

from typing import Any

from bladerom.damage.record import LifeRecord
from bladerom.fem.body import Body
from bladerom.fem.full_model import Fields
from bladerom.fem.loading import Loading
from bladerom.materials.notation import MANDEL_SCALE
from bladerom.runtime.fingerprints import solves_its_life
from bladerom.stages.context import Context
from bladerom.store import hdf5, layout
from bladerom.store.lives import LIFE, life_tree, write_life
from bladerom.store.solutions import Step, read_steps


def fields_of(body: Body, step: Step) -> Fields:
    """A step of the whole mesh, as a body holds it."""
    _, u, stress, p = step
    return Fields(u[body.global_nodes], stress[body.global_points] * MANDEL_SCALE, p[body.global_points])


def solved_life(context: Context, label: str) -> dict[str, Any]:
    """Its `life_tree`: from the stored steps where all are there, so that other life data need no solve."""
    if solves_its_life(context.study.spec, label):
        with hdf5.read(context.path(layout.SOLVED_LIFE, label=label), LIFE) as file:
            return hdf5.read_tree(file)
    body = Body(context.study.problem)
    record = LifeRecord(Loading(body, context.study.computation(label)), context.study.life_scope)
    with context.solving(label):
        for step in read_steps(context.path(layout.FULL, label=label)):
            record.add_step(fields_of(body, step))
        return life_tree(record.life())


def full_life(context: Context, label: str) -> None:
    path, provenance = context.path(layout.FULL_LIFE, label=label), context.provenance([label])
    write_life(path, context.study.mesh, solved_life(context, label), provenance)
