"""Compiled element loops. Tensors are in Mandel's notation.

Shared arguments: `kinds` (elements,), `cells` (elements, nodes), `starts` (elements + 1,) first points,
`inverses` (points, 3, 3) dξ_j/dx_k, `weights` (points,). For each kind, `counts` gives its nodes and
`gradients` (kinds, points, nodes, 3) their reference gradients. As globals, Numba's cache would freeze them.
"""

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import inlined, parallel
from bladerom.core.prefetch import prefetch
from bladerom.materials.tensors import Tensor, load, scale, store

Vector = tuple[float, float, float]

_HALF_ROOT = np.sqrt(0.5)
_LANES = 16
# Tuned on the blade at 4.9 million dofs.
_ELEMENTS_AHEAD, _USES_AHEAD = 4, 48


@inlined
def plus(v: Vector, a: float, w: Vector) -> Vector:
    return v[0] + a * w[0], v[1] + a * w[1], v[2] + a * w[2]


@inlined
def _reference(gradients: Floats, kind: int, point: int, node: int) -> Vector:
    k, q, a = np.uint32(kind), np.uint32(point), np.uint32(node)
    return gradients[k, q, a, 0], gradients[k, q, a, 1], gradients[k, q, a, 2]


@inlined
def row(inverses: Floats, point: int, j: int) -> Vector:
    return inverses[point, j, 0], inverses[point, j, 1], inverses[point, j, 2]


@inlined
def _combine(a: Vector, first: Vector, second: Vector, third: Vector) -> Vector:
    return plus(plus((a[0] * first[0], a[0] * first[1], a[0] * first[2]), a[1], second), a[2], third)


@inlined
def _physical(inverses: Floats, point: int, gradient: Vector) -> Vector:
    return _combine(gradient, row(inverses, point, 0), row(inverses, point, 1), row(inverses, point, 2))


@inlined
def symmetric(x: Vector, y: Vector, z: Vector) -> Tensor:
    """The strain, from the gradients of the three displacement components."""
    return scale(1.0, _HALF_ROOT, (x[0], y[1], z[2], x[1] + y[0], y[2] + z[1], z[0] + x[2]))


@inlined
def traction(stress: Tensor, weight: float, normal: Vector) -> Vector:
    s = scale(weight, weight * _HALF_ROOT, stress)
    return _combine(normal, (s[0], s[3], s[5]), (s[3], s[1], s[4]), (s[5], s[4], s[2]))


@inlined
def _prefetch_row(vectors: Floats, index: int) -> None:
    """Of (n, 3). It may straddle two lines of the cache."""
    prefetch(vectors, 3 * index)
    prefetch(vectors, 3 * index + 2)


@inlined
def _prefetch_nodes(cells: Ints, element: int, u: Floats) -> None:
    """Those of an element that is soon to follow this one."""
    later: int = min(int(element) + _ELEMENTS_AHEAD, len(cells) - 1)
    for a in range(cells.shape[1]):
        _prefetch_row(u, cells[later, a])


@parallel
def interpolate(
    kinds: Ints, counts: Ints, shapes: Floats, cells: Ints, starts: Ints, values: Floats
) -> Floats:
    """values (nodes,) -> (points,), with the (kinds, points, nodes) shape functions."""
    out = np.empty(starts[-1])
    for e in prange(len(kinds)):
        for point in range(starts[e], starts[e + 1]):
            total = 0.0
            for a in range(counts[kinds[e]]):
                total += shapes[kinds[e], point - starts[e], a] * values[cells[e, a]]
            out[point] = total
    return out


@parallel
def strains(
    kinds: Ints,
    counts: Ints,
    gradients: Floats,
    cells: Ints,
    starts: Ints,
    inverses: Floats,
    u: Floats,
    out: Floats,
) -> None:
    """u (nodes, 3) -> out (points, 6)."""
    for e in prange(len(kinds)):
        kind = kinds[e]
        _prefetch_nodes(cells, e, u)
        for point in range(starts[e], starts[e + 1]):
            x = y = z = (0.0, 0.0, 0.0)
            for a in range(counts[kind]):
                node, gradient = np.uint32(cells[e, a]), _reference(gradients, kind, point - starts[e], a)
                x = plus(x, u[node, 0], gradient)
                y = plus(y, u[node, 1], gradient)
                z = plus(z, u[node, 2], gradient)
            x = _physical(inverses, point, x)
            y = _physical(inverses, point, y)
            z = _physical(inverses, point, z)
            store(out, point, 0, symmetric(x, y, z))


