# Every rule's threads and resources. They are functions, since the mesh's size is known only once it is stored.
# None of them reaches a rule's parameters or the text of its shell line, so a change in them reruns nothing.

from functools import cache, partial

from bladerom.runtime import slurm
from bladerom.stages.resources import estimate, mesh_of, mesh_size
from bladerom.runtime.warm import starting


def needs(rulename, wildcards, attempt=1):
    size = mesh_size(RESULTS, mesh_of(rulename, SETTINGS, RESULTS, wildcards))
    label = wildcards.get("label")
    return estimate(rulename, SETTINGS, size, label, attempt, partial(flights_of, rulename, label))


@cache  # It is asked for each resource of each job.
def flights_of(rulename, own, label):
    return len(SPEC.engine_files(own)) if rulename == "engine" else SPEC.expected_flights(label)


def estimated_threads(wildcards, rulename):
    return needs(rulename, wildcards).threads


def on_slurm():
    if workflow.remote_exec:
        return "SLURM_JOB_ID" in os.environ
    return workflow.non_local_exec and workflow.executor_plugin.name == "slurm"


def mpi_program():
    return os.environ.get("BLADEROM_MPIEXEC", "srun --mpi=pmi2" if on_slurm() else "mpiexec")


def has_workers():
    """Not on a cluster, nor where jobs have an environment of their own."""
    is_plain = not (
        workflow.remote_exec or workflow.non_local_exec or workflow.deployment_settings.deployment_method
    )
    return is_plain and starting.name_the_run()


def prepare_executor():
    if on_slurm():
        slurm.refuse_unquotable(RESULTS)
        settings = workflow.executor_settings
        settings.status_command = slurm.status_command(settings.status_command)
    elif has_workers():
        starting.start_first_worker()


def launcher(job, cpus_per_task, crowded):
    if job.ranks == 1:
        return "env"
    # Inside an allocation, mpiexec too spreads the ranks over its nodes.
    settings = slurm.network_settings() if on_slurm() or "SLURM_JOB_ID" in os.environ else []
    if Path(mpi_program().split()[0]).name == "srun":
        # It inherits no count of threads from the job.
        start = f"{mpi_program()} --cpus-per-task={cpus_per_task}"
    else:
        # Ranks spin while they wait, unless told to sleep, which they must if they share a core.
        start = f"MPIR_CVAR_ENABLE_HEAVY_YIELD={int(crowded)} {mpi_program()}"
    return " ".join(["env", *settings, start, f"-n {job.ranks}"])


def resources_for(job, threads):
    """None leaves a resource out."""
    parallel, cpus_per_task = job.ranks > 1, max(threads // job.ranks, 1)
    # Slurm gives mem_mb on every node of a job, which is too much where the ranks share the memory evenly.
    spread = parallel and not job.uneven and on_slurm()
    warm = f"{starting.launcher(job.megabytes, job.ranks)} " if has_workers() else ""
    return {
        "tasks": job.ranks,
        "cpus_per_task": cpus_per_task,
        "mpi": mpi_program() if parallel else None,
        "launcher": warm + launcher(job, cpus_per_task, crowded=threads < job.ranks),
        "mem_mb": job.megabytes,
        "mem_mb_per_cpu": 1 + job.megabytes // (job.ranks * cpus_per_task) if spread else None,
        "runtime": job.minutes,
    }


def estimated(name):
    def resource(wildcards, attempt, threads, rulename):
        return resources_for(needs(rulename, wildcards, attempt), threads)[name]

    return resource


RESOURCES = {
    name: estimated(name)
    for name in ("tasks", "cpus_per_task", "mpi", "launcher", "mem_mb", "mem_mb_per_cpu", "runtime")
}
