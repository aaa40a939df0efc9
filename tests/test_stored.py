"""What each format version stored must open, whole, in this release."""

import shutil

import numpy as np
import pytest
from support import ROOT, read_fields

import bladerom
from bladerom.io.documents import read_json
from bladerom.io.hdf5 import FORMAT_VERSION
from bladerom.io.solutions import read_steps

FOLDERS = [ROOT / f"tests/stored/version_{version}" for version in range(1, FORMAT_VERSION + 1)]
each_version = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def assert_near(stress, p, expected, tolerance):
    for found, name in ((stress, "stress"), (p, "p")):
        assert np.linalg.norm(found - expected[name]) < tolerance * np.linalg.norm(expected[name])


@each_version
def test_a_stored_solution_and_summary_open(folder):
    _, _, stress, p = map(np.array, zip(*read_steps(folder / "new.h5"), strict=True))
    assert_near(stress, p, read_fields(folder / "new.h5"), 1e-15)
    assert read_json(folder / "summary.json")["integration_points"] == p.shape[1]


@each_version
def test_a_stored_model_predicts_enriches_and_is_stored_again(folder, tmp_path):
    study = bladerom.load_study(folder / "study.yaml")
    prediction = bladerom.load_model(folder / "model.h5", study).predict("new")
    assert prediction.enrichments >= 1
    assert_near(prediction.stress, prediction.p, read_fields(folder / "new.h5"), 0.05)
    prediction.model.save(tmp_path / "enriched.h5")
    again = bladerom.load_model(tmp_path / "enriched.h5", study).predict("new")
    assert again.enrichments < prediction.enrichments


@pytest.mark.parametrize(
    ("name", "old", "new"), [("study.yaml", "- 420", "- 300"), ("bar.inp", ", 5.0\n", ", 6.0\n")]
)
def test_a_model_refuses_another_part(tmp_path, name, old, new):
    shutil.copytree(FOLDERS[-1], tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    with pytest.raises(bladerom.InputError, match="was trained on another"):
        bladerom.load_model(tmp_path / "model.h5", bladerom.load_study(tmp_path / "study.yaml"))
