"""The POD of stress and of p, on each subdomain."""

from bladerom.stages.job import job

with job() as this:
    from bladerom.stages.offline import dual_pod

    dual_pod(this.context())
