"""A few figures that tell what a flight's loads do, with no solution and at no cost of the mesh's size."""

from typing import NamedTuple

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.fem.computation import Computation, telling_nodes


class Measures(NamedTuple):
    """(times, n) each.

    Attributes:
        amplitudes: of the forces, and then of the displacements.
        temperatures: at a few telling nodes.
        gradients: how much hotter those are than the part's mean, which is what causes stress.
    """

    amplitudes: Floats
    temperatures: Floats
    gradients: Floats


class Gauges(NamedTuple):
    """(fields, n) each: what each temperature field gives to those `Measures`."""

    temperatures: Floats
    gradients: Floats

    @classmethod
    def of(cls, shapes: Computation) -> "Gauges":
        if not shapes.temperature:
            return cls(np.empty((1, 0)), np.empty((1, 0)))
        fields = shapes.temperature.fields
        own = fields[:, telling_nodes(fields)]
        return cls(own, own - fields.mean(axis=1, keepdims=True))

    def read(self, computation: Computation, times: Floats) -> Measures:
        heat, loads = computation.temperature, (*computation.forces, *computation.displacements)
        weights = heat.weights(times) if heat else np.ones((len(times), 1))
        amplitudes = np.reshape([load.amplitude(times) for load in loads], (len(loads), len(times))).T
        return Measures(amplitudes, weights @ self.temperatures, weights @ self.gradients)


class LoadRange(NamedTuple):
    """The lowest and the highest of all the `Measures` side by side, in some flights."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, measures: Measures) -> "LoadRange":
        values = np.hstack(measures)
        return cls(values.min(axis=0), values.max(axis=0))

    def widened(self, measures: Measures) -> "LoadRange":
        own = LoadRange.of(measures)
        return LoadRange(np.minimum(self.low, own.low), np.maximum(self.high, own.high))

    def excess(self, measures: Measures) -> Floats:
        """(times,) how far they go beyond it, as a fraction of each kind's largest change."""
        count, hot = measures.amplitudes.shape[1], measures.temperatures.shape[1]
        (low, high), values = self.widened(measures), np.hstack(measures)
        spans = np.maximum(high, 0) - np.minimum(low, 0)
        heating = (high - low)[count : count + hot].max(initial=0.0)
        spans[count:] = heating
        # A gradient is a small part of the heating, and all of the thermal stress.
        spans[count + hot :] = max((high - low)[count + hot :].max(initial=0.0), 0.2 * heating)
        beyond = np.maximum(values - self.high, self.low - values) / (spans + 1e-300)
        # A colder part does no harm.
        beyond[:, count : count + hot] *= (values > self.high)[:, count : count + hot]
        return beyond.max(axis=1, initial=0.0)
