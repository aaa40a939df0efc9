"""The law at one point, which every kernel of the full and the reduced model calls.

The internal variables of a point are a row of 13: plastic strain and back strain α, both in the crystal's
frame, then p. A tangent is a row of 15: three moduli and the two factors of its unsymmetric part.
"""

from bladerom.core.arrays import Floats
from bladerom.core.compiled import inlined
from bladerom.materials.table import coefficients, from_crystal, to_crystal
from bladerom.materials.tensors import IDENTITY, ZERO, Tensor, add, deviator, dot, load, scale, store, trace
from bladerom.materials.viscoplasticity import return_map

INTERNAL_SIZE = 13
CUMULATED_PLASTICITY = 12
TANGENT_SIZE = 15

Internal = tuple[Tensor, Tensor, float]
Tangent = tuple[float, float, float, Tensor, Tensor]


@inlined
def respond(
    table: Floats, material: int, temperature: float, strain: Tensor, before: Internal, dt: float
) -> tuple[Tensor, Internal, Tangent]:
    """The stress, the internal variables and the consistent tangent after a step. `dt = 0` is elastic."""
    (bulk, g1, g2), thermal_strain, flow = coefficients(table, material, temperature)
    plastic, back, p = before
    elastic = add(to_crystal(table, material, strain), -1.0, plastic)
    stress = scale(g1, g2, deviator(elastic))
    tangent = (bulk, g1, g2, ZERO, ZERO)
    shifted = add(stress, -2 / 3 * flow[1], back)
    if dt > 0 and 1.5 * dot(shifted, shifted) > (flow[0] * (1 + 1e-13)) ** 2:
        dp, theta, increment, soft1, soft2, left, right = return_map(stress, back, g1, g2, flow, dt)
        stress = add(stress, -1.0, scale(g1, g2, increment))
        plastic, back, p = (
            add(plastic, 1.0, increment),
            scale(theta, theta, add(back, 1.0, increment)),
            p + dp,
        )
        tangent = (bulk, soft1, soft2, left, right)
    stress = add(stress, bulk * (trace(elastic) - 3 * thermal_strain), IDENTITY)
    return from_crystal(table, material, stress), (plastic, back, p), tangent


@inlined
def linear_response(table: Floats, material: int, tangent: Tangent, strain: Tensor) -> Tensor:
    """tangent : strain"""
    bulk, g1, g2, left, right = tangent
    strain = to_crystal(table, material, strain)
    stress = add(scale(g1, g2, deviator(strain)), bulk * trace(strain), IDENTITY)
    return from_crystal(table, material, add(stress, dot(right, strain), left))


@inlined
def load_internal(rows: Floats, point: int) -> Internal:
    return load(rows, point, 0), load(rows, point, 6), rows[point, CUMULATED_PLASTICITY]


@inlined
def store_internal(rows: Floats, point: int, internal: Internal) -> None:
    store(rows, point, 0, internal[0])
    store(rows, point, 6, internal[1])
    rows[point, CUMULATED_PLASTICITY] = internal[2]


@inlined
def load_tangent(rows: Floats, point: int) -> Tangent:
    return rows[point, 0], rows[point, 1], rows[point, 2], load(rows, point, 3), load(rows, point, 9)


@inlined
def store_tangent(rows: Floats, point: int, tangent: Tangent) -> None:
    rows[point, 0], rows[point, 1], rows[point, 2] = tangent[0], tangent[1], tangent[2]
    store(rows, point, 3, tangent[3])
    store(rows, point, 9, tangent[4])
