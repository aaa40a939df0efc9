"""A study as it was understood, in lines of text, for `bladerom check` and for the report."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.messages import spelt_point, spelt_vector
from bladerom.core.words import counted, instant, quantity, with_unit
from bladerom.materials.laws.table import measure_of
from bladerom.materials.life_data import LifeData
from bladerom.mesh.axis import unit
from bladerom.mesh.couplings import REFERENCE_COMPONENTS
from bladerom.study.fields.graph import is_on_faces
from bladerom.study.schedules import even_order
from bladerom.study.settings import (
    ChannelEntry,
    ComputationEntry,
    Numbers,
    ScaledEntry,
    TemperatureEntry,
    TemperatureFile,
)
from bladerom.study.study import Study


def _span(values: Floats | Numbers, measure: str | None = None) -> str:
    low, high = np.min(values), np.max(values)
    return with_unit(f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}", measure)


def spelt(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{key}: {spelt(item)}" for key, item in value.items() if item is not None) + "}"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _thinned(values: Floats, most: int | None) -> Floats:
    """Evenly, with both ends."""
    if most is None or len(values) <= most:
        return values
    return np.asarray(values)[np.linspace(0, len(values) - 1, most).round().astype(int)]


def _valid_range(key: str, ends: Any) -> str:
    if isinstance(ends, dict):
        return ", ".join(f"{name} {_valid_range(name, own)}" for name, own in ends.items() if own is not None)
    return _span(ends, key if key in ("temperature", "stress") else None)


def material_lines(study: Study, most: int | None = None) -> Iterator[str]:
    """With at `most` so many columns of each table, and points of each curve."""
    counts = np.bincount(study.problem.element_materials)
    for material, entry, count in zip(study.problem.materials, study.settings.materials, counts, strict=True):
        yield (
            f"{material.name}: {material.law} on {count} elements, density "
            f"{_span([material.density], 'density')}, "
            f"reference temperature {_span([material.reference_temperature], 'temperature')}"
        )
        yield from (f"  {key}: {text}" for key, text in entry.about.items())
        yield from (
            f"  valid {key}: {_valid_range(key, ends)}" for key, ends in vars(entry.valid).items() if ends
        )
        yield from [f"  curves: {entry.curves}"] * bool(entry.alloy or entry.card)
        yield from ["  expansion_kind: instantaneous"] * material.is_instantaneous
        table = {"temperature": material.temperatures} if len(material.temperatures) > 1 else {}
        table |= {} if material.densities is None else {"density": material.densities}
        if most and len(material.temperatures) > most:
            yield f"  {most} of its {len(material.temperatures)} temperatures; `bladerom check` prints all"
        for name, values in {**table, **material.coefficients}.items():
            measure = name if name in table else measure_of(material.law, name.rpartition(".")[2])
            yield with_unit(
                f"  {name}: {' '.join(f'{value:.6g}' for value in _thinned(values, most))}", measure
            )
        yield from (f"  {name}: {spelt(value)}" for name, value in material.options.items())
        yield from _life_lines(material.life, most) if material.life else ()
        if material.orientation is not None:
            turning = (
                ""
                if material.axis is None
                else f", radial, tangential and axial {_about(*material.axis.tolist())}"
            )
            yield f"  crystal axes: {', '.join(map(spelt_vector, material.orientation.round(12)))}{turning}"


def _life_lines(life: LifeData, most: int | None) -> Iterator[str]:
    def pairs(loads: Floats, endurances: Floats, measure: str | None = None) -> str:
        shown = [
            f"{endurance:.6g} at {_span([load], measure)}"
            for load, endurance in zip(_thinned(loads, most), _thinned(endurances, most), strict=True)
        ]
        return ", ".join(shown) + f" ({most} of its {len(loads)} points)" * (len(shown) < len(loads))

    if life.rupture:
        yield (
            f"  rupture, with the constant {life.rupture.constant:g}: "
            f"{pairs(life.rupture[1], life.rupture[2], 'stress')}"
        )
        if any(life.rupture.weights):
            yield (
                "  rupture's weights of the largest tension and of the trace: "
                f"{spelt([*life.rupture.weights])}"
            )
    if life.ductility:
        yield f"  ductility: {pairs(life.ductility[0], life.ductility[1], 'temperature')}"
    for temperature, strain_range, cycles, ratio, sensitivity in life.fatigue:
        where = f" {'at' if life.interpolates else 'up to'} {_span([temperature], 'temperature')}" * (
            len(life.fatigue) > 1
        )
        correction = f", ratio {ratio:g}, {life.mean_stress} with {sensitivity:g}" * (
            life.mean_stress != "none"
        )
        yield f"  fatigue{where}{correction}: {pairs(strain_range, cycles)}"
    yield f"  interaction: fatigue {life.interaction[0]:g}, creep {life.interaction[1]:g}"


def support_lines(study: Study) -> Iterator[str]:
    for entry in study.settings.fixed:
        count = len(study.regions.nodes(entry.region))
        axis = f", {_about(entry.point, entry.axis)}" if entry.point and entry.axis else ""
        yield f"{entry.region}: {' '.join(entry.components)} on {counted(count, 'node')}{axis}"


def _about(point: Numbers, axis: Numbers) -> str:
    return f"about {spelt_vector(unit(np.array(axis, float)))} through {spelt_point(point)}"


def coupling_lines(study: Study) -> Iterator[str]:
    constraints = study.constraints
    for tie, interface in constraints.interfaces:
        kind = f"{tie.sectors} sectors" if tie.axis else "tied"
        yield (
            f"{tie.sides[0].name} and {tie.sides[1].name}: {kind}; {len(interface.nodes)} nodes follow the "
            f"other side, {np.count_nonzero(interface.partners >= 0)} of them a node of their own"
        )
    for contact in constraints.contacts:
        first, second = (side.name for side in contact.pair.sides)
        yield (
            f"{first} and {second}: contact with friction {contact.pair.friction:g}; {len(contact.nodes)} "
            f"points on an area of {quantity(contact.areas.sum(), 'area', 6)}, with gaps of "
            f"{_span(contact.gaps, 'length')}"
        )
    for entry, side in zip(study.settings.couplings, constraints.references, strict=True):
        held = f", where {' '.join(entry.held)} are held" * bool(entry.held)
        yield f"{entry.region}: {entry.kind}, {len(side.nodes)} nodes, to {spelt_point(entry.point)}{held}"


def field_lines(study: Study) -> Iterator[str]:
    """A field has the unit of what it serves for."""
    measures = dict.fromkeys(study.settings.initial_fields, "temperature")
    for entry in study.settings.computations.values():
        measures |= dict.fromkeys(entry.temperature_fields, "temperature")
        measures |= dict.fromkeys(entry.load_fields["pressure"], "stress")
        if isinstance(heat := entry.temperature, TemperatureEntry) and isinstance(heat.lag, str):
            measures[heat.lag] = "time"
        measures |= {
            load.field: "length"
            for load in entry.displacement
            if load.component not in REFERENCE_COMPONENTS[3:]
        }
    used = study.mesh.nodes_of(slice(None))
    for name, definition in study.settings.fields.items():
        values = study.field(name)
        yield f"{name}: {_span(values if is_on_faces(definition) else values[used], measures.get(name))}"


def computation_lines(study: Study, label: str) -> Iterator[str]:
    if (entry := study.spec.computation(label)).of_flights:
        yield from _flight_lines(study, label)
        if entry.records:
            yield from _load_lines(study, entry)
        return
    computation = study.computation(label)
    cycles = f", {computation.cycles} cycles" if computation.cycles > 1 else ""
    cycles += ", with jumps" * computation.jump
    source = f", imported from {entry.imported}" if entry.imported else ""
    yield f"{label}: {len(computation.times)} steps to time {instant(computation.times[-1])}{cycles}{source}"
    if isinstance(heat := entry.temperature, TemperatureFile) and (read := computation.temperature):
        values = read.fields[:, study.mesh.nodes_of(slice(None))]
        yield (
            f"  temperature: {_span(values, 'temperature')} from {heat.file}, over times "
            f"{_span(read.times, 'time')}"
        )
    yield from _load_lines(study, entry)


def _flight_lines(study: Study, label: str) -> Iterator[str]:
    entry = study.spec.computation(label)
    if label not in study.settings.flown_alone:
        yield f"{label}: the records of each engine of the fleet"
        return
    schedule = study.flights().schedule(label)
    flights = "flights until failure" if entry.until else counted(schedule.flights, "flight")
    first = schedule.flight(0)
    repeats = f", which repeat after {schedule.period:,}" * (schedule.flights > schedule.period > 1)
    yield f"{label}: {flights}{repeats}{', with jumps' * entry.jump}"
    samples = f", of {first.about['samples']:,} samples" if first.about else ""
    steps = f"{len(first.durations)} steps to time {instant(first.computation.times[-1])}"
    yield f"  the first is {first.name}: {steps}{samples}"
    if entry.mix:
        order = even_order(list(entry.mix.values()))
        shares = (f"{name} {100 * (order == k).mean():.4g}%" for k, name in enumerate(entry.mix))
        yield f"  as flown: {', '.join(shares)}"


def _load_lines(study: Study, entry: ComputationEntry) -> Iterator[str]:
    if isinstance(heat := entry.temperature, TemperatureEntry):
        over = (
            f"{heat.channel} {_span(heat.times)} as recorded, with a lag of {_lag(heat.lag)}"
            if heat.channel
            else f"times {_span(heat.times, 'time')}"
        )
        yield f"  temperature: {', '.join(dict.fromkeys(heat.fields))}, over {over}"
    for spin in entry.rotations.values():
        typed = f"{_span(spin.speed, 'speed')}, over times {_span(spin.times, 'time')}"
        history = f"speed {with_unit(_followed(spin.follows), 'speed') if spin.follows else typed}"
        yield f"  rotation {_about(spin.point, spin.axis)}{_on(spin.region)}: {history}"
    for gravity in entry.body_forces.values():
        yield (
            f"  body force {spelt_vector(gravity.acceleration, 'acceleration')}{_on(gravity.region)}: "
            f"{_history(gravity)}"
        )
    for pressure in entry.pressure:
        count = len(study.regions.faces(pressure.region))
        yield f"  pressure {pressure.field} on {count} faces of {pressure.region}: {_history(pressure)}"
    for force in entry.force:
        faces, nodes = study.regions.faces_if_any(force.region), study.regions.nodes(force.region)
        if force.per_node:
            where = f"times {force.per_node} on each of {len(nodes)} nodes"
        elif study.settings.coupling_of(force.region) is not None:
            where = f"and moment {spelt_vector(force.moment or [0, 0, 0], 'moment')} at the point"
        else:
            where = f"in all, over {len(faces)} faces" if len(faces) else f"in all, over {len(nodes)} nodes"
        yield f"  force {spelt_vector(force.vector, 'force')} {where} of {force.region}: {_history(force)}"
    for moved in entry.displacement:
        yield f"  displacement {moved.field} along {moved.component} of {moved.region}: {_history(moved)}"


def _lag(lag: float | str) -> str:
    return f"the field {lag}" if isinstance(lag, str) else _span([lag], "time")


def _on(region: str | None) -> str:
    return f" on {region}" if region else ""


def _history(load: ScaledEntry) -> str:
    typed = f"{_span(load.factor)}, over times {_span(load.times, 'time')}"
    return f"factor {_followed(load.follows) or typed}"


def _followed(entry: ChannelEntry | None) -> str:
    if not entry:
        return ""
    scaled = entry.channel if entry.scale is None else f"{entry.scale:.6g} x {entry.channel}"
    return scaled if entry.power == 1 else f"({scaled}) ** {entry.power:g}"
