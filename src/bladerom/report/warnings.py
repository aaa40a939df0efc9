"""What a verdict says of the model itself."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from bladerom.core.words import counted, instant, percent, place, quantity
from bladerom.report.blocks import Card, Fact
from bladerom.report.results import Results
from bladerom.study.settings import Settings


def with_warnings(card: Card, results: Results, label: str, figures: Mapping[str, Any]) -> Card:
    """`figures` are the summary's for this card. A warning takes away any colour but red."""
    verdict, settings = card.verdict, results.settings
    unrelated = [other for other in settings.computations if other not in (label, *settings.offline)]
    warnings = [text for text in results.summary["warnings"] if _label_of(text, results) not in unrelated]
    if warnings:
        doubt = f"In doubt, with {counted(len(warnings), 'warning')}."
        verdict = replace(
            verdict,
            state="exceeded" if verdict.state == "exceeded" else "doubtful",
            # A life's verdict opens with its interval.
            headline=f"{verdict.headline.removesuffix('.')}. {doubt}"
            if "life" in figures
            else f"{doubt} {verdict.headline}",
            warnings=warnings,
        )
    is_refined = len(figures.get("life", {}).get("levels", ())) > 1
    accuracy = figures["accuracy"]
    facts = [*card.facts, *_contact_facts(settings, accuracy), *(() if is_refined else _facts(accuracy))]
    return replace(card, verdict=verdict, facts=facts)


def _label_of(warning: str, results: Results) -> str | None:
    """The computation that it is about. A label may hold dots, so the longest that fits is meant."""
    marks = "Warning: computations.{}.", "Warning: computations.{}:", "at the critical point of {},"
    fitting = (
        label for label in results.settings.computations if any(m.format(label) in warning for m in marks)
    )
    return max(fitting, key=len, default=None)


def _contact_facts(settings: Settings, accuracy: Mapping[str, Any]) -> Iterator[Fact]:
    for entry, pair in zip(settings.contact, accuracy.get("contact", ()), strict=False):
        yield (
            f"Contact of {' and '.join(entry.regions)}",
            f"The pressure reaches {quantity(pair['max_pressure'], 'stress')}, "
            f"and the slip {quantity(pair['max_slip'], 'length')}. "
            f"Under its largest force, {percent(pair['open'], 2)} of what is near at rest is open.",
        )


def _facts(accuracy: Mapping[str, Any]) -> Iterator[Fact]:
    error = accuracy["time_steps"]
    if error is None:
        yield "Time steps", "Not estimated."
    else:
        yield "Time steps", f"Their estimated error in p is {percent(error)} of the largest p."
    where = f"around {place(accuracy['at'])}, at time {instant(accuracy['time'])}"
    yield "Mesh", f"Its estimated error in the stress is {percent(accuracy['mesh'])} {where}."
