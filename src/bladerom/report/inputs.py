"""The inputs as they were understood: in a line each for the first screen, and in full."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bladerom.core.words import counted, duration, listed, number, quantity, with_unit
from bladerom.fem.computation import Computation, Rotation, telling_nodes
from bladerom.report.blocks import Block, Listing, Section
from bladerom.report.flights import typical_flight_picture
from bladerom.report.results import Results
from bladerom.study import understood
from bladerom.study.settings import MaterialEntry
from bladerom.study.units.conversion import SI, between
from bladerom.study.units.labels import to_rpm

_MOST_FLIGHTS_DRAWN = 4
# Of a material's table. A named alloy's has over a hundred, which would fill pages.
_MOST_COLUMNS = 12
# These say nothing of the part. A translated deck's mesh has the first.
_NAMES_OF_ANY_MESH = ("mesh", "model", "part", "coarse", "medium", "fine")


def _alloy(entry: MaterialEntry) -> str | None:
    return entry.about.get("name") or (Path(entry.card).stem if entry.card else None)


def title_of(results: Results) -> str:
    """By default, from the names of the mesh and of the alloys."""
    settings, study = results.settings, results.context.study.spec.path
    part = Path(settings.mesh.file).name.partition(".")[0]
    part = (study.resolve().parent.name if part.lower() in _NAMES_OF_ANY_MESH else part).replace("_", " ")
    alloys = dict.fromkeys(filter(None, map(_alloy, settings.materials)))
    return settings.title or part[:1].upper() + part[1:] + f" in {listed(alloys)}" * bool(alloys)


def part_sentence(results: Results) -> str:
    settings, mesh = results.settings, results.mesh
    sizes = " × ".join(map(number, np.ptp(mesh.nodes[mesh.nodes_of(slice(None))], axis=0)))
    sectors = [entry.sectors for entry in settings.cyclic_symmetry]
    sectors += [tie.sectors for tie in mesh.couplings.ties if tie.axis]
    kind = (
        "an axisymmetric part, as a thin sector of "
        if mesh.revolution
        else f"one of {sectors[0]} sectors, "
        if sectors
        else ""
    )
    text = (
        f"{Path(settings.mesh.file).name}: {kind}{with_unit(sizes, 'length')}, with "
        f"{results.summary['dofs']:,} dofs."
    )
    return text + " The study has no units, so figures are in those of its inputs." * (not settings.units)


def alloy_sentence(results: Results) -> str:
    def described(entry: MaterialEntry) -> str:
        name = _alloy(entry) or f"a material given by its law, {entry.law}"
        curves = f", with its {entry.curves} curves" * bool((entry.alloy or entry.card) and entry.has_life)
        lacks = ", with no life data" * (results.settings.has_life and not entry.has_life)
        return (
            f"{entry.region}: " * bool(entry.region and len(results.settings.materials) > 1)
            + name
            + curves
            + lacks
        )

    text = "; ".join(map(described, results.settings.materials))
    if len(results.settings.materials) == 1:
        text = text[0].upper() + text[1:]
    trust = dict.fromkeys(filter(None, (entry.about.get("trust") for entry in results.settings.materials)))
    return " ".join([f"{text}.", *trust])


def mission_sentence(results: Results, label: str) -> str:
    entry, study = results.settings.computations[label], results.context.study
    if entry.mix:
        shares = (
            f"{number(100 * share / sum(entry.mix.values()))}% {name}" for name, share in entry.mix.items()
        )
        return f"A mix of {listed(shares)}."
    if entry.sequence:
        return f"In turn: {listed(entry.sequence)}."
    if entry.records:
        schedule = study.flights().schedule(label)
        first = _flight(results, schedule.flight(0).computation)
        return f"{counted(schedule.period, 'recorded flight')}. The first lasts {first}."
    return f"Flights of {_flight(results, study.computation(label))}."


def _flight(results: Results, computation: Computation) -> str:
    units, times = results.settings.units, computation.times
    length = (
        duration(between(units, SI, "time").scale * times[-1]) if units else f"length {number(times[-1])}"
    )
    peaks = []
    if speeds := [
        load.amplitude(times).max() ** 0.5 for load in computation.forces if isinstance(load, Rotation)
    ]:
        peaks.append(
            f"{number(max(speeds) * to_rpm(units))} rpm" if units else f"a speed of {number(max(speeds))}"
        )
    if heat := computation.temperature:
        fields = heat.fields[:, results.mesh.nodes_of(slice(None))]
        hottest = (heat.weights(times) @ fields[:, telling_nodes(fields)]).max()
        peaks.append("a temperature of " * (not units) + quantity(hottest, "temperature"))
    return length + f", at up to {listed(peaks)}" * bool(peaks)


def input_section(results: Results, labels: Sequence[str]) -> Section:
    """With the flights of the computations that are shown."""
    study, summary = results.context.study, results.summary
    blocks: list[Block] = []
    for label in labels[:_MOST_FLIGHTS_DRAWN]:
        figures = summary["online"].get(label) or summary["hf"].get(label, {})
        blocks.append(typical_flight_picture(results, label, figures.get("life")))
    computations = (
        line for label in results.settings.computations for line in understood.computation_lines(study, label)
    )
    listings = [
        Listing("Computations", list(computations)),
        Listing("Supports", list(understood.support_lines(study))),
        Listing("Joints", list(understood.coupling_lines(study))),
        Listing("Fields", list(understood.field_lines(study))),
        Listing("Materials", list(understood.material_lines(study, _MOST_COLUMNS)), is_folded=True),
    ]
    return Section("Inputs, as they were understood", [*blocks, *(each for each in listings if each.lines)])
