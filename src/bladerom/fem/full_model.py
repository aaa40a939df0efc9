"""The full model: one step from any state."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.core.errors import ConvergenceError
from bladerom.core.words import instant
from bladerom.fem import newton
from bladerom.fem.body import Body
from bladerom.fem.computation import Load
from bladerom.fem.contact.active_set import contact_step
from bladerom.fem.contact.law import NO_FRICTION
from bladerom.fem.contact.on_the_mesh import MeshSystem
from bladerom.fem.finite_rotation import Deformed
from bladerom.fem.krylov import minimise_residual
from bladerom.fem.lifting import Lifting, lift
from bladerom.fem.loading import Loading, persistence
from bladerom.fem.solvers import Preconditioner, elastic_preconditioner
from bladerom.fem.solvers.adapted import AdaptedSolver, Shape, forcing_under
from bladerom.fem.solvers.direct import FactorCache
from bladerom.fem.stability import UNSTABLE, is_stable
from bladerom.fem.terms import Response

MOST_CUTS = 8
# In multiples of the tolerance: the relative error that a single-precision factor may leave in u.
_ROUNDING_ERROR = 100
# The same for the stress, where the residual hides its error; and the least residual that is then asked for.
_STRESS_ERROR = 100
_LEAST_RESIDUAL = 1e-5
_ROUNDED_RESIDUAL = 1e-13
# A stored factor at rest serves every computation to which it adds fewer solves than a factor costs.
_FACTOR_COST = 15

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class State:
    """The body after `steps` steps: all that a restart needs.

    Attributes:
        u, velocity: (nodes, 3). The velocity of the last step only serves to guess the next.
        internal: the laws' variables, a row for each point.
        terms: the (nodes, n) variables of each of the body's terms.
        friction: (nodes, n) the elastic slips of its contact, as `BodyContact.to_nodes` has them.
    """

    steps: int
    u: Floats
    velocity: Floats
    internal: Floats
    terms: tuple[Floats, ...] = ()
    friction: Floats = field(default_factory=lambda: NO_FRICTION)

    @classmethod
    def at_rest(cls, body: Body) -> "State":
        still = np.zeros(body.mesh.nodes.shape)
        terms = tuple(np.zeros((len(still), entry.variables)) for entry in body.term_entries)
        friction = np.zeros((len(still), 2 * len(body.contact.widths))) if body.contact else NO_FRICTION
        return cls(
            steps=0, u=still, velocity=still, internal=body.law.at_rest(), terms=terms, friction=friction
        )


class Fields(NamedTuple):
    """The results of a step: u (nodes, 3), stress (points, 6) in Mandel's notation, p (points,)."""

    u: Floats
    stress: Floats
    p: Floats


class Balance(NamedTuple):
    """The response to a trial displacement, and the force that it leaves out of balance.

    `touch` is the (points, 3) trial of the body's contact law.
    """

    unknowns: Floats
    norm: float
    residual: Floats
    strain: Floats
    stress: Floats
    p: Floats
    internal: Floats
    tangent: Floats
    terms: list[Response]
    deformed: Deformed | None
    touch: Floats

    def shape(self, body: Body) -> Shape:
        """With springs where its contact is closed."""
        return Shape(
            self.unknowns, body.contact.law.stuck_springs(self.touch[:, 0]) if body.contact else body.springs
        )

    def tangent_times(self, body: Body, step: Floats, blocks: Floats | None = None) -> Floats:
        """(nodes, 3) -> (nodes, 3), condensed. The contact has these (points, 3, 3), or else sticks."""
        terms = self.terms
        if body.contact:
            terms = [*terms, body.contact.response(self.shape(body).springs if blocks is None else blocks)]
        if self.deformed:
            return self.deformed.stiffness_times(self.tangent, self.stress, step, terms)
        return body.stiffness(self.tangent, terms)(step)

    @property
    def fields(self) -> Fields:
        return Fields(self.unknowns, self.stress, self.p)

    def state_after(self, body: Body, before: State, dt: float) -> State:
        contact = body.contact
        return State(
            steps=before.steps + 1,
            u=self.unknowns,
            velocity=(self.unknowns - before.u) / dt,
            internal=self.internal,
            terms=tuple(response.variables for response in self.terms),
            friction=contact.to_nodes(contact.law.elastic_slip(self.touch)) if contact else NO_FRICTION,
        )


