"""Where a life, or a campaign's lives, cannot be trusted."""

from collections.abc import Iterator, Mapping
from typing import Any

from bladerom.core.messages import warning
from bladerom.core.words import number, percent, place
from bladerom.damage.errors.interval import ERROR_NAMES, WIDEST_INTERVAL, is_too_wide, largest_error
from bladerom.stages.accuracy import is_only_for_its_fields
from bladerom.stages.closing import SINGULAR_PLACES, life_span, span, unit_of
from bladerom.stages.data_warnings import data_warnings
from bladerom.stages.growth_limits import growth_warnings
from bladerom.store import layout
from bladerom.study.settings import Settings

_REMEDIES = {
    "facets": "Give its true shape under mesh.geometry, or mesh it with quadratic elements on that shape",
    "re_entrant_edge": "Model its radius, or leave it out under life.exclude",
}
_STOPS = {
    "size": "Refinement stopped at {dofs:,} dofs, short of {next_dofs:,}: raise accuracy.max_dofs",
    "levels": "Refinement stopped after its last level, at {dofs:,} dofs, so the place may be singular",
    "elements": "Refinement stopped at {dofs:,} dofs, since pyramids and collapsed elements cannot be split",
}
# The geometry of a mesh is named if it may move the life by this much, or by half of `accuracy.life`.
_GEOMETRY_ERROR = 0.1


def life_warnings(settings: Settings, label: str, life: Mapping[str, Any] | None) -> Iterator[str]:
    if not life:
        return
    yield from _estimate_warnings(settings, label, life)
    yield from _order_warnings(label, life)
    yield from growth_warnings(settings, label, life)
    if not (life["rough"] and is_only_for_its_fields(settings, label)):
        yield from _interval_warnings(settings, label, life)
        yield from data_warnings(settings, label, life)


def _order_warnings(label: str, life: Mapping[str, Any]) -> Iterator[str]:
    for name, found in life.get("orders", {}).items():
        order = f"sorted by kind with the {name.replace('_', ' ')}"
        if not (used := found["used"]) or not used > 0:
            yield warning(f"computations.{label}.mix", f"its flights could not be flown {order}.")
        elif used > WIDEST_INTERVAL * life["used"]:
            yield warning(
                f"computations.{label}.mix",
                f"{order}, its flights use {number(used / life['used'], 2)} times as much life. The interval "
                "holds for the even order only: fly the true one as a `sequence`, or draw it in a campaign.",
            )


def _interval_warnings(settings: Settings, label: str, life: Mapping[str, Any]) -> Iterator[str]:
    """A zone that holds the whole part's critical point is not warned of again."""
    zones = {
        f"the life of the zone {name!r}": own
        for name, own in life["zones"].items()
        if own["at"] != life["at"]
    }
    for subject, own in ({"the life": life} | zones).items():
        for doubt in _interval_doubts(settings, subject, own, life):
            yield warning(f"computations.{label}", doubt)


def _interval_doubts(
    settings: Settings, subject: str, life: Mapping[str, Any], whole: Mapping[str, Any]
) -> Iterator[str]:
    tolerance, cause = settings.accuracy.life, life["singularity"]
    if cause:
        remedy = _REMEDIES.get(
            cause, "Model how the load truly enters there, or leave it out under life.exclude"
        )
        away = life["away"]
        beside = f" Away from such places it is {life_span(away)}, at {place(away['at'])}." if away else ""
        yield (
            f"{subject} is singular: it ends at {SINGULAR_PLACES[cause]}, at {place(life['at'])}, where it "
            f"falls with every finer mesh.{beside} {remedy}."
        )
        return
    if life["geometry_error"] > (tolerance / 2 if tolerance else _GEOMETRY_ERROR):
        yield (
            f"the mesh's geometry is coarse at {place(life['at'])}: its faces meet at kinks, which may move "
            f"{subject} by {percent(life['geometry_error'], 2)}, and which refinement keeps. Give the true "
            "shape under mesh.geometry, or mesh it more finely."
        )
    if is_too_wide(life, tolerance) and not life["rough"]:
        limit = (
            f"accuracy.life allows, {percent(tolerance)}"
            if tolerance
            else f"a factor of {number(WIDEST_INTERVAL)}"
        )
        yield (
            f"the interval of {subject}, {span(life['interval'])} {unit_of(life)}s, is wider than {limit}, "
            f"mostly for {ERROR_NAMES[largest_error(life)]}. {_remedy(life, whole)}."
        )


