"""Solves or imports one computation in full."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.full import full_solution
    from bladerom.stages.preparation import require_checked

    context = this.context()
    # On ranks, the job that wrote the shares has checked the study.
    if this.comm.size == 1:
        require_checked(context)
    full_solution(context, this.label, is_joined=not context.settings.spreads_solves)
