"""The POD of the displacement."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.offline import pod

    pod(this.context())
