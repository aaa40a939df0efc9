"""Writes the figures of the whole study."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.summary import summarise

    summarise(this.context())
