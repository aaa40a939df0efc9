"""Refuses bad input before any solve."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.preparation import check_study

    check_study(this.context())
