"""Lists the flights of a full solution, with what each cost."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.flights.table import write_flight_table

    write_flight_table(this.context(), this.label, is_predicted=False)
