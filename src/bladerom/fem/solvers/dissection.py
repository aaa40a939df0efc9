"""An order of the nodes in which threads can share one Gauss-Seidel sweep: nested dissection.

A set of nodes is cut in two halves, and a separator between them that comes after both. No entry of the
matrix joins the halves, so they can be swept at the same time. The order does not depend on the threads.
"""

from typing import NamedTuple

import numpy as np
from numba import prange
from scipy import sparse

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.core.compiled import parallel

# Sets are halved so many times, for as many threads as a job asks for; but none that has fewer nodes.
_HALVINGS, _SMALLEST = 5, 2000


class Dissection(NamedTuple):
    """Attributes:
    order: (nodes,) the new one.
    stages: for each, the (sets + 1,) bounds of sets that can be swept side by side. The first has the
        smallest halves, and the last the one separator of the whole.
    """

    order: Ints
    stages: list[Ints]


def dissect(matrix: sparse.bsr_array, places: Floats) -> Dissection:
    """For a matrix of blocks, whose nodes are at these (nodes, 3) `places`."""
    sets: list[Ints] = [np.arange(len(places))]
    separators = list[list[Ints]]()
    while len(separators) < _HALVINGS and len(places) >> len(separators) >= _SMALLEST:
        sets, is_upper = [_along_its_length(nodes, places) for nodes in sets], np.zeros(len(places), bool)
        for nodes in sets:
            is_upper[nodes[len(nodes) // 2 :]] = True
        touches = _touching(matrix.indptr, matrix.indices, is_upper)
        halves = [np.split(nodes, [len(nodes) // 2]) for nodes in sets]
        separators.append([lower[touches[lower]] for lower, _ in halves])
        sets = [half for lower, upper in halves for half in (lower[~touches[lower]], upper)]
    by_stage, stages, start = [sets, *separators[::-1]], [], 0
    for own in by_stage:
        stages.append(start + np.cumsum([0, *map(len, own)]))
        start = stages[-1][-1]
    # Neighbours then lie close in memory too.
    order = np.concatenate([_along_its_length(nodes, places) for own in by_stage for nodes in own])
    return Dissection(order, stages)


def _along_its_length(nodes: Ints, places: Floats) -> Ints:
    if not len(nodes):
        return nodes
    own = places[nodes]
    return nodes[np.argsort(own[:, own.std(axis=0).argmax()], kind="stable")]


@parallel
def _touching(starts: Ints, columns: Ints, is_marked: Bools) -> Bools:
    touches = np.empty(len(is_marked), np.bool_)
    for node in prange(len(touches)):
        touches[node] = False
        for entry in range(starts[node], starts[node + 1]):
            touches[node] |= is_marked[columns[entry]]
    return touches
