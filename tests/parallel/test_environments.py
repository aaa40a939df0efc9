"""The conda environment and the pinned versions stay in step with pyproject.toml."""

import os
import re
import subprocess
import sys
import tomllib
import venv

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from support import ROOT

from bladerom.core.project import PACKAGE_FOLDER

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
ENVIRONMENT = ROOT / "envs/bladerom.yaml"
*CONDA, PIP = yaml.safe_load(ENVIRONMENT.read_text())["dependencies"]
FROM_CONDA = ("mkl", "mpich")
CONSTRAINTS = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#"]


def unmet(extras, pins):
    """The project's requirements that no pin satisfies."""
    versions = dict(pin.partition(";")[0].split("==") for pin in pins)
    texts = PROJECT["dependencies"] + [text for extra in extras for text in EXTRAS[extra]]
    needs = [(canonicalize_name(need.name), need.specifier) for need in map(Requirement, texts)]
    return {name for name, allowed in needs if name not in versions or versions[name] not in allowed}


def test_every_dependency_is_pinned_without_an_address():
    assert unmet(set(EXTRAS) - {"all"}, CONSTRAINTS) == set(), "run tools/pin_versions.py"
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+(; [^/@]+)?", line) for line in CONSTRAINTS)


def test_the_environment_has_the_pinned_versions_of_all_that_a_job_imports():
    assert unmet(set(EXTRAS) - {"all", "dev", "slurm"}, PIP["pip"]) == {
        "snakemake",
        "snakemake-interface-logger-plugins",
        *FROM_CONDA,
    }
    assert set(PIP["pip"]) <= set(CONSTRAINTS)


def test_conda_gives_petsc_and_versions_that_the_project_allows():
    rattler = pytest.importorskip("rattler")
    specs = {spec.name.normalized: spec for spec in (rattler.MatchSpec(text) for text in CONDA)}
    assert {"pip", "petsc4py"} <= set(specs)
    pins = [f"{name}=={specs[name].version.removesuffix('.*')}" for name in FROM_CONDA]
    assert not unmet({"mpi"}, pins).intersection(FROM_CONDA)
    assert specs["python"].version.removesuffix(".*") in SpecifierSet(PROJECT["requires-python"])


def test_every_rule_names_the_environment():
    for path in (ROOT / "workflow/rules").glob("*.smk"):
        for rule in re.split(r"^(?:rule|checkpoint) ", path.read_text(), flags=re.MULTILINE)[1:]:
            named = re.search(r'conda:\s+"(.+)"', rule)
            assert named and (path.parent / named[1]).resolve() == ENVIRONMENT, rule


def test_the_post_deploy_script_gives_jobs_their_own_library_whatever_is_first_in_the_path(tmp_path):
    ours, other = tmp_path / "ours", tmp_path / "other"
    for folder in (ours, other):
        venv.create(folder, symlinks=True)
    variables = {
        "PATH": os.pathsep.join([str(other / "bin"), str(ours / "bin"), os.defpath]),
        "CONDA_PREFIX": str(ours),
        "BLADEROM_SCRIPTS": str(ROOT / "scripts"),
    }
    script = ENVIRONMENT.with_suffix(".post-deploy.sh")
    subprocess.run(
        ["bash", script], env=os.environ | variables | {"BLADEROM_PYTHON": sys.executable}, check=True
    )
    code = (
        "import sys; from importlib.metadata import version;"
        "from bladerom.core.project import PACKAGE_FOLDER;"
        "print(sys.prefix, PACKAGE_FOLDER, version('bladerom'))"
    )
    job = f'source "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; python -c "{code}"'
    found = subprocess.check_output(["bash", "-c", job], env=variables, cwd=tmp_path, text=True)
    assert found.strip() == f"{ours} {PACKAGE_FOLDER} {PROJECT['version']}"

    variables["BLADEROM_SCRIPTS"] = str(other)
    refused = subprocess.run(["bash", "-c", job], env=variables, capture_output=True, text=True)
    assert refused.returncode and "belongs to another installation" in refused.stderr
