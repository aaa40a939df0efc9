"""What was mended in recorded flights, and what is in doubt about them."""

from collections.abc import Iterator, Sequence
from typing import Any

from bladerom.core.messages import listed, warning
from bladerom.core.words import counted
from bladerom.study.records import Records

# Of the range of a temperature's values: a channel may pass its ends by this much, as noise does.
_NOISE = 0.002
# So many flights are told of one by one. The table of flights has them all.
_MOST_TOLD = 3


def record_notes(records: Records) -> Iterator[str]:
    key, flights = f"computations.{records.label}", records.described
    if mended := [flight for flight in flights if flight["mended"]]:
        yield f"{key}.records: {_told(mended, 'mended')}"
    if doubted := [flight for flight in flights if flight["doubts"]]:
        yield warning(f"{key}.records", _told(doubted, "doubts"))
    if aside := [name for file in records.index for name in file.set_aside]:
        doubt = f"the life that was used in {listed(aside)} is not counted: put a like flight in its place."
        yield warning(f"{key}.records.skip", doubt)
    if not records.entry.between and (cut := [flight["name"] for flight in flights if flight["is_cut"]]):
        yield warning(
            f"{key}.records.between",
            f"the engine runs at the start or at the end of {listed(cut)}, so the largest range, that from "
            "rest, may be missed. Set `between: rest` if it stops between records, or else `running`.",
        )
    yield from _repeats(f"{key}.records.files", flights)
    for channel in flights[0]["units"] if flights else ():
        units = {flight["units"][channel].casefold(): flight["name"] for flight in reversed(flights)}
        if len(units.keys() - {""}) > 1:
            places = ", and ".join(f"in {unit or 'no unit'} in {name}" for unit, name in units.items())
            yield warning(f"{key}.records", f"{channel} is {places}: check that they are on one scale.")
    yield from _range_warnings(f"{key}.temperature.values", records)


def _told(flights: Sequence[dict[str, Any]], what: str) -> str:
    told = [f"{flight['name']}: {' '.join(flight[what])}" for flight in flights[:_MOST_TOLD]]
    more = len(flights) - len(told)
    return " ".join(told + [f"The table of flights tells of {counted(more, 'other')}."] * bool(more))


def _repeats(key: str, flights: Sequence[dict[str, Any]]) -> Iterator[str]:
    first = {flight["digest"]: flight["name"] for flight in reversed(flights)}
    if again := [flight for flight in flights if first[flight["digest"]] != flight["name"]]:
        yield (
            f"{key}: {again[0]['name']} has the same samples as {first[again[0]['digest']]}. Each copy is "
            f"flown, and there {'is 1' if len(again) == 1 else f'are {len(again):,}'}."
        )


def _range_warnings(key: str, records: Records) -> Iterator[str]:
    if not (lagging := records.loads.lagging):
        return
    channel, (low, high) = records.loads.heat_channel, lagging.values[[0, -1]]
    margin, flights = _NOISE * (high - low), records.described
    if hot := [flight for flight in flights if flight["highest"][channel] > high + margin]:
        worst = max(hot, key=lambda flight: flight["highest"][channel])
        yield warning(
            key,
            f"{channel} leaves their range in {counted(len(hot), 'flight')}: it reaches "
            f"{worst['highest'][channel]:.4g} in {worst['name']}, above {high:g}. The last two fields are "
            "extrapolated there: give a hotter one.",
        )
    if cold := [flight for flight in flights if flight["coldest_running"] < low - margin]:
        worst = min(cold, key=lambda flight: flight["coldest_running"])
        yield warning(
            key,
            f"{channel} leaves their range in {counted(len(cold), 'flight')}: it falls to "
            f"{worst['coldest_running']:.4g} in {worst['name']} while the engine runs, below {low:g}. The "
            "first field is held there: give a colder one.",
        )
