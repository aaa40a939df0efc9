"""The first screen: the part, the alloy, the mission, the life, and what is in doubt."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bladerom.core.words import counted, number, place, quantity
from bladerom.damage.errors.interval import UNLIMITED
from bladerom.report.blocks import Card, Fact, Overview, State, Table
from bladerom.report.inputs import alloy_sentence, mission_sentence, part_sentence, title_of
from bladerom.report.results import Results
from bladerom.stages.closing import SINGULAR_PLACES, mechanism, risk_sentence, span, used_sentence
from bladerom.stages.margins.wording import margins_in

# From the worst to the best, with what each says of a computation.
_CHECKS: dict[State, str] = {
    "exceeded": "Beyond its threshold of error",
    "doubtful": "In doubt",
    "unverified": "Not verified",
    "estimated": "Audited",
    "held": "Verified against a full solution",
    "neutral": "Solved in full",
}
_MOST_ENGINES = 5
# The facts of a campaign that belong on the first screen start so.
_OF_A_CAMPAIGN = ("Before ", "Where failure starts", "Nominal life")


def overview_of(results: Results, cards: Mapping[str, Card], others: Sequence[Card]) -> Overview:
    """`cards` are those of the computations that are shown, by label, and `others` those of a fleet and of a
    campaign."""
    summary, settings = results.summary, results.settings
    found = {label: summary["online"].get(label) or summary["hf"][label] for label in cards}
    facts = [("Part", part_sentence(results)), ("Alloy", alloy_sentence(results))]
    label = next(iter(cards), None)
    if settings.fleet:
        headline = others[0].verdict.headline
        facts.append(("Mission", "Each engine's own recorded flights."))
        facts += (
            [("From now on", mission_sentence(results, future))] if (future := settings.fleet.future) else []
        )
    elif campaign := summary.get("uncertainty"):
        headline = risk_sentence(campaign) if "life" in campaign else others[0].verdict.headline
        facts.append(("Mission", mission_sentence(results, campaign["computation"])))
        facts.append(("Draws", f"{counted(campaign['draws'], 'part')}, each with its own uncertain inputs."))
        facts += [fact for fact in others[0].facts if fact[0].startswith(_OF_A_CAMPAIGN)]
        reduction = "the reduced model's error, " * (not campaign["covers_model_error"])
        left_out = f"They leave out {reduction}the mesh, the time steps, and whatever was not drawn."
        facts.append(("The intervals", left_out))
    else:
        assert label
        headline = _headline(found[label]) + f" That is the computation {label!r}." * (len(cards) > 1)
        facts += [("Mission", mission_sentence(results, label)), *_life_facts(found[label].get("life"))]
        shortest = next(iter(summary.get("lives", ())), label)
        if shortest != label and shortest in found:
            shorter = _interval(found[shortest]["life"])
            facts.append(
                ("A shorter life", f"{shorter}, in the computation {shortest!r}, which only trains.")
            )
        facts.append(("Check", f"{_CHECKS[cards[label].verdict.state]}."))
    margins = summary.get("margins", {})
    under = (
        f"In the computation {margins['computation']!r}: "
        if margins and margins["computation"] != label
        else ""
    )
    facts += [(f"Margin of {name}", under + own["sentence"]) for name, own in margins_in(margins)]
    tables = [_table(results, cards, found)] if len(cards) > (not others) else []
    tables += _engine_tables(others[0]) if settings.fleet else []
    tables += _zone_tables(found[label].get("life")) if label and not others else []
    states = {card.verdict.state for card in (*cards.values(), *others)}
    state = next(each for each in _CHECKS if each in states or (each == "doubtful" and summary["warnings"]))
    return Overview(title_of(results), state, headline, facts, tables, summary["warnings"])


def _where(life: Mapping[str, Any]) -> str:
    if limit := life.get("ended_by"):
        return limit["zone"]
    zone = next((name for name, own in life["zones"].items() if own["at"] == life["at"]), None)
    return f"{zone}, at {place(life['at'])}" if zone else place(life["at"])


def _interval(life: Mapping[str, Any]) -> str:
    return f"{span(life['interval'])} flights"


def _headline(figures: Mapping[str, Any]) -> str:
    if not (life := figures.get("life")):
        peak = figures["max_von_mises"]
        return f"The von Mises stress reaches {quantity(peak['value'], 'stress', 4)}, at {place(peak['at'])}."
    if life["cycles"] > UNLIMITED:
        return "The life is unlimited: no point takes damage."
    if life["singular"] and "ended_by" not in life:
        return (
            f"The life has no lower bound: it ends on {SINGULAR_PLACES[life['singularity']]}, where no "
            "mesh converges."
        )
    return f"The life is {number(life['cycles'])} flights, within {span(life['interval'])}."


def _life_facts(life: Mapping[str, Any] | None) -> Iterator[Fact]:
    if not life or life["cycles"] > UNLIMITED:
        return
    yield "It ends", f"By {mechanism(life)}, {'in' if _where(life)[0] != '(' else 'at'} {_where(life)}."
    if life["singular"] and life["away"]:
        yield "Away from there", f"{_interval(life['away'])}, at {place(life['away']['at'])}."
    if len(life.get("levels", ())) > 1:
        yield "Refinement", f"The life is that of a finer mesh, with {life['dofs']:,} dofs."
    if "flights" in life:
        yield "Life used", used_sentence(life)
    beyond = " The life is extrapolated beyond the flights that were solved." * life["extrapolated"]
    yield (
        "The interval",
        "It holds the numerical errors, and leaves out those of the loads and the scatter of the "
        f"alloy.{beyond}",
    )


def _life_cells(life: Mapping[str, Any]) -> list[str]:
    if life["cycles"] > UNLIMITED:
        return ["unlimited", "", ""]
    return [
        f"{number(life['cycles'])} flights",
        "singular, " * life["singular"] + _interval(life),
        mechanism(life),
    ]


def _table(results: Results, cards: Mapping[str, Card], found: Mapping[str, Any]) -> Table:
    has_life, rows = results.settings.has_life, []
    for label, figures in found.items():
        if has_life:
            own = [*_life_cells(life := figures["life"]), _where(life) * (life["cycles"] < UNLIMITED)]
        else:
            peak = figures["max_von_mises"]
            own = [quantity(peak["value"], "stress", 4), place(peak["at"]), number(figures["max_p"]["value"])]
        only_trains = results.settings.online and label not in results.settings.online
        check = "For training, and not checked" if only_trains else _CHECKS[cards[label].verdict.state]
        rows.append([label, mission_sentence(results, label), *own, check])
    head = (
        ["Life", "Its interval", "By", "Where"]
        if has_life
        else ["Largest von Mises stress", "Where", "Largest p"]
    )
    return Table(["Computation", "Mission", *head, "Check"], rows)


def _engine_tables(fleet: Card) -> list[Table]:
    """The headline tells all of a single engine."""
    table = fleet.verdict.table
    if not table or len(table.rows) < 2:
        return []
    caption = f"The first {_MOST_ENGINES} engines. All are listed below." * (len(table.rows) > _MOST_ENGINES)
    return [Table(table.head, table.rows[:_MOST_ENGINES], caption)]


def _zone_tables(life: Mapping[str, Any] | None) -> list[Table]:
    zones = sorted((life or {}).get("zones", {}).items(), key=lambda each: each[1]["cycles"])
    rows = [[name, *_life_cells(own), place(own["at"])] for name, own in zones]
    return [Table(["Zone", "Life", "Its interval", "By", "At"], rows)] if rows else []
