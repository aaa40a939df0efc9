#!/usr/bin/env bash
# Snakemake runs this in the new environment. It links in the library that started the workflow, whose
# sources are the ones that the results are stamped with.
set -euo pipefail
packages=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
"$BLADEROM_PYTHON" - "$packages" <<'PYTHON'
import sys
from importlib.metadata import files
from pathlib import Path

from bladerom.core.project import PACKAGE_FOLDER

metadata = next(file for file in files("bladerom") if file.name == "METADATA").locate().parent
Path(sys.argv[1], "bladerom").symlink_to(PACKAGE_FOLDER)
Path(sys.argv[1], "bladerom.dist-info").symlink_to(metadata)
PYTHON
