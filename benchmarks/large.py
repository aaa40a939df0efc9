"""The blade on large meshes: how a full step grows, the solvers, many ranks, and the paper's size."""

import json
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.bench import CHECKOUT, Bench
from benchmarks.blade import BLADE, LABEL, TOY_BLADE_SIZE, write_blade
from benchmarks.commands import read_yaml
from benchmarks.wording import at_most, duration, gain, number, paragraphs, table
from benchmarks.workflow import environment_of, run
from bladerom.rom.settings import QUANTITIES
from bladerom.rom.verification import TrueErrors
from bladerom.stages.context import Context
from bladerom.stages.gathering import offline_squares
from bladerom.store import layout
from bladerom.store.documents import read_json
from bladerom.store.solutions import read_steps

# They give 0.14, 0.39, 1.1 and 4.9 million dofs.
SMALL, MEDIUM, LARGE, PAPERS = 2.4, 1.6, 1.1, 0.64
TRAINING, RELEASE_2 = "nominal", "77ae1b1"
# Release 2 is stopped once it has taken so many times as long.
_PATIENCE = 5


def _alone(folder: Path, size: float, label: str = TRAINING, steps: int | None = None, **keys: Any) -> Path:
    """One history in full, or its first `steps`. The folder keeps its mesh from one study to the next."""
    computation = read_yaml(BLADE / "study.yaml")["computations"][label]
    computation |= {"times": computation["times"][:steps]}
    alone = {"computations": {label: computation}, "offline": [], "online": [], "verify": False}
    alone |= {"accuracy": {"time_steps": None}, "output": {"times": "last"}, "subdomains": 1, "ranks": 1}
    shutil.rmtree(folder / "results/hf", ignore_errors=True)
    return write_blade(folder, size, **alone | keys)


