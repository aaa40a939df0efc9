import shutil
from types import SimpleNamespace

import pytest
from support import run_workflow, workflow_study, write_study


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """One uninterrupted run, with an enrichment. Tests that change it take a `copy`."""
    folder = tmp_path_factory.mktemp("finished")
    study = write_study(folder, workflow_study())
    return SimpleNamespace(
        study=study, results=folder / "results", output=run_workflow(study, folder / "results", verbose=True)
    )


@pytest.fixture
def copy(finished, tmp_path):
    shutil.copytree(finished.study.parent, tmp_path / "it's a {copy}: 1")
    return SimpleNamespace(
        study=tmp_path / "it's a {copy}: 1/study.yaml", results=tmp_path / "it's a {copy}: 1/results"
    )
