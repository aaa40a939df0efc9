"""Joins the segments' histories, and measures true errors."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.gathering import gather_tables

    gather_tables(this.context(), this.label)