def _remedy(life: Mapping[str, Any], whole: Mapping[str, Any]) -> str:
    name, stopped = largest_error(life), whole.get("stopped")
    if name == "extrapolation" and not whole["extrapolated"]:
        return "Another place fails first: to solve beyond that, give more `cycles` and no `until`"
    if name == "extrapolation":
        return "Solve more cycles, or set `until: failure`"
    if name == "reduction":
        return "Set control.mode to audited, with life among its quantities, and lower control.threshold"
    if stopped in _STOPS:
        return _STOPS[stopped].format(**whole)
    return "Refinement can do no more" if stopped else "Set accuracy.life to refine the mesh and the steps"


def _estimate_warnings(settings: Settings, label: str, life: Mapping[str, Any]) -> Iterator[str]:
    threshold, cycles, trend = settings.control.threshold, life["cycles"], life["cycles_by_trend"]
    if (error := life["estimated_error"] or 0) > threshold:
        doubt = (
            f"the life's estimated error is {error:.0%}, where control.threshold allows {100 * threshold:g}%"
        )
        yield warning(f"computations.{label}", f"{doubt}: a lower threshold shortens the cycle jumps.")
    if (limit := settings.accuracy.time_steps) and abs(error := life.get("creep_sum_error", 0.0)) > limit:
        cause = "creep damage is summed at the ends of the steps, which are too long for that: short ones"
        if life["fatigue_damage"] > life["creep_damage"]:
            cause = "the steps are too long to follow the ranges of strain: short ones"
        doubt = (
            f"{cause} would give a life of about {cycles / (1 + error):,.0f} cycles, and not {cycles:,.0f}"
        )
        yield warning(
            f"computations.{label}.times", f"{doubt}. Give more steps where the hot part's loads change."
        )
    if trend is not None and trend != cycles and not abs(cycles / trend - 1) <= threshold:
        other = f"{trend:,.0f} cycles" if trend < 1e300 else "unlimited"
        until = "or set `until: failure`" if settings.computations[label].jump else "with `jump: true`"
        doubt = (
            f"the life of {cycles:,.0f} cycles is extrapolated from a rate of damage that is still "
            f"changing. If it went on so, the life would be {other}: solve more cycles, {until}."
        )
        yield warning(f"computations.{label}.cycles", doubt)


def campaign_warnings(settings: Settings, figures: Mapping[str, Any]) -> Iterator[str]:
    label = figures["computation"]
    if early := figures.get("early"):
        life = {"cycles": early["life"], "cycles_by_trend": early["life_by_trend"], "estimated_error": None}
        yield from _estimate_warnings(settings, label, life)
    if (nominal := figures.get("nominal_life")) and label not in settings.online:
        yield from _interval_warnings(settings, label, nominal)
        yield from data_warnings(settings, label, nominal)
    if failed := figures["failed"]:
        doubt = f"{len(failed):,} of the draws failed, and may be the worst: only the intervals count them"
        yield warning("uncertainty", f"{doubt}. {layout.DRAWS} says why.")
    key = f"computations.{label}.temperature"
    if figures["above_table"]:
        doubt = f"{figures['above_table']:,} of the draws are hotter than a material's table goes"
        yield warning(key, f"{doubt}, beyond which its coefficients are constant or have no tests.")
    if figures["above_fatigue"]:
        doubt = f"{figures['above_fatigue']:,} of the draws are above the hottest fatigue curve of a material"
        yield warning(key, f"{doubt}, which is used there all the same and may give too long a life.")
