"""The interpolation points of Gappy-POD."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.offline import gappy

    gappy(this.context())
