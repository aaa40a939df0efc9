"""What refinement should do next, for `accuracy.life`. It asks for nothing where that is met."""

from typing import NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.damage.errors.assessment import Assessment, Group
from bladerom.damage.errors.findings import ShownCycles
from bladerom.fem.singularities import Cause


class Advice(NamedTuple):
    """Attributes:
    elements, times: those to split, and the ends of a cycle's steps.
    displacements: (steps, nodes, 3) of the first cycle, for the next level to learn from.
    lives: by the key of each `Group`, its lives on the levels so far that were too coarse for it.
    """

    elements: Ints
    times: Floats
    displacements: Floats
    lives: dict[str, Floats]


def first_displacements(shown: ShownCycles) -> Floats:
    """As in an `Advice`, on the root."""
    body, first = shown.points.loading.body, shown.first[1:] if shown.points.scope.tolerance else []
    owned, comm = body.copies.owned_rows, body.comm
    displacements = np.zeros((len(first), body.whole_size[0] * comm.is_root, 3))
    for whole, own in zip(displacements, first, strict=True):
        whole[comm.gather(body.global_nodes[owned])] = comm.gather(own[owned])
    return displacements


def advice_from(found: Assessment, displacements: Floats) -> Advice:
    scope, short = found.shown.points.scope, found.short
    marked = np.zeros(len(found.whole.problem.mesh.kinds), bool)
    needed = np.isin(np.arange(len(short.times)), short.given)
    lives = dict(scope.coarser_lives)
    for group in _refined_groups(found) if scope.tolerance else ():
        life, allowed = found.lives[found.first(group)], budget.MESH_SHARE * np.log1p(scope.tolerance or 0)
        if (margin := found.refinable_margin(group)) > allowed:
            marked |= _marked(found, group, budget.MESH_AIMED * allowed / margin)
            lives[group.key] = np.append(lives.get(group.key, ()), life)
        for point, place in found.places.items():
            if group.holds[point] and np.log(found.lives[point] / life) <= margin + abs(place.step_margin):
                needed |= place.needed_steps
    return Advice(np.flatnonzero(marked), short.times[needed], displacements, lives)


def _refined_groups(found: Assessment) -> list[Group]:
    """Splitting a place that seems singular may show that the life ends beside it. Facets would stay."""
    groups, confirms = [], found.shown.points.scope.confirms_singular
    for group in (found.whole_part, *found.zones.values()):
        cause = found.cause(found.first(group))
        groups += [found.away(group)] * bool(cause)
        groups += [group] * (not cause or (confirms and cause != Cause.FACETS))
    return [group for group in groups if np.isfinite(found.lives[group.holds]).any()]


def _marked(found: Assessment, group: Group, fraction: float) -> Bools:
    """(elements,) to bring the group's margin down to that `fraction`, or as near as one level can."""
    mesh, margins, first = found.whole.problem.mesh, found.margins, found.first(group)
    aimed = max(fraction, budget.BEST_OF_A_LEVEL) * found.margin(group, found.refinable)
    may_be_first = group.holds & (np.log(found.lives / found.lives[first]) < found.refinable - aimed)
    marked = np.zeros(len(mesh.kinds), bool)
    marked[found.elements[may_be_first & (found.local > aimed / 2)]] = marked[found.elements[first]] = True
    # With their neighbours, so that no node hangs where the life is decided.
    touched = np.flatnonzero(np.isin(mesh.cells, mesh.nodes_of(np.flatnonzero(marked))).any(axis=1))
    marked[touched] = True
    for remote in margins.remote[np.unique(np.append(margins.nearest[may_be_first], margins.nearest[first]))]:
        # The largest shares, until what is left is small: Dörfler's marking.
        order = np.argsort(remote * ~marked)
        left = np.cumsum((remote * ~marked)[order])
        marked[order[left > max(aimed / 4, budget.REMOTE_LEFT * remote.sum())]] = True
    return marked
