"""The keys of a study, as typed objects. docs/study.md says what each means."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import dacite
import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.damage.table import DAMAGE_MODELS
from bladerom.materials.laws.table import LAWS
from bladerom.rom.settings import Tolerances

T = TypeVar("T")
Numbers = list[float]
# A material's keys that say where its values come from and how far they hold. They change no result.
ORIGIN_KEYS = ("alloy", "card", "curves", "about", "valid", "scatter")
MOST_STEPS = MOST_CYCLES = 10_000_000


@dataclass(frozen=True)
class MeshFile:
    file: str
    size: float | None = None
    order: int | None = None
    geometry: str | None = None
    axisymmetric: bool = False


@dataclass(frozen=True)
class PlaneEntry:
    point: Numbers
    normal: Numbers


@dataclass(frozen=True)
class CylinderEntry:
    """`radius` is the outer one, or the inner and the outer."""

    point: Numbers
    axis: Numbers
    radius: float | Numbers
    along: Numbers | None = None


@dataclass(frozen=True)
class SphereEntry:
    centre: Numbers
    radius: float | Numbers


@dataclass(frozen=True)
class RegionEntry:
    box: list[Numbers] | None = None
    plane: PlaneEntry | None = None
    cylinder: CylinderEntry | None = None
    sphere: SphereEntry | None = None
    tolerance: float | None = None


@dataclass(frozen=True)
class Orientation:
    """With an `axis`, x and y are in radial, tangential and axial components."""

    x: Numbers
    y: Numbers
    point: Numbers | None = None
    axis: Numbers | None = None


@dataclass(frozen=True)
class RuptureEntry:
    constant: float
    stress: Numbers
    parameter: Numbers
    stress_measure: str = "mises"
    weights: Numbers | None = None


@dataclass(frozen=True)
class DuctilityEntry:
    strain: Numbers
    temperature: Numbers
    triaxiality: str = "none"


@dataclass(frozen=True)
class FatigueEntry:
    strain_range: Numbers
    cycles: Numbers
    temperature: float | None = None
    strain_measure: str = "axial"
    mean_stress: str = "none"
    between: str = "hotter"
    ratio: float = -1
    exponent: float | None = None
    strength: float | None = None


@dataclass(frozen=True)
class Validity:
    """The lowest and the highest temperature of a law's tests, and the same by key for each curve's."""

    temperature: Numbers | None = None
    rupture: dict[str, Numbers] = field(default_factory=dict)
    fatigue: dict[str, Numbers] = field(default_factory=dict)


@dataclass(frozen=True)
class MaterialEntry:
    """`coefficients` are all its other keys: which there are depends on the law, as its `options` do."""

    law: str
    density: float | Numbers
    reference_temperature: float
    coefficients: dict[str, float | Numbers]
    options: dict[str, Any]
    region: str | None = None
    density_at: str = "initial"
    temperature: Numbers | None = None
    orientation: Orientation | None = None
    rupture: RuptureEntry | None = None
    fatigue: list[FatigueEntry] = field(default_factory=list)
    interaction: Numbers | None = None
    ductility: DuctilityEntry | None = None
    other_damage: dict[str, dict[str, float]] = field(default_factory=dict)
    expansion_kind: str = "secant"
    alloy: str | None = None
    card: str | None = None
    curves: str = "mean"
    about: dict[str, str] = field(default_factory=dict)
    valid: Validity = field(default_factory=Validity)
    scatter: dict[str, Any] = field(default_factory=dict)

    @property
    def has_life(self) -> bool:
        return bool(self.rupture or self.fatigue or self.ductility or self.other_damage)

    @property
    def density_follows(self) -> bool:
        return self.density_at == "current" and bool(np.ptp(self.density))

    @property
    def name(self) -> str:
        return self.region or "all"


@dataclass(frozen=True)
class SupportEntry:
    region: str
    components: list[str]
    point: Numbers | None = None
    axis: Numbers | None = None
    orientation: Orientation | None = None


@dataclass(frozen=True)
class TieEntry:
    """An entry of `ties` or, with an axis, of `cyclic_symmetry`."""

    regions: list[str]
    tolerance: float | None = None
    partial: bool = False
    sectors: int = 1
    point: Numbers | None = None
    axis: Numbers | None = None


@dataclass(frozen=True)
class ContactEntry:
    regions: list[str]
    friction: float = 0.0
    adjust: float | None = None
    interference: float = 0.0
    stiffness: float | None = None
    stick_stiffness: float | None = None


@dataclass(frozen=True)
class CouplingEntry:
    region: str
    point: Numbers
    kind: str
    held: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ExpressionField:
    expression: str
    noise: float
    seed: int


@dataclass(frozen=True, kw_only=True)
class FieldFile:
    """What a field and a temperature history share when they come from a file."""

    file: str
    interpolate: bool
    array: str | None = None
    unit: str | None = None
    length_unit: str | None = None
    order: str | None = None


@dataclass(frozen=True, kw_only=True)
class FileField(FieldFile):
    at: str
    step: int | None = None


FieldEntry = float | ExpressionField | FileField


@dataclass(frozen=True)
class EvenSteps:
    end: float
    steps: int


@dataclass(frozen=True)
class TemperatureEntry:
    """With a `channel`, the `times` are that one's `values`."""

    times: Numbers
    fields: list[str]
    channel: str | None = None
    lag: float | str = 0


