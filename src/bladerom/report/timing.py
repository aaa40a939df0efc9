"""How the time of a prediction compares with that of a full solution."""

from bladerom.core.words import duration, number
from bladerom.report.results import Results

_PER_STEP = "estimated from the offline time per step, which includes set-up and so errs on the high side"


def full_seconds(results: Results, label: str) -> tuple[float | None, str]:
    """What solving `label` in full takes, if that can be told, and where the figure comes from."""
    if results.settings.computations[label].jump:
        origin = "extrapolated to every cycle from the offline time per step, without set-up"
        per_step = results.summary.get("full_step_seconds")
        return per_step and per_step * results.steps(label), origin
    if (seconds := results.solve_seconds(label)) is not None:
        return seconds, "measured for this computation"
    solved = _offline_seconds(results)
    if not solved:
        return None, ""
    per_step = min(seconds / results.steps(offline) for offline, seconds in solved.items())
    return per_step * results.steps(label), _PER_STEP


def time_saved(seconds: float, full: float | None, origin: str) -> str:
    if full is None:
        return f"{duration(seconds)}. The saving is unknown: imported solutions give no solve time."
    times = f"{duration(seconds)}, against {duration(full)} in full ({origin})"
    if seconds < full:
        return f"{duration(full - seconds)} saved, {number(full / seconds, 2)} times as fast: {times}."
    return (
        f"No time saved: {times}. The error control and the output are counted, and on a small mesh they can "
        "outweigh the solve."
    )


def training_time(results: Results) -> str:
    solved = _offline_seconds(results)
    spent = f"{duration(sum(solved.values()))} of offline full solutions, and " if solved else ""
    return f"Training is not counted: {spent}the building of the model."


def _offline_seconds(results: Results) -> dict[str, float]:
    found = {label: results.solve_seconds(label) for label in results.settings.offline}
    return {label: seconds for label, seconds in found.items() if seconds is not None}
