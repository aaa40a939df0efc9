"""The empirical cubature of each subdomain."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.offline import cubature

    cubature(this.context())
