"""A model whose bases are taken one subdomain at a time predicts as one that holds them."""

import h5py
import numpy as np
import psutil
import pytest
from rotor_support import write_rotor

import bladerom
from bladerom.core import mapping
from bladerom.fem.body import Body
from bladerom.reduction.basis import Basis
from bladerom.rom import modes
from bladerom.store import hdf5


def test_computed_strains_answer_as_held_ones(tmp_path):
    study, random = bladerom.load_study(write_rotor(tmp_path, subdomains=3)), np.random.default_rng(0)
    body = Body(study.problem, study.partition)
    shapes = random.normal(size=(4, body.whole_size[0], 3))[:, body.global_nodes].reshape(4, -1)
    computed, held = modes.ComputedStrains(body, Basis.of(shapes)), Basis.of(modes.strains_of(body, shapes))
    vectors, points = (
        random.normal(size=(2, held.first.shape[1])),
        random.integers(len(body.weights), size=30),
    )
    entries = slice(6 * body.point_slices[1].start, 6 * body.point_slices[1].stop)
    for ask in (
        lambda strains: strains.products(vectors),
        lambda strains: strains.combine(vectors[:, :4]),
        lambda strains: strains.at_points(points, 6),
        lambda strains: strains.restricted(entries).first,
    ):
        assert ask(computed) == pytest.approx(ask(held), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(("mode", "cycles"), [("indicator", 2), ("audited", 2), ("audited", 10)])
def test_a_prediction_is_the_same(tmp_path, monkeypatch, mode, cycles):
    path = write_rotor(tmp_path, subdomains=3, control={"mode": mode, "threshold": 0.1})
    path.write_text(path.read_text().replace("  new:\n", f"  new:\n    cycles: {cycles}\n"))
    held = bladerom.train(bladerom.load_study(path)).predict("new")
    monkeypatch.setattr(modes, "MOST_HELD", 0)
    asked, in_subdomain = [], modes.ComputedStrains.in_subdomain
    model = bladerom.train(bladerom.load_study(path))
    monkeypatch.setattr(
        modes.ComputedStrains, "in_subdomain", lambda *own: asked.append(1) or in_subdomain(*own)
    )
    streamed = model.predict("new")
    assert asked or cycles == 10
    for name in ("u", "stress", "p"):
        expected = getattr(held, name)
        assert getattr(streamed, name) == pytest.approx(expected, abs=5e-3 * np.abs(expected).max())


def test_a_mapped_basis_leaves_the_memory_and_comes_back(tmp_path, monkeypatch):
    with hdf5.create(tmp_path / "basis.h5", "basis") as file:
        file["modes"] = np.ones((4, 2**21))
    monkeypatch.setattr(mapping, "LARGE_FILE", 2**20)
    with h5py.File(tmp_path / "basis.h5") as file:
        basis = Basis.of(hdf5.read_array(file["modes"], mapped=True))
    assert basis.first.sum() == 2**23
    before = psutil.Process().memory_info().rss
    basis.release()
    assert before - psutil.Process().memory_info().rss > 0.9 * basis.first.nbytes
    assert basis.first.sum() == 2**23
