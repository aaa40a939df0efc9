"""The recorded flights of a computation or of an engine. They are read one file at a time."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from bladerom.core.errors import InputError, StorageError
from bladerom.core.messages import located, quoted
from bladerom.core.project import PACKAGE_FOLDER
from bladerom.fem.computation import BlendedTemperature, Computation
from bladerom.flights.flight import Flight, Schedule
from bladerom.flights.recorded import Reading, RecordedLoads
from bladerom.formats.records.reading import RecordedFlight, RecordLayout, read_flights
from bladerom.formats.text import reading
from bladerom.store.documents import digest, read_json, write_json
from bladerom.study.record_files import stamp_of
from bladerom.study.rules.computations import HISTORIES
from bladerom.study.rules.flights import channels_of
from bladerom.study.settings import ChannelEntry
from bladerom.study.spec import StudySpec
from bladerom.study.units.conversion import SI, conversion, measure_of_unit

_PERCENT = ("%", "pct", "percent", "pc")


class RecordFile(NamedTuple):
    """What is known of a file once it is read, as plain data.

    Attributes:
        stamp, digest: of its size and times, and of its content.
        flights: those that are flown, each as `Records._described` has it.
        set_aside: the names of the others.
    """

    name: str
    stamp: str
    digest: str
    flights: list[dict[str, Any]]
    set_aside: list[str]


def seconds_in(unit: str) -> float:
    return conversion(unit, "time", SI).scale


def _code_version() -> dict[str, str]:
    """Another reader may mend a record otherwise."""
    files = [*sorted((PACKAGE_FOLDER / "formats/records").glob("*.py")), Path(__file__)]
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


class Records:
    """The `files` are read as the computation `label` says. Their index is `kept` in a file, so that other
    jobs read only those that have changed. `second` is one in the study's unit of time."""

    def __init__(
        self,
        spec: StudySpec,
        label: str,
        loads: RecordedLoads,
        files: Sequence[str],
        kept: Path | None,
    ) -> None:
        self._spec, self.label, self.loads, self._files = spec, label, loads, files
        self._computation, self._kept = spec.computation(label), kept
        assert self._computation.records
        self.entry = entry = self._computation.records
        self.second = 1 / seconds_in((spec.settings.units or SI).get("time", "s"))
        self._layout = RecordLayout(
            time=entry.time if isinstance(entry.time, str) else tuple(entry.time),
            channels=tuple(channels_of(spec.settings, label)),
            seconds_in=seconds_in,
            flight=entry.flight,
            gap=entry.gap and entry.gap / self.second,
            dates=entry.dates,
            mend=entry.mend,
        )
        self._last_read: tuple[str, list[RecordedFlight]] = "", []

    @cached_property
    def index(self) -> list[RecordFile]:
        """Raises InputError at the first flight that cannot be mended."""
        known, key = dict[str, RecordFile](), digest(self._spec.reading_inputs(self.label) | _code_version())
        with suppress(StorageError):
            if self._kept and (stored := read_json(self._kept))["key"] == key:
                known = {each[0]: RecordFile(*each) for each in stored["files"]}
        found = list[RecordFile]()
        try:
            for name in self._files:
                found.append(self._indexed(name, known.get(name)))
        finally:
            if self._kept and any(known.get(each.name) != each for each in found):
                write_json(
                    self._kept,
                    {"key": key, "files": list((known | {each.name: each for each in found}).values())},
                )
        return found

    @cached_property
    def described(self) -> list[dict[str, Any]]:
        return [flight for file in self.index for flight in file.flights]

    def schedule(self) -> Schedule:
        """Each flight once."""
        count = len(self.described)
        if not count:
            raise InputError(f"{self._place}: no flight is left to fly.")
        return Schedule(self.flight, count, count)

    def as_far_as_reached(self, computation: Computation) -> Computation:
        """With its temperature bounded by the hottest of the flights, which may lie beyond its fields."""
        lagging, heat = self.loads.lagging, computation.temperature
        if not (lagging and isinstance(heat, BlendedTemperature)):
            return computation
        highest = max(flight["highest"][self.loads.heat_channel] for flight in self.described)
        reached = np.append(lagging.values[lagging.values < highest], highest)
        return replace(
            computation, temperature=replace(heat, steady=lagging.steady_blends(reached) @ lagging.steady)
        )

    def record_of(self, described: Mapping[str, Any]) -> RecordedFlight:
        flights = self._read(described["file"])
        if (
            len(flights) <= described["number"] - 1
            or len(flights[described["number"] - 1].times) != described["samples"]
        ):
            raise InputError(f"{self._place}: {described['file']} has changed while it was flown: run again.")
        return flights[described["number"] - 1]

    def flight(self, number: int) -> Flight:
        def make() -> Computation:
            record = self.record_of(self.described[number])
            return self.loads.computation(record.times * self.second, record.channels, self._readings(record))

        return Flight(self.described[number]["name"], make, self.described[number] | {"label": self.label})

    @property
    def _place(self) -> str:
        return f"{self._spec.path}: computations.{self.label}.records"

    def _read(self, name: str) -> list[RecordedFlight]:
        if self._last_read[0] != name:
            with located(self._place):
                try:
                    self._last_read = name, read_flights(self._spec.file(name), self._layout)
                except InputError as error:
                    if len(self._files) == 1:
                        raise
                    raise InputError(f"{error} To set the file aside, list it under records.skip.") from None
        return self._last_read[1]

    def _is_set_aside(self, name: str) -> bool:
        """An entry of `skip` may leave out the folders."""
        parts = PurePosixPath(name).parts
        skipped = (PurePosixPath(each.replace("\\", "/")).parts for each in self.entry.skip)
        return any(parts[-len(each) :] == each for each in skipped)

    def _indexed(self, name: str, known: RecordFile | None) -> RecordFile:
        path = self._spec.file(name)
        if self._is_set_aside(name):
            return RecordFile(name, "", "", [], [name])
        if (stamp := stamp_of(path)) and known and known.stamp == stamp:
            return known
        with located(self._place), reading(path):
            content = hashlib.sha256(path.read_bytes()).hexdigest()
        if known and known.digest == content:
            return known._replace(stamp=stamp)
        found, records = RecordFile(name, stamp, content, [], []), self._read(name)
        for number, record in enumerate(records, 1):
            own = name if len(records) == 1 else f"{name}#{number}"
            if self._is_set_aside(f"{name}#{number}"):
                found.set_aside.append(own)
            elif record.fault:
                raise InputError(
                    f"{self._place}: {name}: {record.fault} To set this flight aside, list {quoted(own)} "
                    "under records.skip."
                )
            else:
                found.flights.append(
                    {"name": own, "file": name, "number": number} | self._described(record, own)
                )
        return found

    def _described(self, record: RecordedFlight, name: str) -> dict[str, Any]:
        is_running = self.loads.is_running(record.channels)
        with located(f"{self._place}: {name}"):
            self._readings(record)
        heat = record.channels.get(self.loads.heat_channel, np.zeros(len(is_running)))
        return {
            "lines": list(record.lines),
            "samples": len(record.times),
            "duration": float(record.times[-1] * self.second),
            "mended": list(record.mended),
            "doubts": list(record.doubts),
            "units": dict(record.units),
            "highest": {channel: float(values.max()) for channel, values in record.channels.items()},
            "coldest_running": float(heat[is_running].min(initial=heat.max())),
            "is_cut": bool(is_running[0] or is_running[-1]),
            "digest": hashlib.sha256(
                np.array([record.times, *record.channels.values()]).tobytes()
            ).hexdigest()[:24],
        }

    def _readings(self, record: RecordedFlight) -> list[Reading | None]:
        entry = self._computation
        return [
            self._reading(load.follows, key, record.units) if load.follows else None
            for key, load in zip(entry.load_keys, entry.loads, strict=True)
        ]

    def _reading(self, entry: ChannelEntry, key: str, units: Mapping[str, str]) -> Reading:
        """Without a scale, a column's own unit is converted, as a table's is."""
        scale, unit = entry.scale, units[entry.channel]
        if scale is None and unit:
            kind = key.partition("[")[0].replace("speed", "rotation")
            measure, wanted = HISTORIES[kind][1], self._spec.settings.units
            is_known = unit.lower() not in _PERCENT and measure_of_unit(unit, (measure,))
            if is_known and wanted:
                scale = conversion(unit, measure, wanted).scale
            elif unit.lower() in _PERCENT or (is_known and kind == "rotation" and unit != "rad/s"):
                raise InputError(
                    f"{quoted(entry.channel)} is in {unit}, so {key} needs the `scale` of its channel."
                )
        return Reading(entry.channel, 1.0 if scale is None else scale, entry.power)
