"""What a trial at one point, and the other routines in its file, say of a study's UMAT."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from bladerom.core.errors import InputError
from bladerom.core.messages import listed, warning
from bladerom.materials.umat_trial import Finding, Trial, findings_of
from bladerom.materials.user_library import other_address, routine_file
from bladerom.study.translated import TranslatedStudy

# Abaqus would let these change the solution.
_UNCALLED = ("SIGINI", "UEXPAN", "USDFLD", "UFIELD", "ORIENT", "UTEMP", "DLOAD", "UTRACLOAD", "DISP", "UEL")


def umat_warnings(study: TranslatedStudy) -> Iterator[str]:
    """Raises InputError for a routine that cannot give a right answer."""
    for index, material in enumerate(study.problem.materials):
        if not (options := material.options) or index not in study.problem.element_materials:
            continue
        for level, key, text in [*_uncalled(options), *findings_of(_trial_of(study, index))]:
            where = f"materials[{index}].{key or ('source' if 'source' in options else 'library')}"
            sentence = f"the UMAT in {routine_file(options)} {text}."
            if level == "error":
                raise InputError(f"{study.spec.path}: {where}: {sentence}")
            yield warning(where, sentence) if level == "warning" else f"{where}: {sentence}"


def _uncalled(options: Mapping[str, Any]) -> Iterator[Finding]:
    if names := [name for name in _UNCALLED if other_address(options, name)]:
        yield Finding("warning", "", f"comes with routines that are never called here: {listed(names)}")
    if other_address(options, "UEXTERNALDB"):
        yield Finding("warning", "", "comes with UEXTERNALDB, which is called only at the start (LOP = 0)")


def _trial_of(study: TranslatedStudy, index: int) -> Trial:
    """In the material's first element, as hot as that gets, and in the longest step: there it flows most."""
    problem, mesh, material = study.problem, study.mesh, study.problem.materials[index]
    element = int(np.argmax(problem.element_materials == index))
    nodes, initial = mesh.nodes_of(np.array([element])), problem.initial_temperature
    at_rest = material.reference_temperature if initial is None else initial[nodes].mean()
    temperatures, steps = list[float](), list[float]()
    for label in study.settings.flown_alone:
        # A program may be about to give a field whose file is missing.
        with suppress(InputError):
            computation = study.computation(label)
            heat = computation.temperature
            temperatures.append(heat.bounding_fields[:, nodes].mean(axis=1).max() if heat else at_rest)
            steps.append(np.diff(computation.times, prepend=0.0).max())
    temperature = float(max(temperatures, default=at_rest))
    columns = (values for name, values in material.coefficients.items() if name.startswith("properties["))
    return Trial(
        options=material.options,
        properties=[float(np.interp(temperature, material.temperatures, values)) for values in columns],
        temperature=temperature,
        dt=float(max(steps, default=1.0)),
        position=mesh.nodes[nodes].mean(axis=0).tolist(),
        element=element + 1 if mesh.element_labels is None else int(mesh.element_labels[element]),
        has_expansion=bool(material.expansions.any()),
        is_drawn=bool(study.settings.uncertainty),
    )
