"""Gives each subdomain its share of the mesh, of the constraints and of one computation's fields."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.preparation import store_shares

    store_shares(this.context(), this.kind, this.label)
