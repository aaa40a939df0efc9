"""The offline stages. Each reads the files of those before it and writes one of its own."""

import json

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import ConvergenceError
from bladerom.fem.lifting import Lifting, lift
from bladerom.reduction.cubature import Rule
from bladerom.rom.building import training
from bladerom.rom.building.calibration import calibrate_model
from bladerom.rom.building.known_loads import learn_loads
from bladerom.rom.model import DualBases, GappyEntries, Kinematics, LocalModel, ReducedModel
from bladerom.stages.accuracy import distortion_warnings
from bladerom.stages.context import Context
from bladerom.stages.full import full_solution
from bladerom.store import layout
from bladerom.store.models import duals_of, duals_tree, joined_basis, save_model, split_basis
from bladerom.store.parts import joined, read_parts, write_parts
from bladerom.store.snapshots import StoredSnapshots, split_solution
from bladerom.store.solutions import read_attributes


def split_snapshots(context: Context, label: str) -> None:
    solution, path = context.path(layout.FULL, label=label), context.path(layout.SNAPSHOTS, label=label)
    split_solution(solution, context.study.mesh, context.partition, path)


def _snapshots(context: Context) -> StoredSnapshots:
    return StoredSnapshots(
        [context.path(layout.SNAPSHOTS, label=label) for label in context.settings.offline]
    )


def _kinematics(context: Context) -> tuple[Kinematics, Floats]:
    """With the (n, nodes, 3) liftings of the offline displacements."""
    parts = read_parts(context.path(layout.POD), "POD", context.body)
    return Kinematics(context.body, joined_basis(parts)), joined(parts, "liftings", 1)


def _liftings(context: Context, known: Floats | None = None) -> list[Lifting]:
    """Of each offline computation. The last one knows the shapes of all."""
    models = [context.full_model_of(label) for label in context.settings.offline]
    liftings = []
    for model in models:
        liftings.append(lift(model.loading, lambda: models[0].preconditioner, known))
        known = liftings[-1].known
    return liftings


def _duals(context: Context) -> list[DualBases]:
    return [
        duals_of(tree)
        for tree in read_parts(context.path(layout.DUAL_POD), "dual POD", context.body, mapped=True)
    ]


def pod(context: Context) -> None:
    body, liftings = context.body, _liftings(context)
    kinematics = training.displacement_pod(_snapshots(context), liftings, context.study.tolerances.pod)
    parts = [
        modes | {"liftings": liftings[-1].known[:, nodes]}
        for modes, nodes in zip(
            split_basis(kinematics.basis, body, nodal=True), body.node_slices, strict=True
        )
    ]
    write_parts(context.path(layout.POD), "POD", body, parts)


def dual_pod(context: Context) -> None:
    body, tolerance = context.body, context.study.tolerances.gappy
    parts = [
        duals_tree(training.dual_pod(_snapshots(context), subdomain, body.weights[zone], tolerance))
        for subdomain, zone in zip(body.subdomains, body.point_slices, strict=True)
    ]
    write_parts(context.path(layout.DUAL_POD), "dual POD", body, parts)


def cubature(context: Context) -> None:
    body, (kinematics, _) = context.body, _kinematics(context)
    rules = [
        vars(training.cubature(kinematics, duals, zone, context.study.tolerances.cubature))
        for duals, zone in zip(_duals(context), body.point_slices, strict=True)
    ]
    write_parts(context.path(layout.CUBATURE), "cubature", body, rules)


def gappy(context: Context) -> None:
    entries = [vars(training.gappy_entries(duals)) for duals in _duals(context)]
    write_parts(context.path(layout.GAPPY), "Gappy-POD", context.body, entries)


def calibration(context: Context) -> None:
    """Puts the model together, and calibrates its indicator."""
    body, labels = context.body, context.settings.offline
    rules = [Rule(**tree) for tree in read_parts(context.path(layout.CUBATURE), "cubature", body)]
    entries = [GappyEntries(**tree) for tree in read_parts(context.path(layout.GAPPY), "Gappy-POD", body)]
    kinematics, known = _kinematics(context)
    liftings = _liftings(context, known)
    known_loads = learn_loads([lifting.loading for lifting in liftings])
    model = ReducedModel(
        kinematics, tuple(map(LocalModel, _duals(context), rules, entries)), known_loads, known
    )
    floor, tolerance = context.settings.control.floor, context.study.tolerances.calibration_newton
    try:
        model, samples = calibrate_model(model, liftings, _snapshots(context), floor, tolerance)
    except ConvergenceError as error:
        # No tolerance helps where the solutions themselves make no sense.
        for label in labels:
            figures = json.loads(read_attributes(context.path(layout.FULL, label=label))["accuracy"])
            for doubt in distortion_warnings(label, figures):
                cause = f"no reduced model can follow {doubt.partition(' ')[2]}"
                raise ConvergenceError(f"{context.study.spec.path}: {cause}") from None
        raise error

    def spectrum(coefficients: np.ndarray) -> np.ndarray:
        return np.linalg.norm(coefficients, axis=0)

    parts = [
        {
            "residuals": residuals,
            "errors": errors,
            "indicator": part.indicator,
            "stress_spectrum": spectrum(part.duals.stress.coefficients),
            "p_spectrum": spectrum(part.duals.p.coefficients),
            "offline_squares": part.duals.offline_squares,
            "cubature_points": body.global_points[zone][part.cubature.points],
            "reduced_points": body.global_points[zone][part.points],
        }
        for part, zone, (residuals, errors) in zip(model.parts, body.point_slices, samples, strict=True)
    ]
    shared = {"displacement_spectrum": spectrum(model.kinematics.basis.coefficients)}
    write_parts(context.path(layout.CALIBRATION), "calibration", body, parts, shared)
    save_model(context.path(layout.MODEL), model, {"provenance": context.provenance(labels)})


def train(context: Context) -> None:
    """All the offline stages in this process, as the workflow runs them in jobs."""
    for label in context.settings.offline:
        full_solution(context, label)
        split_snapshots(context, label)
    for stage in (pod, dual_pod, cubature, gappy, calibration):
        stage(context)
