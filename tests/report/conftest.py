import pytest
from report_support import solve
from support import bar_study


@pytest.fixture(scope="session")
def verified(tmp_path_factory):
    """The bar in mode `indicator`, with its full solution."""
    return solve(tmp_path_factory.mktemp("verified"))


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    perturbation = {"field": "hot", "size": 0.03, "relative": True, "correlation_length": 10}
    section = {"computation": "learnt", "draws": 8, "pilot": 3, "verify": 2, "perturbation": perturbation}
    return solve(
        tmp_path_factory.mktemp("campaign"), online=None, verify=False, uncertainty=section, p_limit=0.0017
    )


@pytest.fixture(scope="session")
def cyclic(tmp_path_factory):
    """Fifteen audited cycles, of which only the last step is stored."""
    study = bar_study()
    study["computations"]["new"]["cycles"] = 15
    return solve(
        tmp_path_factory.mktemp("cyclic"),
        study,
        verify=False,
        p_limit=0.003,
        control={"mode": "audited"},
        output={"times": "last", "probes": {"hot": [8, 20, 4]}},
    )
