"""Makes one solution of what each rank has written."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.solved import join_solution

    join_solution(this.context(), this.label)
