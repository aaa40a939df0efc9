"""Flies the records of one engine of the fleet."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.flights.engine import fly_engine
    from bladerom.stages.preparation import require_checked

    context = this.context()
    require_checked(context)
    fly_engine(context, this.label)