@dataclass(eq=False)
class Equilibrium:
    """The equations of one step. Each linear solve cuts the residual by `forcing`, or down to `tolerance`."""

    model: "FullModel"
    before: State
    load: Load
    tolerance: float
    forcing: float

    @cached_property
    def _stuck(self) -> Floats:
        """(points, 2) the slips at which the contact's points stick."""
        contact = self.model.body.contact
        assert contact
        return contact.relative(self.before.u)[:, 1:] - contact.from_nodes(self.before.friction)

    def evaluate(self, unknowns: Floats) -> Balance:
        body, load, before = self.model.body, self.load, self.before
        deformed = Deformed(self.model.loading, unknowns, load.amplitudes) if body.is_nonlinear else None
        strain = deformed.strain if deformed else body.law_strain(unknowns)
        stress, internal, tangent = body.law.integrate(load.temperature, strain, before.internal, load.dt)
        terms = [term.respond(unknowns, load, before.terms[k]) for k, term in enumerate(body.terms)]
        others = [response.force for response in terms]
        touch: Floats = body.springs[:, 0]
        if contact := body.contact:
            touch = contact.law.trial(contact.relative(unknowns), self._stuck)
            others.append(contact.force(contact.law.traction(touch)))
        resisting = (deformed.resisting_force if deformed else body.internal_force)(stress, others)
        residual = body.constraints.condense(load.force - resisting)
        p, norm = body.law.cumulated_plasticity(internal), body.norm(residual)
        return Balance(unknowns, norm, residual, strain, stress, p, internal, tangent, terms, deformed, touch)

    @property
    def steps_ahead(self) -> int:
        return newton.STEPS_AHEAD * self.model.body.is_nonlinear

    def direction(self, at: Balance) -> Floats:
        model, body, preconditioner = self.model, self.model.body, self.model.preconditioner

        def precondition(force: Floats) -> Floats:
            model.solves += 1
            return preconditioner(force)

        forcing = min(self.forcing, preconditioner.loosest_forcing)
        if body.changes_shape:
            forcing *= budget.CONTACT_FORCING if body.contact else 1
            forcing = forcing_under(model.largest_force, forcing, at.norm)
        reduction = max(forcing, 0.8 * self.tolerance / at.norm)
        if not body.changes_shape:
            stiffness = body.stiffness(at.tangent, at.terms)
            return minimise_residual(body, stiffness, precondition, at.residual, reduction)
        tangent_times, before = partial(at.tangent_times, body), model.adapted.solves
        if body.contact:
            system = MeshSystem(body, model.adapted, at.unknowns, tangent_times, model.largest_force)
            step = contact_step(system, body.contact.law, at.touch, at.residual, reduction * at.norm)
        else:
            step = model.adapted.solve(at.shape(body), tangent_times, at.residual, reduction)
        model.solves += model.adapted.solves - before
        return step

    def shortened(self, at: Balance, step: Floats, fraction: float) -> Floats:
        if not self.model.body.contact:
            return fraction * step
        return self.direction(at._replace(residual=fraction * at.residual, norm=fraction * at.norm))


