#!/usr/bin/env bash
# Builds PETSc and petsc4py against the mpich wheel of an environment, then runs the PETSc tests.
# Usage: tools/build_petsc.sh [VENV]    Needs a C compiler, make, patchelf and OpenBLAS with its headers.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$(realpath "${1:-.venv}")
export PATH="$venv/bin:$PATH"

if ! python -c "import petsc4py" 2>/dev/null; then
    pip install cython setuptools wheel numpy mpi4py mpich
    export LD_LIBRARY_PATH="$venv/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
    export PETSC_CONFIGURE_OPTIONS="--with-fc=0 --with-cxx=0 --with-debugging=0 --COPTFLAGS=-O2"
    # Without isolation both builds see this environment's MPI rather than the system's.
    pip install --no-build-isolation "petsc==3.26.*"
    CFLAGS=-O1 pip install --no-build-isolation "petsc4py==3.26.*"
    unset LD_LIBRARY_PATH
fi
pytest -m petsc
