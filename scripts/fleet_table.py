"""Ranks the engines."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.context import stored_spec
    from bladerom.stages.flights.fleet import gather_fleet

    fleet = stored_spec(this.results).settings.fleet
    assert fleet
    gather_fleet(fleet, this.results)
