"""Calibrates the indicator and stores the model."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.offline import calibration

    calibration(this.context())
