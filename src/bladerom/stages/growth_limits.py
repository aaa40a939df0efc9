"""Where a zone's growth reaches its limit, which may end the life. It needs only a life's figures."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.messages import warning
from bladerom.damage.errors.interval import UNLIMITED
from bladerom.study.settings import Settings

_NUMERICAL_ERRORS = ("mesh", "time_steps", "reduction")
# Derived. The elastic growth is an integral over the part, which even a coarse mesh has within this.
_ELASTIC_ERROR = 0.01


def _reached(flights: Floats, growth: Floats, limit: float, slows: bool = False) -> float:
    """Beyond the flights, growth goes on as in their second half: evenly, or as a logarithm if it `slows`."""
    highest = np.maximum.accumulate(growth)
    if highest[-1] >= limit:
        last = int(np.argmax(highest >= limit))
        return float(
            np.interp(limit, highest[last - 1 : last + 1], flights[last - 1 : last + 1]) if last else 1
        )
    earlier = max(flights[-1] / 2, flights[0])
    if (gain := highest[-1] - np.interp(earlier, flights, highest)) <= 0:
        return np.inf
    if not slows:
        return float(flights[-1] + (limit - highest[-1]) / gain * (flights[-1] - earlier))
    with np.errstate(over="ignore"):
        return float(flights[-1] * (flights[-1] / earlier) ** ((limit - highest[-1]) / gain))


def _limit_figures(
    life: Mapping[str, Any], zone: str, kind: str, limit: float, least: float
) -> dict[str, Any]:
    """The inelastic growth is taken to be as uncertain as the zone's damage, and by a factor of `least`."""
    flights, own = np.array(life["growth"]["flights"], float), life["growth"]["zones"][zone]
    growth, permanent = np.array(own[kind]), np.array(own["permanent"])
    factor = max(
        np.prod([1 + min(life["zones"][zone]["errors"][name], 1e3) for name in _NUMERICAL_ERRORS]), least
    )
    elastic = _ELASTIC_ERROR * np.abs(growth - permanent)
    more, less = (
        growth + (factor - 1) * np.abs(permanent) + elastic,
        growth - (1 - 1 / factor) * np.abs(permanent) - elastic,
    )
    cycles, lowest = _reached(flights, growth, limit), _reached(flights, more, limit)
    return {
        "zone": zone,
        "kind": kind,
        "limit": limit,
        "cycles": cycles,
        # One flight shows no trend.
        "interval": [
            lowest if len(flights) > 1 else 1.0,
            max(_reached(flights, less, limit, slows=True), cycles),
        ],
        "extrapolated": cycles > flights[-1],
    }


def with_growth_limits(life: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Adds `growth_limits`. One that comes before the damage's life replaces that, as `ended_by`."""
    followed, least = (life.get("growth") or {}).get("zones", {}), 1 + settings.control.threshold
    limits = [
        _limit_figures(life, zone, kind, limit, least)
        for zone, own in settings.life.growth.items()
        for kind, limit in own.items()
        if followed.get(zone)
    ]
    if not limits:
        return dict(life)
    first, found = min(limits, key=lambda each: each["cycles"]), {**life, "growth_limits": limits}
    found["interval"] = np.min([life["interval"], *(each["interval"] for each in limits)], axis=0).tolist()
    if first["cycles"] < min(life["cycles"], UNLIMITED):
        flown, (low, high) = life["growth"]["flights"][-1], found["interval"]
        found |= {key: first[key] for key in ("cycles", "extrapolated")}
        found |= {"ended_by": first, "cycles_by_damage": life["cycles"], "used": flown / first["cycles"]}
        found["used_interval"] = [flown / high, flown / low if low else np.inf]
    return found


def growth_warnings(settings: Settings, label: str, life: Mapping[str, Any]) -> Iterator[str]:
    # An engine of a fleet follows no growth, which the study has been warned of.
    if "growth" not in life:
        return
    growth = life["growth"] or {}
    for zone, limits in settings.life.growth.items():
        key = f"life.growth.{zone}"
        if not growth.get("zones", {}).get(zone):
            yield warning(key, f"the zone has no free surface, so its limits are not checked under {label}.")
        elif "permanent" in limits and not growth["ends_at_rest"]:
            doubt = (
                f"{label} does not end at rest, so its permanent growth includes elastic and thermal growth"
            )
            yield warning(key, f"{doubt}: end the flight unloaded and cold.")
