"""The temperature draws of a campaign. Each depends on the seed and on its own number alone."""

import numpy as np

from bladerom.fem.computation import Computation
from bladerom.fem.messages import located
from bladerom.io.study.study import Study
from bladerom.rom.random_fields import GaussianField


class Draws:
    def __init__(self, study: Study) -> None:
        self._study, self._section = study, study.spec.data["uncertainty"]
        self._perturbation = self._section.get("perturbation")
        if self._perturbation:
            with located(f"{study.spec.path}: uncertainty.perturbation"):
                self._field = GaussianField(study.mesh.nodes, self._perturbation["correlation_length"])

    def parameters(self, draw: int) -> dict[str, float]:
        random, values = np.random.default_rng([self._section["seed"], draw, 0]), {}
        for name, law in sorted((self._section.get("parameters") or {}).items()):
            values[name] = (
                random.normal(*law["normal"]) if "normal" in law else random.uniform(*law["uniform"])
            )
        return values

    def computation(self, draw: int) -> Computation:
        parameters, fields = self.parameters(draw), {}
        if self._perturbation:
            name = self._perturbation["field"]
            nominal = self._study.fields.evaluate([name], parameters)[0]
            change = self._perturbation["size"] * self._field.draw(
                np.random.default_rng([self._section["seed"], draw, 1])
            )
            fields[name] = nominal * (1 + change) if self._perturbation["relative"] else nominal + change
        return self._study.computation(self._section["computation"], fields, parameters)
