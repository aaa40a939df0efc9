"""What a run leaves, and that Python gives the same."""

import json
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from support import ROOT, read_fields, read_summary, rules_in, run_workflow, workflow_study, write_study

import bladerom
from bladerom.store.runs import read_runs, steps_writer

pytestmark = pytest.mark.xdist_group("finished")


def test_the_files_follow_the_contract(finished):
    summary, history = (
        read_summary(finished.results),
        pd.read_csv(finished.results / "online/new/history.csv"),
    )
    full, predicted = (read_fields(finished.results / name) for name in ("hf/new.h5", "online/new/fields.h5"))
    shapes = {
        "time": (20,),
        "nodes": (255, 3),
        "points": (1024, 3),
        "weights": (1024,),
        "u": (20, 255, 3),
        "stress": (20, 1024, 6),
        "p": (20, 1024),
    }
    assert (
        {name: array.shape for name, array in full.items()}
        == {name: array.shape for name, array in predicted.items()}
        == shapes
    )
    assert full["weights"].sum() == pytest.approx(2000)
    assert (summary["dofs"], summary["integration_points"]) == (765, 1024)
    assert 0 < summary["modes"] < summary["cubature_points"] < 1024
    assert {"segment", "enrich", "update"} <= rules_in(finished.output)
    assert summary["online"]["new"]["enrichments"] == history.enriched.sum() >= 1
    assert (history.filter(like="indicator_").max(axis=1) > 0.2).tolist() == (history.enriched == 1).tolist()

    def norms(values):
        return np.sqrt(values**2 @ full["weights"])

    largest = norms(read_fields(finished.results / "hf/learnt.h5")["stress"][..., 0]).max()
    errors = norms(predicted["stress"][..., 0] - full["stress"][..., 0]) / np.maximum(
        norms(full["stress"][..., 0]), 0.05 * largest
    )
    assert history.error_s11.to_numpy() == pytest.approx(errors)
    assert summary["online"]["new"]["max_error"]["s11"] == pytest.approx(errors.max())


def test_results_say_where_they_come_from(finished):
    with h5py.File(finished.results / "online/new/fields.h5") as file:
        recorded = [json.loads(file.attrs["provenance"]), read_summary(finished.results)]
    for record in recorded:
        assert record["seeds"] == {"fields.moved": 3}
        assert record["versions"]["numpy"] == np.__version__
        assert "sha256" in json.dumps(record["inputs"]["mesh"])
    for path in finished.results.glob("[!.]*/**/*.*"):
        if path.suffix == ".h5":
            with h5py.File(path) as file:
                assert file.attrs["format_version"] == 3
        elif path.suffix in (".json", ".csv", ".xdmf"):
            assert "format_version" in path.read_text(), path


def test_one_process_predicts_what_the_workflow_does(finished):
    prediction = bladerom.train(bladerom.load_study(finished.study)).predict("new")
    stored = read_fields(finished.results / "online/new/fields.h5")
    assert prediction.enrichments == read_summary(finished.results)["online"]["new"]["enrichments"]
    for name in ("u", "stress", "p"):
        assert getattr(prediction, name) == pytest.approx(stored[name], abs=1e-6 * np.abs(stored[name]).max())


def test_without_verify_the_prediction_is_the_same_and_reads_no_full_solution(finished, copy):
    (copy.results / "hf/new.h5").unlink()
    (copy.results / "online/new/fields.h5").unlink()
    (copy.results / "work/online/new/0/segment.h5").unlink()
    write_study(copy.study.parent, workflow_study(), verify=False)
    # As users of a checkout do: the root Snakefile, with two cores.
    options = [f"{key}= {json.dumps(str(path))} " for key, path in vars(copy).items()]
    subprocess.run(
        [sys.executable, "-m", "snakemake", "--cores", "2", "--config", *options],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    assert not (copy.results / "hf/new.h5").exists()
    assert (copy.results / "report.html").exists()
    assert "error_p" not in (copy.results / "online/new/history.csv").read_text()
    again, before = (read_fields(run.results / "online/new/fields.h5") for run in (copy, finished))
    assert all(np.array_equal(again[name], before[name]) for name in before)

    run_workflow(copy.study, copy.results, "report", "--report", str(copy.results / "provenance.html"))
    assert "report.html" in (copy.results / "provenance.html").read_text()


def test_steps_large_enough_to_be_mapped_are_read_as_they_were_written(tmp_path):
    random = np.random.default_rng(0)
    shapes = (50_001, 3), (140_001, 6), (140_001,)
    steps = [(time, *map(random.random, shapes)) for time in (1.0, 2.0, 3.0)]
    with steps_writer(tmp_path / "run.h5") as write:
        for step in steps:
            write(step)
    found = list(read_runs([tmp_path / "run.h5"], np.array([1.0, 3.0]), mapped=True))
    np.testing.assert_equal(found, steps[::2])
    assert all(isinstance(array.base, np.memmap) for array in found[0][1:])
