"""Teaches that step to the model."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.online import update

    update(this.context(), this.label, this.k)
