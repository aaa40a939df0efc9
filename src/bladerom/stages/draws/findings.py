"""All that a campaign's jobs have found so far, draw by draw, and the choice of the next high-fidelity
solutions."""

from functools import cached_property

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.risk.choice import Question, next_sample
from bladerom.risk.correction import Correction
from bladerom.stages.context import Context
from bladerom.stages.draws import batches
from bladerom.store import layout
from bladerom.store.documents import write_json
from bladerom.store.draws import Table, read_table

REASONS = ("sample", "tail", "cheap_failed")


class Findings:
    """After so many rounds of high-fidelity solutions, or after all. Tables have a row for every draw.

    Attributes:
        cheap, solved: what the low-fidelity model found, and what was solved on the whole mesh.
        reasons: (draws,) why a draw was solved again, if it was.
        is_open: (draws,) whether it has not been solved on the whole mesh.
        solved_files: in which the `solved_order` of draws have their fields.
    """

    def __init__(self, context: Context, rounds: int | None = None) -> None:
        self.settings, count = context.settings, context.settings.campaign.draws
        label = self.settings.campaign.computation
        self.flights_flown = self.settings.computations[label].cycles
        if self.settings.draws_flights:
            self.flights_flown = context.study.flights().schedule(label).flights
        self.first_files = [context.results / name for name in batches.first_files(self.settings)]
        self.reasons, self.sample_size = np.full(count, "", object), 0
        self.solved_files = [] if self.settings.draws_twice else self.first_files
        self.choosing_seconds = 0.0
        for choice, files in batches.rounds(context.results, rounds) if self.settings.draws_twice else ():
            self.solved_files, self.sample_size = self.solved_files + files, choice["sample_size"]
            self.choosing_seconds += choice["seconds"]
            for reason in REASONS:
                self.reasons[choice[reason]] = reason
        cheap, self.cheap_seconds = read_table(self.first_files * self.settings.draws_twice)
        solved, self.solved_seconds = read_table(self.solved_files)
        self.cheap = spread(cheap, count)
        self.solved = spread(solved, count)
        self.solved_order = solved["draw"]
        self.is_open = ~np.isin(np.arange(count), solved["draw"])
        self.failures = np.where(self.is_open, self.cheap["failure"], self.solved["failure"])
        self.is_sound: Bools = np.equal(self.failures, "")

    @cached_property
    def sample(self) -> Bools:
        """(draws,) the random sample, of which some may have been solved again for another reason."""
        return self.first_after_pilot(self.sample_size)

    def first_after_pilot(self, count: int) -> Bools:
        """(draws,) these are as random as any, but the model has not seen them, and more draws keep them."""
        return np.roll(np.arange(len(self.reasons)) < count, len(batches.pilot_draws(self.settings)))

    def column(self, table: Table, name: str) -> Floats:
        """(draws,)."""
        return table.get(name, np.full(len(self.reasons), np.nan))

    def question(self, name: str) -> Question:
        """Of the draws that are sound."""
        section = self.settings.campaign
        columns = ((self.cheap, name), (self.solved, name), (self.solved, f"{name}_error"))
        correction = Correction(name, *(self.column(*each)[self.is_sound] for each in columns))
        return Question(
            correction, section.quantiles, {"life": self.flights, "max_p": self.settings.p_limit}.get(name)
        )

    @property
    def flights(self) -> float | None:
        """The life to be reached."""
        section = self.settings.campaign
        entry = self.settings.computations[section.computation]
        return section.flights or (self.flights_flown if self.flights_flown > 1 and not entry.until else None)


def spread(table: Table, count: int) -> Table:
    """To a row for each of so many draws."""
    whole: Table = {}
    for name, values in table.items():
        whole[name] = np.full(count, "", object) if name == "failure" else np.full(count, np.nan)
        whole[name][table["draw"]] = values
    return whole


def choose_draws(context: Context, k: int) -> None:
    found = Findings(context, k)
    questions = [found.question(name) for name in context.settings.drawn_risks if found.is_sound.any()]
    size, in_tail = next_sample(questions, found.sample_size), np.zeros(len(found.is_sound), bool)
    for question in questions:
        in_tail[found.is_sound] |= question.could_be_in_tail()
    is_left, choice = found.is_open.copy(), {}
    for reason, wanted in zip(
        REASONS, (found.first_after_pilot(size), in_tail, ~found.is_sound), strict=True
    ):
        choice[reason] = np.flatnonzero(is_left & wanted)
        is_left &= ~wanted
    jobs = batches.dealt(context.settings, np.flatnonzero(found.is_open & ~is_left).tolist())
    write_json(
        context.path(layout.CHOICE, k=k),
        choice | {"sample_size": size, "jobs": jobs, "seconds": context.seconds},
    )
