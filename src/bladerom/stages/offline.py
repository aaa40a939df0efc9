"""The offline stages. Each reads the files of those before it and writes one of its own."""

import json
from collections.abc import Iterator

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import ConvergenceError
from bladerom.fem.lifting import Lifting, lift
from bladerom.reduction.basis import Basis
from bladerom.reduction.gappy import interpolation_entries
from bladerom.rom.building import learning, training
from bladerom.rom.building.calibration import calibrate_model
from bladerom.rom.building.known_loads import learn_loads
from bladerom.rom.modes import Modes
from bladerom.stages.accuracy import distortion_warnings
from bladerom.stages.context import Context
from bladerom.stages.full import full_solution
from bladerom.store import layout
from bladerom.store.models import duals_tree, joined_basis, model_of, save_model, split_basis
from bladerom.store.parts import Tree, each_part, joined, read_parts, read_shared, write_parts
from bladerom.store.snapshots import StoredSnapshots, split_solution
from bladerom.store.solutions import read_attributes


def split_snapshots(context: Context, label: str) -> None:
    solution, path = context.path(layout.FULL, label=label), context.path(layout.SNAPSHOTS, label=label)
    split_solution(solution, context.study.mesh, context.partition, path)


def _snapshots(context: Context) -> StoredSnapshots:
    return StoredSnapshots(
        [context.path(layout.SNAPSHOTS, label=label) for label in context.settings.offline]
    )


def _modes(context: Context) -> tuple[Modes, Floats]:
    """With the (n, nodes, 3) liftings of the offline displacements."""
    parts = read_parts(context.path(layout.POD), "POD", context.body, mapped=True)
    return Modes.of(context.body, joined_basis(parts)), joined(parts, "liftings", 1)


def _liftings(context: Context, known: Floats | None = None) -> list[Lifting]:
    """Of each offline computation. The last one knows the shapes of all."""
    models = [context.full_model_of(label) for label in context.settings.offline]
    liftings = []
    for model in models:
        liftings.append(lift(model.loading, lambda: models[0].preconditioner, known))
        known = liftings[-1].known
    return liftings


def _duals(context: Context) -> Iterator[Tree]:
    return each_part(context.path(layout.DUAL_POD), "dual POD", context.body, mapped=True)


def _spectrum(basis: Basis) -> Floats:
    return np.linalg.norm(basis.coefficients, axis=0)


def pod(context: Context) -> None:
    body, liftings = context.body, _liftings(context)
    basis = training.displacement_pod(_snapshots(context), liftings, context.study.tolerances.pod)
    trees = split_basis(Modes.of(body, basis).displacements, body, nodal=True)
    for tree, nodes in zip(trees, body.node_slices, strict=True):
        tree["liftings"] = liftings[-1].known[:, nodes]
    write_parts(context.path(layout.POD), "POD", body, trees, {"displacement_spectrum": _spectrum(basis)})


def dual_pod(context: Context) -> None:
    body, tolerance = context.body, context.study.tolerances.gappy
    parts = (
        duals_tree(training.dual_pod(_snapshots(context), subdomain, body.weights[zone], tolerance))
        for subdomain, zone in zip(body.subdomains, body.point_slices, strict=True)
    )
    write_parts(context.path(layout.DUAL_POD), "dual POD", body, parts)


def cubature(context: Context) -> None:
    body, (modes, _) = context.body, _modes(context)
    rules = [
        vars(learning.cubature(modes, zone, Basis(**duals["stress"]), context.study.tolerances.cubature))
        for duals, zone in zip(_duals(context), body.point_slices, strict=True)
    ]
    write_parts(context.path(layout.CUBATURE), "cubature", body, rules)


def gappy(context: Context) -> None:
    entries = [
        {name: interpolation_entries(Basis(**duals[name])) for name in ("stress", "p")}
        for duals in _duals(context)
    ]
    write_parts(context.path(layout.GAPPY), "Gappy-POD", context.body, entries)


def calibration(context: Context) -> None:
    """Puts the model together, and calibrates its indicator."""
    body, labels = context.body, context.settings.offline
    rules = read_parts(context.path(layout.CUBATURE), "cubature", body)
    entries = read_parts(context.path(layout.GAPPY), "Gappy-POD", body)
    trees = [
        {"duals": duals, "cubature": rule, "entries": own}
        for duals, rule, own in zip(_duals(context), rules, entries, strict=True)
    ]
    modes, known = _modes(context)
    liftings = _liftings(context, known)
    model = model_of(trees, modes, learn_loads([lifting.loading for lifting in liftings]), known)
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

    parts = [
        {
            "residuals": residuals,
            "errors": errors,
            "indicator": part.gappy.indicator,
            "stress_spectrum": _spectrum(part.stress),
            "p_spectrum": _spectrum(part.gappy.p),
            "offline_squares": model.offline_squares[subdomain],
            "cubature_points": body.global_points[part.zone][part.rule.points],
            "reduced_points": body.global_points[part.zone][part.points],
        }
        for part, subdomain, (residuals, errors) in zip(model.parts, body.subdomains, samples, strict=True)
        if part.gappy
    ]
    shared = read_shared(context.path(layout.POD), "POD")
    write_parts(context.path(layout.CALIBRATION), "calibration", body, parts, shared)
    save_model(context.path(layout.MODEL), model, {"provenance": context.provenance(labels)})


def train(context: Context) -> None:
    """All the offline stages in this process, as the workflow runs them in jobs."""
    for label in context.settings.offline:
        full_solution(context, label)
        split_snapshots(context, label)
    for stage in (pod, dual_pod, cubature, gappy, calibration):
        stage(context)
