"""Cuts the mesh into subdomains."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.preparation import store_partition

    store_partition(this.context())