@dataclass(frozen=True)
class ChannelEntry:
    """A load that has one has a history that is constant, in place of its own."""

    channel: str
    scale: float | None = None
    power: float = 1


@dataclass(frozen=True)
class RecordsEntry:
    files: list[str]
    time: str | list[str]
    flight: str | None = None
    gap: float | None = None
    dates: str | None = None
    mend: bool = True
    skip: list[str] = field(default_factory=list)
    between: str | None = None
    tolerance: float = budget.STEPS_OF_A_RECORD


@dataclass(frozen=True, kw_only=True)
class TemperatureFile(FieldFile):
    """Every step of a transient result. `times` replace the file's own."""

    times: Numbers | None = None


@dataclass(frozen=True)
class RotationEntry:
    times: Numbers
    speed: Numbers
    point: Numbers
    axis: Numbers
    region: str | None = None
    follows: ChannelEntry | None = None


@dataclass(frozen=True)
class ScaledEntry:
    times: Numbers
    factor: Numbers
    follows: ChannelEntry | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class BodyForceEntry(ScaledEntry):
    acceleration: Numbers
    region: str | None = None


@dataclass(frozen=True)
class PressureEntry(ScaledEntry):
    region: str
    field: str


@dataclass(frozen=True)
class ForceEntry(ScaledEntry):
    region: str
    vector: Numbers = field(default_factory=lambda: [0.0, 0.0, 0.0])
    per_node: str | None = None
    moment: Numbers | None = None


@dataclass(frozen=True)
class DisplacementEntry(ScaledEntry):
    region: str
    component: str
    field: str


@dataclass(frozen=True)
class ComputationEntry:
    """`imported` is the key `import`. One `of_flights` has no `times`."""

    times: EvenSteps | Numbers | None = field(default=None, kw_only=True)
    cycles: int
    pressure: list[PressureEntry]
    force: list[ForceEntry] = field(default_factory=list)
    displacement: list[DisplacementEntry] = field(default_factory=list)
    temperature: TemperatureEntry | TemperatureFile | None = None
    rotation: RotationEntry | list[RotationEntry] | None = None
    body_force: BodyForceEntry | list[BodyForceEntry] | None = None
    imported: str | None = None
    jump: bool = False
    until: str | None = None
    records: RecordsEntry | None = None
    sequence: list[str] = field(default_factory=list)
    mix: dict[str, float] = field(default_factory=dict)
    orders: bool = True

    @property
    def of_flights(self) -> bool:
        return self.times is None

    @property
    def members(self) -> list[str]:
        """The computations that a sequence or a mix flies, each once."""
        return list(dict.fromkeys([*self.sequence, *self.mix]))

    @property
    def loads(self) -> list[RotationEntry | ScaledEntry]:
        """As the `load_keys`."""
        spins, gravities = self.rotations.values(), self.body_forces.values()
        return [*spins, *gravities, *self.pressure, *self.force, *self.displacement]

    def step_times(self) -> Floats:
        """(steps of one cycle,) the end of each step that is given. `Computation` may have more."""
        if isinstance(self.times, EvenSteps):
            return np.linspace(0, self.times.end, self.times.steps + 1)[1:]
        return np.array(self.times or [], float)

    @property
    def step_count(self) -> int:
        """Over all its cycles. Those of flights are not known until they are read."""
        return self.cycles * (
            self.times.steps if isinstance(self.times, EvenSteps) else len(self.times or ())
        )

    @property
    def rotations(self) -> dict[str, RotationEntry]:
        """By their keys, as are `body_forces`."""
        return _by_key("rotation", self.rotation)

    @property
    def body_forces(self) -> dict[str, BodyForceEntry]:
        return _by_key("body_force", self.body_force)

    @property
    def temperature_fields(self) -> list[str]:
        return self.temperature.fields if isinstance(self.temperature, TemperatureEntry) else []

    @property
    def load_fields(self) -> dict[str, list[str]]:
        """By kind of load."""
        return {
            "pressure": [load.field for load in self.pressure],
            "force": [load.per_node for load in self.force if load.per_node],
            "displacement": [load.field for load in self.displacement],
        }

    @property
    def fields(self) -> list[str]:
        """All that it names, each once."""
        of_loads = (name for names in self.load_fields.values() for name in names)
        lag = self.temperature.lag if isinstance(self.temperature, TemperatureEntry) else None
        return list(dict.fromkeys([*self.temperature_fields, *of_loads, *[str(lag)] * isinstance(lag, str)]))

    @property
    def load_keys(self) -> list[str]:
        """In the order of a `Computation`'s forces, then of its displacements."""
        keys = [*_by_key("speed", self.rotation), *self.body_forces]
        for kind in ("pressure", "force", "displacement"):
            keys += [f"{kind}[{index}]" for index in range(len(getattr(self, kind)))]
        return keys

    @property
    def regions(self) -> list[str]:
        inertia = self.rotations.values(), self.body_forces.values()
        kinds = *inertia, self.pressure, self.force, self.displacement
        return [load.region for loads in kinds for load in loads if load.region]


