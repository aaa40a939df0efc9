"""Solves or imports one computation in full."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.full import full_solution

    full_solution(this.context(), this.label)
