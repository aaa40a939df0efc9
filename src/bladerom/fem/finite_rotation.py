"""The forces of a part that has turned, and their tangent. Its laws take `materials.green_strain`."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from bladerom.core.arrays import Floats
from bladerom.fem.loading import Loading
from bladerom.fem.terms import Response
from bladerom.materials.green_strain import stress_times, with_half_square, with_product


class Deformed:
    """The body of a `loading` at a (nodes, 3) displacement, under (shapes,) amplitudes of its forces."""

    def __init__(self, loading: Loading, u: Floats, amplitudes: Floats) -> None:
        self._body, self._followers, self._u, self._amplitudes = (
            loading.body,
            loading.followers,
            u,
            amplitudes,
        )
        self._gradient = loading.body.gradient(u)

    @cached_property
    def strain(self) -> Floats:
        """(points, 6) as the law takes it."""
        return with_half_square(self._body.linear_strain(self._u), self._gradient)

    def resisting_force(self, stress: Floats, of_terms: Iterable[Floats] = ()) -> Floats:
        """As `Body.internal_force`, less what the loads have gained by following."""
        gain = self._followers.gain(self._u, self._amplitudes)
        return self._nodal(stress, stress_times(stress, self._gradient), sum(of_terms, -gain))

    def stiffness_times(
        self, tangent: Floats, stress: Floats, step: Floats, terms: Sequence[Response] = ()
    ) -> Floats:
        """As `Body.stiffness`, with the stiffness of the (points, 6) `stress` and of the loads."""
        body, gradient = self._body, self._body.gradient(step)
        change = body.law.linear_response(tangent, with_product(body.strain(step), self._gradient, gradient))
        turning = stress_times(change, self._gradient) + stress_times(stress, gradient)
        gain = self._followers.change(self._u, step, self._amplitudes)
        others = sum((response.tangent_times(step) for response in terms), -gain)
        return body.constraints.condense(self._nodal(change, turning, others))

    def _nodal(self, stress: Floats, on_gradient: Floats, others: Floats) -> Floats:
        body = self._body
        forces = body.operator.element_forces(stress)
        body.operator.add_gradient_forces(on_gradient, forces)
        return body.sum_copies(body.by_copy(forces) + others)
