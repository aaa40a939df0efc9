#!/usr/bin/env bash
# Has the workflow install envs/bladerom.yaml and solve the bow tie in it on two ranks, by PETSc. Then runs the
# tests marked `petsc` there. Needs `bladerom` and `conda` on the PATH.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# As in most users' shells: conda's base is active, and bladerom's own environment comes before it.
launcher=$(dirname "$(command -v bladerom)")
source "$(conda info --base)/bin/activate" base
PATH="$launcher:$PATH"

tools/trials/small_study.sh "$scratch/study"
# Audits use the solver within the prediction's one job, which is quicker than a loop of enrichments.
sed -i 's/mode: indicator/mode: audited/' "$scratch/study/petsc.yaml"
PETSC_OPTIONS="-log_view :$scratch/petsc.log" \
    bladerom run "$scratch/study/petsc.yaml" --results "$scratch/results" --cores 2 -- \
    --software-deployment-method conda --conda-prefix "$scratch/environments"
grep -q "held, against the full solution" "$scratch/results/report.html"
# PETSc's own account of the last job that loaded it.
grep -E "with 2 process" "$scratch/petsc.log"
grep -E "^PCApply " "$scratch/petsc.log"

set +u  # Some packages' activation scripts read variables that are not set.
conda activate "$scratch"/environments/*/
set -u
OMP_NUM_THREADS=2 OPENBLAS_NUM_THREADS=1 python - <<'PYTHON'
import numba
import numpy
from threadpoolctl import threadpool_info

assert [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"] == [1]

from bladerom.fem.solvers import pardiso
from petsc4py import PETSc

assert PETSc.Sys.hasExternalPackage("mumps")
assert pardiso.planned_threads() > 0 and numba.get_num_threads() > 0 and numba.threading_layer() == "omp"
assert len([pool for pool in threadpool_info() if pool["user_api"] == "openmp"]) == 1, threadpool_info()
PYTHON
python -m pip install --quiet pytest pytest-xdist --constraint constraints.txt
# Other files of tests import packages that no job needs.
mapfile -t files < <(grep -rl --include='test_*.py' 'mark\.petsc' tests)
python -m pytest --quiet --numprocesses 2 -p no:cacheprovider -m petsc "${files[@]}" | tee "$scratch/tests.log"
if grep -q skipped "$scratch/tests.log"; then
    echo "The conda environment lacks something that a test of PETSc needs." >&2
    exit 1
fi
