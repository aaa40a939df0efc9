import h5py
import numpy as np
import pandas as pd
import pytest
from life_support import write_flights
from support import bar_study, read_summary, rules_in, run_workflow, write_study


@pytest.mark.slow
def test_a_campaign_reports_every_draw_whatever_the_cores(tmp_path):
    study = bar_study()
    # A draw whose `luck` is negative has no temperature.
    study["fields"] |= {"luck": 1, "hot": study["fields"]["hot"] + " + sqrt(luck)"}
    section = {
        **{"computation": "learnt", "draws": 24, "pilot": 12, "batch": 6, "verify": 4, "seed": 1},
        "perturbation": {"field": "hot", "size": 0.02, "relative": True, "correlation_length": 15},
        "parameters": {"luck": {"uniform": [-0.2, 1]}},
    }
    control = {"mode": "indicator", "threshold": 0.1}
    path = write_study(tmp_path, study, online=None, uncertainty=section, control=control, p_limit=0.004)
    run_workflow(path, tmp_path / "one")
    run_workflow(path, tmp_path / "two", cores=2)
    one, two = (
        pd.read_csv(tmp_path / name / "uncertainty/draws.csv").drop(columns="seconds")
        for name in ("one", "two")
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)

    summary, solved = read_summary(tmp_path / "one")["uncertainty"], one[one.failed == 0]
    assert one.draw.tolist() == list(range(24))
    assert (
        summary["failed"]
        == one.draw[one.parameter_luck < 0].tolist()
        == one.draw[one.failure.notna()].tolist()
        != []
    )
    assert solved.enrichments[solved.draw >= 12].sum() < solved.enrichments[solved.draw < 12].sum()
    assert summary["limit"]["probability"] == (solved.max_p > 0.004).mean()
    assert summary["verification"]["max_p"]["mean_error"] == pytest.approx(
        (one.max_p / one.full_max_p - 1).abs().mean()
    )
    assert summary["verification"]["max_p"]["mean_error"] < 0.05
    with h5py.File(tmp_path / "one/uncertainty/fields.h5") as file:
        assert (np.diff(file["p/quantiles"], axis=0) >= 0).all()
        assert file["p/mean"][()].max() == pytest.approx(solved.max_p.mean(), rel=0.05)


def drawn(results):
    return pd.read_csv(results / "uncertainty/draws.csv")


@pytest.mark.slow
def test_an_audited_campaign_is_the_same_on_any_cores_and_when_raised(tmp_path):
    def study(draws):
        section = {
            "computation": "new",
            "draws": draws,
            "pilot": 2,
            "batch": 25,
            "loads": {"speed": {"normal": [1, 0.02]}},
        }
        section["perturbation"] = {"field": "moved", "size": 0.02, "relative": True, "correlation_length": 10}
        return write_flights(tmp_path, 1, False, online=None, uncertainty=section)

    raised, whole = tmp_path / "raised", tmp_path / "whole"
    run_workflow(study(35), raised)
    before = drawn(raised)
    assert "cheap_model" not in rules_in(run_workflow(study(60), raised, verbose=True))
    after = drawn(raised)
    alike = before.solved == after.solved[:35]
    assert alike.sum() > 25 and before.seconds[alike].tolist() == after.seconds[:35][alike].tolist()

    assert "5% of parts fail before" in run_workflow(study(60), whole, "report", cores=2)
    pd.testing.assert_frame_equal(
        *(drawn(each).drop(columns="seconds") for each in (raised, whole)), check_exact=True
    )
    assert read_summary(raised)["uncertainty"]["life"] == read_summary(whole)["uncertainty"]["life"]
    assert "Nothing to be done" in run_workflow(study(60), raised)


@pytest.mark.slow
def test_more_draws_keep_those_that_were_predicted_once(tmp_path):
    def run(name, draws):
        section = {"computation": "learnt", "draws": draws, "pilot": 4, "batch": 5}
        section["perturbation"] = {"field": "hot", "size": 0.03, "relative": True, "correlation_length": 8}
        control = {"mode": "indicator", "threshold": 0.1}
        run_workflow(
            write_study(tmp_path, online=None, uncertainty=section, control=control), tmp_path / name, cores=2
        )
        return drawn(tmp_path / name)

    few, more, most = (run("raised", draws) for draws in (2, 7, 11))
    assert most.enrichments[4:7].any()
    pd.testing.assert_frame_equal(few, most[:2], check_exact=True)
    pd.testing.assert_frame_equal(more, most[:7], check_exact=True)
    pd.testing.assert_frame_equal(
        most.drop(columns="seconds"), run("whole", 11).drop(columns="seconds"), check_exact=True
    )