def _by_key(key: str, loads: T | list[T] | None) -> dict[str, T]:
    if isinstance(loads, list):
        return {f"{key}[{index}]": load for index, load in enumerate(loads)}
    return {key: loads} if loads else {}


@dataclass(frozen=True)
class ControlEntry:
    mode: str
    quantities: list[str]
    threshold: float
    floor: float
    monitor: list[int | str] | None


@dataclass(frozen=True)
class Output:
    times: str | Numbers
    probes: dict[str, Numbers]


@dataclass(frozen=True)
class Perturbation:
    """Without a `field`, it is of the whole temperature history."""

    size: float
    correlation_length: float
    relative: bool
    field: str | None = None


@dataclass(frozen=True)
class Distribution:
    normal: Numbers | None = None
    uniform: Numbers | None = None
    lognormal: Numbers | None = None


@dataclass(frozen=True)
class Misorientation:
    """In degrees: the material's own axis `about` leans by `tilt`, and it turns about that by `twist`."""

    about: str
    tilt: Distribution | None = None
    twist: Distribution | None = None


@dataclass(frozen=True)
class Ensemble:
    """Without a `field`, its `files` are transient results."""

    files: list[str]
    field: str | None = None


@dataclass(frozen=True)
class Uncertainty:
    computation: str
    draws: int
    seed: int
    batch: int
    pilot: int
    quantiles: Numbers
    verify: int
    perturbation: Perturbation | None
    parameters: dict[str, Distribution]
    ensemble: Ensemble | None = None
    loads: dict[str, Distribution] = field(default_factory=dict)
    materials: dict[str, dict[str, Distribution | Misorientation]] = field(default_factory=dict)
    flights: float | None = None
    order: str | None = None
    shares: dict[str, Distribution] = field(default_factory=dict)


@dataclass(frozen=True)
class Fleet:
    """`engines` are their folders, by the names that their files in the results have."""

    computation: str
    engines: dict[str, str]
    future: str | None = None


@dataclass(frozen=True)
class Column:
    """One that a `key` took from a table. `unit` is its header's, and `measure` what the key holds."""

    key: str
    file: str
    unit: str
    measure: str


@dataclass(frozen=True)
class Accuracy:
    """The estimated errors beyond which a result is in doubt. None leaves that estimate out."""

    time_steps: float | None = 0.1
    mesh: float | None = 0.3
    life: float | None = None
    max_dofs: int | None = None


