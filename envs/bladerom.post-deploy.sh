#!/usr/bin/env bash
# Snakemake runs this in the new environment.
set -euo pipefail

# Where another conda environment is active, this one only takes its place in PATH, behind the Python that
# started the workflow. So it puts itself first, now and whenever a job activates it.
hook="$CONDA_PREFIX/etc/conda/activate.d/bladerom.sh"
mkdir -p "$(dirname "$hook")"
cat >"$hook" <<'HOOK'
export PATH="$CONDA_PREFIX/bin:$PATH"
HOOK
source "$hook"
packages=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')

# PETSc brings conda's NumPy, whose BLAS cannot be held to one thread while the kernels have more.
if grep -qsx conda "$packages"/numpy-*.dist-info/INSTALLER; then
    version=$(python -c 'import numpy; print(numpy.__version__)')
    python -m pip install --quiet --force-reinstall --no-deps "numpy==$version"
fi

# Numba's wheel asks for OpenMP by this name. It would load the system's, with a second pool of threads.
[[ -e $CONDA_PREFIX/lib/libgomp.so.1.0.0 ]] || ln -s libgomp.so.1 "$CONDA_PREFIX/lib/libgomp.so.1.0.0"

# The library is the one that started the workflow, whose sources the results are stamped with. Snakemake would
# also use this environment for another installation, whose jobs would then run the wrong code.
realpath "$BLADEROM_SCRIPTS" >"$CONDA_PREFIX/etc/bladerom-scripts"
cat >>"$hook" <<'HOOK'
if [ -n "${BLADEROM_SCRIPTS:-}" ] && ! [ "$BLADEROM_SCRIPTS" -ef "$(cat "$CONDA_PREFIX/etc/bladerom-scripts")" ]; then
    echo "bladerom: $CONDA_PREFIX belongs to another installation: delete it, or choose another conda prefix." >&2
    exit 1
fi
HOOK
"$BLADEROM_PYTHON" - "$packages" <<'PYTHON'
import sys
from importlib.metadata import files
from pathlib import Path

from bladerom.core.project import PACKAGE_FOLDER

metadata = next(file for file in files("bladerom") if file.name == "METADATA").locate().parent
Path(sys.argv[1], "bladerom").symlink_to(PACKAGE_FOLDER)
Path(sys.argv[1], "bladerom.dist-info").symlink_to(metadata)
PYTHON
