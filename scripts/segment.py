"""Reduced steps until the control objects."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.online import segment

    segment(this.context(), this.label, this.k)