@parallel
def element_forces(
    kinds: Ints,
    counts: Ints,
    gradients: Floats,
    starts: Ints,
    inverses: Floats,
    weights: Floats,
    stress: Floats,
    out: Floats,
) -> None:
    """stress (points, 6) -> out (elements, nodes, 3), the integrals of σ·∇N."""
    for e in prange(len(kinds)):
        kind = kinds[e]
        for a in range(out.shape[1]):
            out[e, a, 0] = out[e, a, 1] = out[e, a, 2] = 0.0
        for point in range(starts[e], starts[e + 1]):
            sigma = load(stress, point)
            first = traction(sigma, weights[point], row(inverses, point, 0))
            second = traction(sigma, weights[point], row(inverses, point, 1))
            third = traction(sigma, weights[point], row(inverses, point, 2))
            for a in range(counts[kind]):
                force = _combine(_reference(gradients, kind, point - starts[e], a), first, second, third)
                out[e, a, 0] += force[0]
                out[e, a, 1] += force[1]
                out[e, a, 2] += force[2]


@parallel
def displacement_gradients(
    kinds: Ints,
    counts: Ints,
    gradients: Floats,
    cells: Ints,
    starts: Ints,
    inverses: Floats,
    u: Floats,
    out: Floats,
) -> None:
    """u (nodes, 3) -> out (points, 3, 3), where `out[point, a, c]` is ∂u_c/∂x_a."""
    for e in prange(len(kinds)):
        kind = kinds[e]
        for point in range(starts[e], starts[e + 1]):
            for c in range(3):
                total = (0.0, 0.0, 0.0)
                for a in range(counts[kind]):
                    gradient = _reference(gradients, kind, point - starts[e], a)
                    total = plus(total, u[np.uint32(cells[e, a]), c], gradient)
                out[point, 0, c], out[point, 1, c], out[point, 2, c] = _physical(inverses, point, total)


@parallel
def add_gradient_forces(
    kinds: Ints,
    counts: Ints,
    gradients: Floats,
    starts: Ints,
    inverses: Floats,
    weights: Floats,
    stress: Floats,
    out: Floats,
) -> None:
    """The transpose: a (points, 3, 3) stress that works on those gradients adds to (elements, nodes, 3)."""
    for e in prange(len(kinds)):
        kind = kinds[e]
        for point in range(starts[e], starts[e + 1]):
            x, y, z = row(stress, point, 0), row(stress, point, 1), row(stress, point, 2)
            for a in range(counts[kind]):
                gradient = _physical(inverses, point, _reference(gradients, kind, point - starts[e], a))
                force = _combine(gradient, x, y, z)
                out[e, a, 0] += weights[point] * force[0]
                out[e, a, 1] += weights[point] * force[1]
                out[e, a, 2] += weights[point] * force[2]


@parallel
def node_sums(starts: Ints, places: Ints, values: Floats, sums: Floats) -> None:
    """Row n of the `sums` gets the rows `places[starts[n] : starts[n + 1]]` of the (places, 3) values."""
    for node in prange(len(sums)):
        total = (0.0, 0.0, 0.0)
        for use in range(starts[node], starts[node + 1]):
            _prefetch_row(values, places[min(use + _USES_AHEAD, len(places) - 1)])
            place = np.uint32(places[use])
            total = plus(total, 1.0, (values[place, 0], values[place, 1], values[place, 2]))
        sums[node, 0], sums[node, 1], sums[node, 2] = total


@parallel
def add_matrices(cells: Ints, forces: Floats, row_starts: Ints, columns: Ints, out: Floats) -> None:
    """Adds the elements' matrices to the (blocks, 3, 3) of a sorted CSR matrix over nodes.

    `forces` (3 nodes, elements, nodes, 3) answer a unit displacement of each of an element's dofs. A lane
    has rows of its own, so no two write to one block.
    """
    for lane in prange(_LANES):
        for e in range(len(cells)):
            for a in range(cells.shape[1]):
                if cells[e, a] < 0 or cells[e, a] % _LANES != lane:
                    continue
                for b in range(cells.shape[1]):
                    if cells[e, b] >= 0:
                        slot = row_starts[cells[e, a]]
                        while columns[slot] != cells[e, b]:
                            slot += 1
                        # The matrix is symmetric, and a row lies together in memory this way round.
                        for i in range(3):
                            for j in range(3):
                                out[slot, i, j] += forces[3 * a + i, e, b, j]
