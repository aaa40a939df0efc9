"""The full solution of the computation `new`."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.full import full_solution

    full_solution(this.context(), "new")