class FullModel:
    """Newton-Krylov on the consistent tangent, preconditioned by one elastic stiffness for all steps.

    `tolerance` bounds the out-of-balance force, relative to the largest load of the history. `solves` counts
    the uses of the preconditioner.
    """

    def __init__(
        self,
        loading: Loading,
        tolerance: float,
        solver: str = "auto",
        like: "FullModel | None" = None,
        cache_of: Callable[[bool], FactorCache] | None = None,
        shared_steps: float = 0,
    ) -> None:
        """One that is `like` another but for its temperature, its amplitudes and its coefficients borrows
        that one's preconditioner and lifting. `cache_of` is told whether the stiffness is that at rest.
        The preconditioner is chosen for its own steps, or for the `shared_steps` of all that it may serve."""
        self.body = loading.body
        self.loading = loading
        self.tolerance = tolerance
        self.solves = 0
        self._solver = solver
        self._like = like
        self._cache_of = cache_of
        self._steps = max(shared_steps, loading.step_count)
        self._lifting: Lifting | None = None
        self._last_step: tuple[State, Balance] | None = None

    @cached_property
    def preconditioner(self) -> Preconditioner:
        if self._like:
            return self._like.preconditioner
        body, loading = self.body, self.loading
        tangent = body.restrain(loading.temperature_weights.mean(axis=0) @ loading.temperature_fields)[1]
        if not self._cache_of:
            return elastic_preconditioner(body, tangent, self._solver, steps=self._steps)
        cache = self._cache_of(False)
        if cache.stores(3 * body.whole_size[0]) and self._solver in ("auto", "direct"):
            ratios = body.shear_of(tangent) / body.shear_stiffness
            contrast = body.comm.largest(ratios.max()) / -body.comm.largest(-ratios.min())
            if loading.step_count * (np.sqrt(contrast) - 1) <= _FACTOR_COST:
                tangent = body.restrain(body.rest_temperature)[1]
                cache = self._cache_of(True)
        return elastic_preconditioner(body, tangent, self._solver, cache, self._steps)

    @cached_property
    def adapted(self) -> AdaptedSolver:
        if self._like:
            return self._like.adapted
        return AdaptedSolver(self.body, lambda: self.preconditioner, self._solver, self._steps)

    def lifting(self, known: Floats | None = None) -> Lifting:
        """Of the imposed displacements. `known` (m, nodes, 3) shapes, given at first, may spare a solve."""
        if self._lifting is None:
            self._lifting = (
                replace(self._like.lifting(known), loading=self.loading)
                if self._like
                else lift(self.loading, lambda: self.preconditioner, known)
            )
        return self._lifting

    @cached_property
    def _reactions(self) -> Floats:
        """(phases, n) the sizes of the forces that the imposed displacements call for, with their signs."""
        return self.lifting().amplitudes * self.lifting().reactions

    @cached_property
    def largest_force(self) -> float:
        of_overlaps = self.body.contact.overlap_force if self.body.contact else 0.0
        return max(self.loading.largest_force, np.linalg.norm(self._reactions, axis=1).max(), of_overlaps)

    @cached_property
    def persistence(self) -> Floats:
        loads = np.hstack([np.subtract(*self.loading.load_coordinates), self._reactions])
        return persistence(loads, self.loading.durations)

    def equilibrium(self, before: State, load: Load, forcing: float = 0.03) -> Equilibrium:
        return Equilibrium(self, before, load, self.tolerance * self.largest_force, forcing)

    def fields(self, state: State) -> Fields:
        """Those of the state that `step` has just given cost nothing."""
        law = self.body.law
        if self._last_step and self._last_step[0] is state:
            stress = self._last_step[1].stress
        else:
            temperature = self.loading.load(state.steps - 1).temperature
            stress = law.integrate(temperature, self.body.law_strain(state.u), state.internal, 0.0)[0]
        return Fields(state.u, stress, np.ascontiguousarray(law.cumulated_plasticity(state.internal)))

    def last_tangent_times(self, u: Floats) -> Floats:
        """(nodes, 3) -> (nodes, 3), at the end of the step that was just solved."""
        assert self._last_step
        return self._last_step[1].tangent_times(self.body, u)

    def check_stability(self, step: int, balance: Balance) -> None:
        """At the most loaded steps of a nonlinear body. Raises ConvergenceError past a buckling load."""
        body, loading = self.body, self.loading
        if not (body.is_nonlinear and loading.checked[step % loading.phases]):
            return
        preconditioner = self.adapted.preconditioner(balance.shape(body))
        if not is_stable(body, partial(balance.tangent_times, body), preconditioner):
            raise ConvergenceError(UNSTABLE.format(time=instant(loading.time_of(step))))

    def _solve(self, equations: Equilibrium, guess: Floats) -> Balance:
        """Goes on past Newton's tolerance for as long as the factor's rounding may still show in u."""
        if not self.largest_force:
            # The only load may be a strain that the law makes by itself, such as a UMAT's swelling.
            restraint = self.body.internal_force(equations.evaluate(0 * guess).stress)
            equations.tolerance = self.tolerance * self.body.norm(restraint)
        before, balance = self.solves, newton.solve(equations, guess, equations.tolerance)
        while self.solves > before:
            size, change = self.body.norm(balance.unknowns), self.body.norm(balance.unknowns - guess)
            rounding = self.preconditioner.rounding ** (self.solves - before) * change
            if rounding <= _ROUNDING_ERROR * self.tolerance * size:
                break
            # An elastic part that is unloaded comes back to zero, which iterations only approach.
            is_unloaded = not (equations.load.imposed.any() or self.body.norm(equations.load.force))
            if is_unloaded and (still := equations.evaluate(0 * guess)).norm == 0:
                return still
            before, guess = self.solves, balance.unknowns
            balance = newton.solve(equations, guess, equations.tolerance, least_iterations=1)
        return self._refined(equations, balance)

    def _refined(self, equations: Equilibrium, balance: Balance) -> Balance:
        """Goes on for as long as the stress may be wrong, which in bending leaves a small residual.

        That happens under multigrid, and where the applied forces are tiny beside the thermal ones.
        """
        body = self.body
        allowed = _STRESS_ERROR * self.tolerance
        least = max(_LEAST_RESIDUAL * self.tolerance, _ROUNDED_RESIDUAL) * self.largest_force
        while balance.norm > least:
            is_hidden = 0 < allowed * self.loading.largest_applied < balance.norm
            if self.preconditioner.is_factor and not is_hidden:
                break
            self.solves += 1
            solve = (
                self.adapted.preconditioner(balance.shape(body))
                if body.changes_shape
                else self.preconditioner
            )
            work = body.dots(balance.residual[None], solve(balance.residual))[0]
            squares = np.einsum("pi,pi->p", balance.stress, balance.stress)
            energy = body.comm.sum(body.weights @ (squares / body.shear_stiffness))
            error = np.sqrt(abs(work) / self.preconditioner.least_fraction / (energy + 1e-300))
            if error <= allowed:
                break
            equations.tolerance = max(0.5 * allowed / error * balance.norm, least)
            balance = newton.solve(equations, balance.unknowns, equations.tolerance)
        return balance

    def states(self) -> Iterator[State]:
        """After each step, from rest."""
        state = State.at_rest(self.body)
        for _ in self.loading.times:
            yield (state := self.step(state))

    def step(
        self, before: State, expected: Floats | None = None, start: float = 0.0, stop: float = 1.0
    ) -> State:
        """Solves the next step, or its part between two fractions, cut in halves for as long as Newton fails.

        `expected` (nodes, 3) is a better guess of its displacement than the last velocity gives.
        """
        self._last_step = None
        step = before.steps
        state = before
        length = stop - start
        while start < stop:
            end = min(start + length, stop)
            load = self.loading.load(step, start, end)
            if expected is None:
                fraction = self.persistence[step % self.loading.phases] if start == 0 else 1.0
                expected = state.u + fraction * load.dt * state.velocity
            guess = self.lifting().meeting(expected, load.imposed)
            try:
                balance = self._solve(self.equilibrium(state, load), guess)
            except ConvergenceError as error:
                length /= 2
                if length < 0.5**MOST_CUTS:
                    buckles = "the part may buckle or snap through there. If not, " * self.body.is_nonlinear
                    raise ConvergenceError(
                        f"The step to time {instant(self.loading.time_of(step))} does not converge, "
                        "even cut in "
                        f"{2**MOST_CUTS} ({error}): {buckles}check the loads and their units, "
                        f"or use more steps or a looser tolerances.hf_newton.{self.body.law.trouble()}"
                    ) from None
                log.info("Cutting the step to time %g: %s.", self.loading.time_of(step), error)
            else:
                state = balance.state_after(self.body, state, load.dt)
                start = end
            expected = None
        self.check_stability(step, balance)
        state = replace(state, steps=step + (stop == 1))
        self._last_step = state, balance
        return state