@dataclass(frozen=True)
class LifeEntry:
    at: str = "surface"
    zones: list[str] = field(default_factory=list)
    exclude: list[str] = field(default_factory=list)
    growth: dict[str, dict[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Margins:
    """`with_speed` are the loads that go with the square of the speed."""

    computation: str
    flights: float
    of: list[str]
    with_speed: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Keys with a default here are those that the study in a results folder of release 1 lacks.

    `columns` and `notes` are no keys: the reader lists there what it took from tables, and what it noticed.
    """

    mesh: MeshFile
    regions: dict[str, RegionEntry]
    materials: list[MaterialEntry]
    fixed: list[SupportEntry]
    cyclic_symmetry: list[TieEntry] = field(default_factory=list)
    ties: list[TieEntry] = field(default_factory=list)
    contact: list[ContactEntry] = field(default_factory=list)
    couplings: list[CouplingEntry] = field(default_factory=list)
    title: str | None = None
    elements: str = "declared"
    geometry: str = "linear"
    initial_temperature: float | str | None = None
    units: dict[str, str] | None = None
    columns: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    accuracy: Accuracy = Accuracy()
    life: LifeEntry = field(default_factory=LifeEntry)
    terms: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    fleet: Fleet | None = None
    margins: Margins | None = None
    fields: dict[str, FieldEntry]
    computations: dict[str, ComputationEntry]
    offline: list[str]
    online: list[str]
    control: ControlEntry
    tolerances: Tolerances
    subdomains: int | str | list[str]
    ranks: int
    solver: str
    enrichment: str
    verify: bool | list[str]
    p_limit: float | None
    output: Output
    uncertainty: Uncertainty | None

    @classmethod
    def of(cls, data: dict[str, Any]) -> "Settings":
        """From plain data that the schema and the rules have passed."""
        config = dacite.Config(
            {MaterialEntry: _with_coefficients},
            strict=True,
            convert_key=lambda name: "import" if name == "imported" else name,
        )
        return dacite.from_dict(cls, data, config)

    @property
    def verified(self) -> list[str]:
        """The online labels that are also solved in full."""
        return self.verify if isinstance(self.verify, list) else self.online * self.verify

    def of_flights(self, labels: list[str]) -> list[str]:
        return [label for label in labels if self.computations[label].of_flights]

    def flown_in(self, label: str) -> list[ComputationEntry]:
        """The computations with loads of their own that it consists of."""
        entry = self.computations[label]
        return [each for name in entry.members for each in self.flown_in(name)] or [entry]

    @property
    def flown_alone(self) -> list[str]:
        """The labels but that which only tells a fleet how to read its records."""
        named = [
            *self.offline,
            *self.online,
            *(label for each in self.computations.values() for label in each.members),
        ]
        named += [each.computation for each in (self.uncertainty, self.margins) if each]
        unflown = (
            self.fleet
            and self.fleet.computation not in [*named, self.fleet.future]
            and self.fleet.computation
        )
        return [label for label in self.computations if label != unflown]

    @property
    def is_cut(self) -> bool:
        """Into subdomains."""
        return self.subdomains != 1

    @property
    def expected_steps(self) -> float:
        """Of all its computations. Flights and draws are taken to have no end."""
        if self.uncertainty or any(entry.of_flights for entry in self.computations.values()):
            return float("inf")
        return sum(entry.step_count for entry in self.computations.values())

    @property
    def spreads_solves(self) -> bool:
        """Whether full steps are solved on all the `ranks`."""
        return self.solver == "petsc"

    @property
    def has_life(self) -> bool:
        return any(material.has_life for material in self.materials)

    @property
    def refined(self) -> list[str]:
        """The labels whose lives `accuracy.life` refines. A solution that only serves a model is not."""
        if not self.accuracy.life:
            return []
        if not self.offline:
            return [label for label in self.flown_alone if not self.computations[label].imported]
        drawn = [self.uncertainty.computation] if self.uncertainty else []
        return list(dict.fromkeys([*self.online, *drawn]))

    @property
    def is_nonlinear(self) -> bool:
        return self.geometry == "nonlinear"

    def coupling_of(self, region: str) -> int | None:
        """The index of the one at whose point the loads on this region act."""
        names = [entry.region.casefold() for entry in self.couplings]
        return names.index(region.casefold()) if region.casefold() in names else None

    @property
    def initial_fields(self) -> list[str]:
        return [self.initial_temperature] if isinstance(self.initial_temperature, str) else []

    @property
    def campaign(self) -> Uncertainty:
        """`uncertainty`, for the jobs that only a study with it has."""
        assert self.uncertainty
        return self.uncertainty

    @property
    def draws_twice(self) -> bool:
        """Whether a campaign solves all its draws cheaply, and some again under audits."""
        return self.control.mode == "audited" and not self.draws_flights

    @property
    def draws_flights(self) -> bool:
        drawn = self.computations.get(self.uncertainty.computation) if self.uncertainty else None
        return bool(drawn and drawn.of_flights)

    @property
    def drawn_risks(self) -> list[str]:
        """The columns of a campaign's table whose tail must be right. The first is the main one."""
        return ["life"] * self.has_life + ["max_p"] * bool(self.p_limit or not self.has_life)


def _with_coefficients(material: dict[str, Any]) -> dict[str, Any]:
    own = MaterialEntry.__dataclass_fields__
    options = {key: material[key] for key in LAWS[material["law"]].options if key in material}
    damage = {key: material[key] for key in DAMAGE_MODELS if key in material and key not in own}
    coefficients = {key: value for key, value in material.items() if key not in (*own, *options, *damage)}
    return {key: material[key] for key in own if key in material} | {
        "coefficients": coefficients,
        "options": options,
        "other_damage": damage,
    }
