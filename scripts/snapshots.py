"""Stores a full solution by subdomain."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.offline import split_snapshots

    split_snapshots(this.context(), this.label)
