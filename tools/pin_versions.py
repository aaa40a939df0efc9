"""Writes constraints.txt and envs/bladerom.yaml from pyproject.toml and the versions that are installed.

Run it in an environment with the extras `all` and `dev`, after changing a dependency.
"""

import tomllib
from collections.abc import Iterable
from importlib.metadata import distribution
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
HEADER = "# Written by tools/pin_versions.py.\n"
# Snakemake itself runs outside the environment of a job.
NOT_IN_JOBS = ("snakemake", "snakemake-interface-logger-plugins")
# Their wheels would overwrite the MPI, OpenMP and hwloc libraries that conda-forge's PETSc is linked to.
NOT_FROM_PIP = ("mkl", "mpich")
# PETSc brings MUMPS. MPICH has the same launchers as its wheel, which serves without conda.
FROM_CONDA = ("libblas=*=*openblas", "mkl=2026.1", "mpich=5.0", "petsc=3.25.6=real_*", "petsc4py=3.25.6")
VARIABLES = {
    # Numba would prefer the TBB that comes with MKL, and its threads would compete with PARDISO's.
    "NUMBA_THREADING_LAYER": "omp",
    # Packages in the home folder would hide the pinned ones.
    "PYTHONNOUSERSITE": "1",
}
JOB_EXTRAS = ("amg", "gmsh", "metis", "mpi", "vtk")


def installed_versions(requirement: Requirement, seen: set[str]) -> dict[str, str]:
    """Of a requirement and of all that it needs."""
    if str(requirement) in seen:
        return {}
    seen.add(str(requirement))
    package = distribution(requirement.name)
    versions: dict[str, str] = {canonicalize_name(requirement.name): package.version}
    for need in map(Requirement, package.requires or ()):
        if not need.marker or any(
            need.marker.evaluate({"extra": name}) for name in ("", *requirement.extras)
        ):
            versions |= installed_versions(need, seen)
    return versions


def pins(texts: Iterable[str], left_out: Iterable[str] = ()) -> list[str]:
    """A package that only a requirement with a platform marker needs has that marker too."""
    found: dict[str, str] = {}
    for requirement in sorted(map(Requirement, texts), key=lambda requirement: bool(requirement.marker)):
        if requirement.name not in ("bladerom", *left_out):
            marker = f"; {requirement.marker}" if requirement.marker else ""
            for name, version in installed_versions(requirement, set()).items():
                found.setdefault(name, f"{name}=={version}{marker}")
    return [found[name] for name in sorted(found)]


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

    def with_extras(names: Iterable[str]) -> list[str]:
        extras = project["optional-dependencies"]
        return project["dependencies"] + [text for name in names for text in extras[name]]

    everything = pins(with_extras(project["optional-dependencies"]))
    (ROOT / "constraints.txt").write_text(HEADER + "".join(f"{pin}\n" for pin in everything))
    environment = {
        # Without "nodefaults", which conda 26 fetches like a channel, and a mirror does not have.
        "channels": ["conda-forge"],
        "dependencies": [
            f"python={project['requires-python'].removeprefix('>=')}",
            *FROM_CONDA,
            "pip",
            {"pip": pins(with_extras(JOB_EXTRAS), NOT_IN_JOBS + NOT_FROM_PIP)},
        ],
        "variables": VARIABLES,
    }
    comment = "# For Linux on x86-64. bladerom.post-deploy.sh completes it, and adds the library itself.\n"
    (ROOT / "envs/bladerom.yaml").write_text(HEADER + comment + yaml.safe_dump(environment, width=200))


if __name__ == "__main__":
    main()
