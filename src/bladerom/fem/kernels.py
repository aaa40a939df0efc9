"""Compiled element loops. Tensors are in Mandel's notation.

Shared arguments: `kinds` (elements,), `cells` (elements, nodes), `starts` (elements + 1,) first points,
`inverses` (points, 3, 3) dξ_j/dx_k, `weights` (points,).
"""

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import inlined, parallel
from bladerom.fem.elements import ELEMENTS, NODE_COUNTS, POINT_COUNTS
from bladerom.materials import law
from bladerom.materials.tensors import Tensor, load, scale, store

Vector = tuple[float, float, float]

_HALF_ROOT = np.sqrt(0.5)
_GRADIENTS = np.zeros((len(ELEMENTS), POINT_COUNTS.max(), NODE_COUNTS.max(), 3))
for _kind, _element in enumerate(ELEMENTS):
    _GRADIENTS[_kind, : POINT_COUNTS[_kind], : NODE_COUNTS[_kind]] = _element.gradient(_element.points)


@inlined
def _plus(v: Vector, a: float, w: Vector) -> Vector:
    return v[0] + a * w[0], v[1] + a * w[1], v[2] + a * w[2]


@inlined
def _reference_gradient(kind: int, point: int, node: int) -> Vector:
    return (
        _GRADIENTS[kind, point, node, 0],
        _GRADIENTS[kind, point, node, 1],
        _GRADIENTS[kind, point, node, 2],
    )


@inlined
def _row(inverses: Floats, point: int, j: int) -> Vector:
    return inverses[point, j, 0], inverses[point, j, 1], inverses[point, j, 2]


@inlined
def _combine(a: Vector, first: Vector, second: Vector, third: Vector) -> Vector:
    return _plus(_plus((a[0] * first[0], a[0] * first[1], a[0] * first[2]), a[1], second), a[2], third)


@inlined
def _physical(inverses: Floats, point: int, gradient: Vector) -> Vector:
    return _combine(gradient, _row(inverses, point, 0), _row(inverses, point, 1), _row(inverses, point, 2))


@inlined
def _symmetric(x: Vector, y: Vector, z: Vector) -> Tensor:
    """The strain, from the gradients of the three displacement components."""
    return scale(1.0, _HALF_ROOT, (x[0], y[1], z[2], x[1] + y[0], y[2] + z[1], z[0] + x[2]))


@inlined
def _traction(stress: Tensor, weight: float, normal: Vector) -> Vector:
    s = scale(weight, weight * _HALF_ROOT, stress)
    return _combine(normal, (s[0], s[3], s[5]), (s[3], s[1], s[4]), (s[5], s[4], s[2]))


@parallel
def strains(kinds: Ints, cells: Ints, starts: Ints, inverses: Floats, u: Floats, out: Floats) -> None:
    """u (nodes, 3) -> out (points, 6)."""
    for e in prange(len(kinds)):
        kind = kinds[e]
        for point in range(starts[e], starts[e + 1]):
            x = y = z = (0.0, 0.0, 0.0)
            for a in range(NODE_COUNTS[kind]):
                node, gradient = np.uint32(cells[e, a]), _reference_gradient(kind, point - starts[e], a)
                x, y, z = (
                    _plus(x, u[node, 0], gradient),
                    _plus(y, u[node, 1], gradient),
                    _plus(z, u[node, 2], gradient),
                )
            x, y, z = (
                _physical(inverses, point, x),
                _physical(inverses, point, y),
                _physical(inverses, point, z),
            )
            store(out, point, 0, _symmetric(x, y, z))


@parallel
def element_forces(
    kinds: Ints, starts: Ints, inverses: Floats, weights: Floats, stress: Floats, out: Floats
) -> None:
    """stress (points, 6) -> out (elements, nodes, 3), the integrals of σ·∇N."""
    for e in prange(len(kinds)):
        kind = kinds[e]
        for a in range(out.shape[1]):
            out[e, a, 0] = out[e, a, 1] = out[e, a, 2] = 0.0
        for point in range(starts[e], starts[e + 1]):
            sigma = load(stress, point)
            first = _traction(sigma, weights[point], _row(inverses, point, 0))
            second = _traction(sigma, weights[point], _row(inverses, point, 1))
            third = _traction(sigma, weights[point], _row(inverses, point, 2))
            for a in range(NODE_COUNTS[kind]):
                force = _combine(_reference_gradient(kind, point - starts[e], a), first, second, third)
                out[e, a, 0] += force[0]
                out[e, a, 1] += force[1]
                out[e, a, 2] += force[2]


@parallel
def node_sums(starts: Ints, places: Ints, values: Floats) -> Floats:
    """Row n of the result sums the rows `places[starts[n] : starts[n + 1]]` of the (places, 3) values."""
    sums = np.empty((len(starts) - 1, 3))
    for node in prange(len(sums)):
        total = (0.0, 0.0, 0.0)
        for use in range(starts[node], starts[node + 1]):
            place = np.uint32(places[use])
            total = _plus(total, 1.0, (values[place, 0], values[place, 1], values[place, 2]))
        sums[node, 0], sums[node, 1], sums[node, 2] = total
    return sums


@parallel
def stiffness(
    kinds: Ints,
    cells: Ints,
    starts: Ints,
    inverses: Floats,
    weights: Floats,
    table: Floats,
    materials: Ints,
    tangents: Floats,
    uses: tuple[Ints, Ints],
    pattern: tuple[Ints, Ints],
    out: Floats,
) -> None:
    """Fills the (blocks, 3, 3) matrix of a sorted CSR `pattern` over nodes, a row of nodes per thread.

    `uses` is the CSR structure of the places, in the flattened `cells`, where each node stands.
    """
    (use_starts, places), (row_starts, columns) = uses, pattern
    none = (0.0, 0.0, 0.0)
    for node in prange(len(row_starts) - 1):
        row = columns[row_starts[node] : row_starts[node + 1]]
        slots = np.empty(cells.shape[1], np.int64)
        for place in places[use_starts[node] : use_starts[node + 1]]:
            e, a = divmod(place, cells.shape[1])
            kind = kinds[e]
            for b in range(NODE_COUNTS[kind]):
                slots[b] = row_starts[node] + np.searchsorted(row, cells[e, b])
            for point in range(starts[e], starts[e + 1]):
                own = _physical(inverses, point, _reference_gradient(kind, point - starts[e], a))
                tangent = law.load_tangent(tangents, point)
                x = law.linear_response(table, materials[point], tangent, _symmetric(own, none, none))
                y = law.linear_response(table, materials[point], tangent, _symmetric(none, own, none))
                z = law.linear_response(table, materials[point], tangent, _symmetric(none, none, own))
                for b in range(NODE_COUNTS[kind]):
                    other = _physical(inverses, point, _reference_gradient(kind, point - starts[e], b))
                    _add_row(out, slots[b], 0, _traction(x, weights[point], other))
                    _add_row(out, slots[b], 1, _traction(y, weights[point], other))
                    _add_row(out, slots[b], 2, _traction(z, weights[point], other))


@inlined
def _add_row(blocks: Floats, slot: int, i: int, row: Vector) -> None:
    blocks[slot, i, 0] += row[0]
    blocks[slot, i, 1] += row[1]
    blocks[slot, i, 2] += row[2]
