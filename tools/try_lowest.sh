#!/usr/bin/env bash
# Installs bladerom with the lowest version of each dependency that pyproject.toml allows, and runs tests that
# reach each of them. Needs `packaging` on PATH's Python.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python - >"$scratch/lowest.txt" <<'PYTHON'
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [texts for name, texts in project["optional-dependencies"].items() if name not in ("all", "dev")]
for need in map(Requirement, sum(extras, project["dependencies"])):
    (lowest,) = (bound.version for bound in need.specifier if bound.operator == ">=")
    print(f"{need.name}=={lowest}")
PYTHON

python -m venv "$scratch/lowest"
unset PYTHONPATH
export PATH="$scratch/lowest/bin:$PATH"
pip install --quiet ".[all]" pytest pytest-xdist --constraint "$scratch/lowest.txt"

pytest --quiet --numprocesses 2 -p no:cacheprovider -m "not slow" \
    tests/workflow/test_terminal.py tests/test_stored.py tests/risk/test_estimates.py \
    tests/parallel/test_{kernel_cache,resources,solvers}.py tests/reduction tests/materials/test_fit.py \
    tests/inputs/test_{exports,mesh_formats,records,study,tables,units}.py
