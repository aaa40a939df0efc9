"""The hyper-reduced model. Models are never changed: learning makes a new one."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats, Ints
from bladerom.fem.body import Body
from bladerom.materials.tensors import IDENTITY
from bladerom.reduction.basis import Basis
from bladerom.reduction.cubature import Rule, all_products
from bladerom.reduction.indicator import UNCALIBRATED
from bladerom.rom.modes import Modes
from bladerom.rom.settings import QUANTITIES


@dataclass(frozen=True, eq=False)
class GappyModel:
    """What Gappy-POD and the paper's indicator need besides the basis of the stress.

    Attributes:
        stress_entries, p_entries: one interpolation entry for each mode of those bases.
        indicator: (quantities, its parameters).
    """

    p: Basis
    stress_entries: Ints
    p_entries: Ints
    indicator: Floats = field(default_factory=lambda: np.tile(UNCALIBRATED, (len(QUANTITIES), 1)))


@dataclass(frozen=True, eq=False)
class LocalModel:
    """What the points of one `zone` learn without communication.

    The `rule` integrates the work of the `stress` basis, in Mandel's notation, on the modes.
    """

    zone: slice
    stress: Basis
    rule: Rule
    gappy: GappyModel | None = None

    def release(self) -> None:
        """Its bases, as `Basis.release`. Whatever goes through the subdomains does so after each."""
        self.stress.release()
        if self.gappy:
            self.gappy.p.release()

    @cached_property
    def points(self) -> Ints:
        """Where the law is integrated online: the cubature's points, then the other interpolation points."""
        if not self.gappy:
            return self.rule.points
        interpolating = np.union1d(self.gappy.stress_entries // 6, self.gappy.p_entries)
        return np.concatenate([self.rule.points, np.setdiff1d(interpolating, self.rule.points)])


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """A trained one has a part for each of the body's subdomains. One for many cycles has one for the rank,
    and no Gappy-POD, since the law is then replayed at every point.

    Attributes:
        liftings: (n, nodes, 3) of the learnt displacements.
        offline_squares: (all subdomains, offline snapshots, quantities) their squared L² norms.
    """

    modes: Modes
    parts: tuple[LocalModel, ...]
    known_loads: dict[str, Basis]
    liftings: Floats
    offline_squares: Floats

    @property
    def body(self) -> Body:
        return self.modes.body

    def on(self, body: Body) -> "ReducedModel":
        """For a body that differs only in its materials' coefficients."""
        return self if body is self.body else replace(self, modes=replace(self.modes, body=body))

    @cached_property
    def rule_points(self) -> Ints:
        """In the body. They have the `rule_weights`."""
        return np.concatenate([part.zone.start + part.rule.points for part in self.parts])

    @cached_property
    def control_variates(self) -> Floats:
        """(cubature points * 6, modes) to add to the modes where they test the stress, for a model in one
        part.

        The rule's tolerance is relative to the whole part, and leaves a notch's stress wrong by percents.
        With these, what some fields F hold of a stress is integrated exactly, and the rule takes only the
        rest:

            force = rule(σ · modes) + c (exact(F · modes) − rule(F · modes)),   c F fitting σ at the points

        F are the learnt stresses, and the modes' strains and dilatations, which span their elastic stresses.
        """
        (part,), strains, weights = self.parts, self.modes.held_strains, self.body.weights
        roots, repeated = np.sqrt(np.repeat(self.rule_weights, 6)), np.repeat(weights, 6)
        dilatations = np.vstack(
            [each.reshape(-1, len(weights), 6) @ IDENTITY for each in (strains.first, strains.added)]
        )
        exact = np.vstack(
            [
                all_products(part.stress, strains, repeated, part.rule.integrals),
                all_products(strains, strains, repeated, part.rule.gram),
                (dilatations * weights) @ dilatations.T,
            ]
        )
        modes = strains.at_points(part.rule.points, 6)
        spherical = dilatations[:, part.rule.points, None] * IDENTITY
        fields = np.concatenate([part.stress.at_points(part.rule.points, 6), modes, spherical])
        fields = fields.reshape(len(fields), len(roots)) * roots
        missed = exact - fields @ (modes.reshape(len(modes), len(roots)) * roots).T
        return np.linalg.lstsq(fields, missed, rcond=budget.CONTROL_VARIATES_RANK)[0] / roots[:, None]

    @property
    def rule_weights(self) -> Floats:
        return np.concatenate([part.rule.weights for part in self.parts])
