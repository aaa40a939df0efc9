"""The true errors of a finished prediction. Nothing that predicts imports this."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from bladerom.core.arrays import Floats, Ints
from bladerom.fem.mesh import Mesh
from bladerom.materials.tensors import MANDEL_SCALE
from bladerom.rom.quantities import by_quantity, floored, relative


def true_errors(
    predicted: Iterable[tuple[Floats, Floats]],
    reference: Iterable[tuple[Floats, Floats]],
    mesh: Mesh,
    partition: Ints,
    offline_squares: Floats,
    floor: float,
) -> Floats:
    """(steps, 1 + subdomains, 8): on the whole part, then on each subdomain.

    Args:
        predicted, reference: at each step, the (points, 6) tensor components of stress and (points,) p.
        offline_squares: (subdomains, offline snapshots, 8).
    """
    weights, subdomains = mesh.weights(), np.repeat(partition, np.diff(mesh.point_starts()))
    integrate = sparse.csr_array((weights, (subdomains, np.arange(len(weights)))))

    def with_whole(by_subdomain: Floats) -> Floats:
        return np.concatenate([by_subdomain.sum(axis=0, keepdims=True), by_subdomain])

    def squares(stress: Floats, p: Floats) -> Floats:
        return with_whole(
            by_quantity(np.column_stack([integrate @ p**2, integrate @ stress**2 * MANDEL_SCALE**2]))
        )

    largest = with_whole(offline_squares).max(axis=1)
    return np.array(
        [
            relative(
                squares(stress - true_stress, p - true_p),
                floored(squares(true_stress, true_p), largest, floor),
            )
            for (stress, p), (true_stress, true_p) in zip(predicted, reference, strict=True)
        ]
    )
