"""Writes the report."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.report.page import write_report

    write_report(this.context())
