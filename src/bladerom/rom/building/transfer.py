"""What a coarser level has solved, as the first reduced model of a finer one.

The meshes are nested, so its displacements hold on the finer mesh too. Audits add only the local correction.
"""

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.fem.full_model import FullModel
from bladerom.materials.replay import STRESS, Path, replay
from bladerom.rom.building.learner import Learner


def learner_from(full: FullModel, offline_squares: Floats, threshold: float, cycle: Floats) -> Learner:
    """From the (phases, nodes of the mesh, 3) displacements of a first `cycle`."""
    body, loading, lifting = full.body, full.loading, full.lifting()
    learner = Learner.of_nothing(body, offline_squares, threshold, loading.phases)
    nodal = body.at_nodes(cycle.swapaxes(1, 2)).swapaxes(1, 2) * ~body.is_mode[:, None]
    lifted = [lifting.displacement(amplitudes) for amplitudes in lifting.amplitudes]
    unlifted = [
        body.constraints.expand(np.ascontiguousarray(u - own)) for u, own in zip(nodal, lifted, strict=True)
    ]
    strains = np.array([body.law_strain(u + own) for u, own in zip(unlifted, lifted, strict=True)])
    path = Path.of_steps(strains, loading.temperature_fields, loading.temperature_weights, loading.durations)
    response = replay(body.law, path, body.law.at_rest(), kept=np.arange(len(body.weights)))
    learner.fit_to(np.abs(response.extremes).max(axis=0))
    learner.learn(unlifted, list(response.kept[:, 1:, STRESS:].swapaxes(0, 1)), budget.STEPS_LEARNT)
    learner.remember(learner.model.modes.coordinates(np.array(unlifted)))
    return learner
