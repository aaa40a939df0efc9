"""Reads or generates the mesh, once."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.preparation import store_mesh

    store_mesh(this.results)
