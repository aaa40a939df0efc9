"""The keys that say what is run and what is kept."""

from typing import Any

import numpy as np

from bladerom.core.errors import InputError
from bladerom.fem.messages import located
from bladerom.io.study.rules.common import check_known
from bladerom.io.study.spec import check_subdomain_count, step_times


def check_runs(data: dict[str, Any]) -> None:
    for key in ("offline", "online"):
        with located(key):
            for label in data[key]:
                check_known("computation", label, data["computations"])
    if data["online"] and not data["offline"]:
        raise InputError("online: a prediction needs computations to learn from; list them under offline.")
    subdomains = data["subdomains"]
    if subdomains != "regions":
        check_subdomain_count(data, len(subdomains) if isinstance(subdomains, list) else subdomains)
    if isinstance(data["output"]["times"], list):
        for time in data["output"]["times"]:
            if not any(_is_step_time(time, computation) for computation in data["computations"].values()):
                raise InputError(f"output.times: no computation has a step that ends at {time}.")


def _is_step_time(time: float, computation: dict[str, Any]) -> bool:
    times = step_times(computation)
    cycles = np.clip(time // times[-1] - np.array([[0], [1]]), 0, computation["cycles"] - 1)
    return bool(np.isclose(cycles * times[-1] + times, time, rtol=1e-9, atol=0).any())
