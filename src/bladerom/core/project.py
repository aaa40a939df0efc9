"""Where the workflow, its schema and the example studies are, in a checkout or in an installed wheel."""

from pathlib import Path

PACKAGE_FOLDER = Path(__file__).resolve().parents[1]


def project_folder() -> Path:
    """The folder that holds the `Snakefile`."""
    packaged = PACKAGE_FOLDER / "_project"
    return packaged if packaged.is_dir() else PACKAGE_FOLDER.parents[1]
