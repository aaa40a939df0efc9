"""Joins the segments' fields."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.gathering import gather_fields

    gather_fields(this.context(), this.label)
