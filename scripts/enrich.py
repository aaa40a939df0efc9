"""The one full step at which a segment stopped."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.online import enrich

    enrich(this.context(), this.label, this.k)