def _solved(study: Path, **options: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The ranks of its job `full_solution`, and its summary."""
    jobs = run(study, "hf", **options)
    return jobs[jobs.job == "full_solution"], read_json(study.parent / "results" / layout.SUMMARY)


def growth(bench: Bench) -> str:
    if not bench.toy:
        growth(bench.as_toy())
    found = []
    for size in bench.pick((SMALL, MEDIUM, LARGE, PAPERS), (TOY_BLADE_SIZE, 5.0)):
        job, summary = _solved(_alone(bench.folder / f"large-{size}", size, steps=12, solver="multigrid"))
        step = summary["hf"][TRAINING]["step_seconds"]
        found.append((summary["dofs"], job.seconds.max() - 12 * step, step, job.peak_mb.max()))
    rows = [
        (f"{dofs:,}", duration(rest), duration(step), f"{number(peak / 1000)} GB")
        for dofs, rest, step, peak in found
    ]
    (first, *_, last) = np.log(np.abs(found))
    powers = ((last - first)[1:] / (last - first)[0]).tolist()
    rows.append(("The power of the dofs, from first to last", *(number(power, 3) for power in powers)))
    return table(["Dofs", "The job, but for its steps", "A full step", "Peak memory"], rows)


def _release_2(folder: Path) -> Path:
    if not (checkout := folder / "release-2").exists():
        archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", RELEASE_2])
        checkout.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", checkout], input=archive, check=True)
    return checkout


def solvers(bench: Bench) -> str:
    size, older, jobs = bench.pick(LARGE, TOY_BLADE_SIZE), _release_2(bench.folder), {}
    for solver in ("multigrid", "direct"):
        _solved(_alone(bench.folder / "large-warm", TOY_BLADE_SIZE, steps=2, solver=solver))
        jobs[solver], summary = _solved(_alone(bench.folder / f"large-{size}", size, solver=solver))
    own = jobs["multigrid"].seconds.max()
    rows = [
        (f"`{solver}`", duration(job.seconds.max()), f"{number(job.peak_mb.max() / 1000)} GB")
        for solver, job in jobs.items()
    ]
    rows = [(*rows[0], ""), (*rows[1], gain(own, jobs["direct"].seconds.max()))]
    _solved(
        _alone(bench.folder / "large-release-2-warm", TOY_BLADE_SIZE, steps=2, solver="amg"), checkout=older
    )
    study = _alone(bench.folder / "large-release-2", size, solver="amg")
    run(study, layout.NOTES, checkout=older)
    last = (f"Stopped after {duration(_PATIENCE * own)}", "", f"Over {_PATIENCE} times slower")
    with suppress(subprocess.TimeoutExpired):
        job, _ = _solved(study, checkout=older, longest_job=_PATIENCE * own)
        last = (
            duration(job.seconds.max()),
            f"{number(job.peak_mb.max() / 1000)} GB",
            gain(own, job.seconds.max()),
        )
    header = [f"68 steps at {summary['dofs']:,} dofs", "The job", "Peak memory", "Against `multigrid`"]
    return table(header, [*rows, ("Release 2's `amg`", *last)])


def _traffic(results: Path, environments: Path, count: int) -> pd.DataFrame:
    """Each rank's `interface` nodes, and the `bytes` that it sends in one Krylov iteration."""
    (mpiexec,) = environments.glob("*/bin/mpiexec")
    program = [mpiexec.with_name("python"), CHECKOUT / "benchmarks/traffic.py", f"--ranks={count}"]
    # Through sockets on this machine's loopback, whose bytes the kernel counts.
    sockets = {
        "MPIR_CVAR_NOLOCAL": "1",
        "MPIR_CVAR_CH4_NETMOD": "ofi",
        "FI_PROVIDER": "tcp",
        "FI_TCP_IFACE": "lo",
    }
    said = subprocess.check_output(
        [mpiexec, "-n", str(count), *program, f"--label={TRAINING}"],
        cwd=results,
        env=environment_of(CHECKOUT) | sockets | {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"},
        text=True,
    )
    return pd.DataFrame(json.loads(said.splitlines()[-1]))


def ranks(bench: Bench) -> str:
    """It needs conda, and installs the workflow's environment."""
    count, environments = bench.pick(8, 2), bench.folder / "environments"
    options = ["--software-deployment-method", "conda", "--conda-prefix", str(environments)]

    def solved(size: float, processes: int, steps: int) -> tuple[pd.DataFrame, int, Any, Path]:
        study = _alone(
            bench.folder / f"large-{size}",
            size,
            steps=steps,
            solver="petsc",
            subdomains=count,
            ranks=processes,
        )
        job, summary = _solved(study, options=options)
        results = study.parent / "results"
        return job, summary["dofs"], next(read_steps(results / layout.FULL.format(label=TRAINING))), results

    solved(TOY_BLADE_SIZE, count, 2)
    libraries = solved(TOY_BLADE_SIZE, count, 2)[0].peak_mb.min()
    size, steps = bench.pick(LARGE, 5.0), bench.pick(8, 2)
    (alone, dofs, expected, _), (spread, _, found, results) = (
        solved(size, each, steps) for each in (1, count)
    )
    differences = [
        np.abs(own - other).max() / np.abs(other).max()
        for own, other in zip(found[1:3], expected[1:3], strict=True)
    ]
    whole = alone.peak_mb.max() - libraries
    memory = [
        ("1", duration(alone.seconds.max()), f"{whole:,.0f} MB", ""),
        (
            *(str(count), duration(spread.seconds.max())),
            f"{spread.peak_mb.min() - libraries:,.0f} to {spread.peak_mb.max() - libraries:,.0f} MB",
            at_most((spread.peak_mb.max() - libraries) / whole),
        ),
    ]
    traffic = {dofs: _traffic(results, environments, count)}
    _, fewer, _, results = solved(bench.pick(SMALL, TOY_BLADE_SIZE), count, 2)
    traffic[fewer] = _traffic(results, environments, count)
    sent = [
        (
            f"{own:,}",
            f"{each.interface.min():,} to {each.interface.max():,}",
            f"{number(each.bytes.min() / 1e6)} to {number(each.bytes.max() / 1e6)} MB",
            f"{(each.bytes / each.interface).min():,.0f} to {(each.bytes / each.interface).max():,.0f}",
        )
        for own, each in sorted(traffic.items())
    ]
    return paragraphs(
        table(
            [
                f"Ranks, for {steps} steps at {dofs:,} dofs",
                "The job",
                "A rank's peak memory",
                "Of one rank's alone",
            ],
            memory,
        ),
        f"The memory leaves out {libraries:,.0f} MB of libraries. The two solutions differ by "
        f"{number(differences[0])} of the largest displacement, and by {number(differences[1])} of the "
        "largest stress.",
        table(
            [
                f"Dofs, on {count} ranks",
                "A rank's interface nodes",
                "It sends in an iteration",
                "Bytes for each of those nodes",
            ],
            sent,
        ),
    )


def _true_errors(predicted: Path, solved: Path) -> dict[str, float]:
    """The largest at the study's `output.times`, in the whole part."""
    context = Context.of_results(predicted)
    errors = TrueErrors(
        context.study.mesh, context.partition, offline_squares(context), context.settings.control.floor
    )
    steps = (
        read_steps(predicted / layout.FIELDS.format(label=LABEL)),
        read_steps(solved / layout.FULL.format(label=LABEL)),
    )
    found = [errors(own[2:], other[2:])[0] for own, other in zip(*steps, strict=True)]
    return dict(zip(QUANTITIES, np.max(found, axis=0), strict=True))


def paper(bench: Bench) -> str:
    """With `--folder`, a run that was stopped goes on, and the jobs that it had ended keep their figures."""
    if not bench.toy:
        paper(bench.as_toy())
    size, folder = bench.pick(PAPERS, TOY_BLADE_SIZE), bench.folder / "large-paper"
    study = write_blade(folder, size, subdomains=bench.pick(48, 4), ranks=1, verify=False, solver="multigrid")
    record, parts = folder / "jobs.csv", (layout.FULL.format(label=TRAINING), "offline", "report")
    jobs = pd.read_csv(record) if record.exists() else pd.DataFrame({"target": []})
    for target in (target for target in parts if target not in set(jobs.target)):
        started, own = time.perf_counter(), run(study, target)
        jobs = pd.concat([jobs, own.assign(target=target, wall=time.perf_counter() - started)])
        jobs.to_csv(record, index=False)
    by_rule = jobs.groupby("job", sort=False).agg(
        runs=("seconds", "size"), seconds=("seconds", "sum"), peak=("peak_mb", "max")
    )
    rows = [
        (f"`{rule}`", runs, duration(seconds), f"{number(peak / 1000)} GB")
        for rule, runs, seconds, peak in by_rule.itertuples()
    ]
    rows.append(
        ("All, from nothing to the report", len(jobs), duration(jobs.groupby("target").wall.max().sum()), "")
    )
    results = folder / "results"
    summary, disk = (
        read_json(results / layout.SUMMARY),
        sum(path.stat().st_size for path in results.rglob("*.h5")),
    )
    found, separate = summary["online"][LABEL], bench.folder / f"large-{size}"
    times = read_yaml(study)["output"]["times"]
    job, _ = _solved(_alone(separate, size, LABEL, solver="multigrid", output={"times": times}))
    errors = _true_errors(results, separate / "results")
    return paragraphs(
        table([f"Rule, at {summary['dofs']:,} dofs", "Jobs", "Time", "Peak memory"], rows),
        f"The model has {summary['modes']} modes and {summary['cubature_points']:,} cubature points, and the "
        f"files take {number(disk / 1e9)} GB. The prediction made {found['audits']} audits and "
        f"{found['enrichments']} enrichments. Against a separate full solution of "
        f"{duration(job.seconds.max())}, at the three hot peaks and at the end, its error is at most "
        f"{at_most(errors['p'])} in p and {at_most(errors['stress'])} in the stress.",
    )


TABLES = {"growth": growth, "solvers": solvers, "ranks": ranks, "paper": paper}
