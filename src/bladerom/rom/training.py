"""The offline stages up to calibration, and the same stages in small for one more snapshot."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.communicator import Communicator
from bladerom.fem.body import Body
from bladerom.fem.full_model import Fields, FullModel, State
from bladerom.reduction.cubature import Rule, empirical_cubature
from bladerom.reduction.gappy import interpolation_entries
from bladerom.reduction.pod import extend, pod
from bladerom.rom.known_loads import learn_step
from bladerom.rom.model import DualBases, GappyEntries, Kinematics, LocalModel, ReducedModel
from bladerom.rom.quantities import squared_norms
from bladerom.rom.settings import Tolerances

_ALONE = Communicator()


class Snapshots(Protocol):
    """The offline solutions, one after the other, by subdomain. Stress is in Mandel's notation."""

    def blocks(self, subdomain: int, name: str) -> Iterator[Floats]:
        """(snapshots, entries) blocks that lie side by side to fill the flattened field."""

    def steps(self, subdomain: int) -> Iterator[Fields]: ...


def displacement_pod(body: Body, snapshots: Snapshots, tolerance: float) -> Kinematics:
    def blocks() -> Iterator[Floats]:
        for subdomain in body.subdomains:
            yield from snapshots.blocks(subdomain, "u")

    basis = pod(blocks, np.repeat(body.node_volumes, 3), tolerance, body.comm)
    # Imported snapshots may hold rounding noise where the body is fixed.
    basis.first[:] *= body.free.ravel()
    return Kinematics(body, basis)


def dual_pod(snapshots: Snapshots, subdomain: int, weights: Floats, tolerance: float) -> DualBases:
    """`weights` is (points of the subdomain,)."""
    squares = [
        squared_norms(step.stress, step.p, weights, [slice(None)])[0] for step in snapshots.steps(subdomain)
    ]
    return DualBases(
        pod(lambda: snapshots.blocks(subdomain, "stress"), np.repeat(weights, 6), tolerance, _ALONE),
        pod(lambda: snapshots.blocks(subdomain, "p"), weights, tolerance, _ALONE),
        np.array(squares),
    )


def cubature(
    kinematics: Kinematics, duals: DualBases, zone: slice, tolerance: float, start: Rule | None = None
) -> Rule:
    """The rule of the subdomain whose points are `zone`."""
    tests, weights = kinematics.strain_modes[:, zone], kinematics.body.weights[zone]
    return empirical_cubature(duals.stress, tests, weights, tolerance, start)


def gappy_entries(duals: DualBases, known: GappyEntries | None = None) -> GappyEntries:
    return GappyEntries(
        interpolation_entries(duals.stress, known.stress if known else None),
        interpolation_entries(duals.p, known.p if known else None),
    )


def update_model(model: ReducedModel, full: FullModel, state: State, tolerances: Tolerances) -> ReducedModel:
    """Learns the step that ended in `state`. The indicator keeps its calibration."""
    body, fields, kinematics = model.body, full.fields(state), model.kinematics
    basis = extend(
        kinematics.basis, fields.u.ravel(), np.repeat(body.node_volumes, 3), tolerances.pod, body.comm
    )
    kinematics = Kinematics(body, basis)
    parts = []
    for part, zone in zip(model.parts, body.point_slices, strict=True):
        weights = body.weights[zone]
        duals = DualBases(
            extend(
                part.duals.stress,
                fields.stress[zone].ravel(),
                np.repeat(weights, 6),
                tolerances.gappy,
                _ALONE,
            ),
            extend(part.duals.p, fields.p[zone], weights, tolerances.gappy, _ALONE),
            part.duals.offline_squares,
        )
        rule = cubature(kinematics, duals, zone, tolerances.cubature, part.cubature)
        parts.append(LocalModel(duals, rule, gappy_entries(duals, part.entries), part.indicator))
    return ReducedModel(
        kinematics, tuple(parts), learn_step(model.known_loads, full.loading, state.steps - 1)
    )
