import pytest
from support import write_study

from benchmarks.cases import Case


@pytest.fixture(scope="session")
def bar(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bar")
    return Case(write_study(folder, output={"probes": {"hot": [8, 20, 4]}}), folder)
