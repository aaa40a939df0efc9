"""Mode `audited` against the full solution."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from support import bar_study, reference_folder, write_study

from benchmarks import reliability
from benchmarks.cases import Case, solve
from bladerom.fem.computation import Temperature
from bladerom.materials.notation import MANDEL_SCALE
from bladerom.rom.control import by_audits as audited_mode
from bladerom.rom.control.prediction import Run
from bladerom.rom.stepping import trajectory

QUANTITIES, COLUMNS = reliability.CONTROLLED, reliability.COLUMNS


def audited(case, computation, threshold):
    """Predicts, and checks the promise."""
    reference = solve(case.full_model(computation))
    found = case.predict(
        case.full_model(computation), reference, mode="audited", threshold=threshold, quantities=QUANTITIES
    )
    assert found.errors[:, COLUMNS].max() <= threshold
    return found, reference


def trained(folder, study):
    return Case(write_study(folder, study), folder)


def test_a_learnt_load_is_seldom_audited_and_never_enriched(bar):
    found, _ = audited(bar, "learnt", 0.2)
    assert found.enrichments == 0
    assert 1 <= found.counts.audits <= 2


@pytest.mark.parametrize("seed", range(4))
def test_random_loads_stay_within_the_threshold_where_the_plain_model_does_not(bar, seed):
    nominal = replace(bar.study.computation("new"), times=np.arange(1.0, 51))
    history = reliability.random_history(np.random.default_rng(seed), nominal, bar.study.mesh.nodes)
    found, reference = audited(bar, history, 0.05)
    assert bar.predict(bar.full_model(history), reference, mode="none").errors[:, COLUMNS].max() > 0.2
    assert found.enrichments <= 6


def test_a_faint_spot_that_comes_and_goes_at_a_low_load(bar):
    learnt, nodes = bar.study.computation("learnt"), bar.study.mesh.nodes
    times = np.array([0.0, 2, 4, 20, 40])
    fields = learnt.temperature.weights(times) @ learnt.temperature.fields
    fields[1] += 25 * np.exp(-((nodes - [5, 35, 2.5]) ** 2).sum(axis=1) / 8)
    found, _ = audited(bar, replace(learnt, temperature=Temperature(times, np.arange(5), fields)), 0.2)
    assert found.recorder.history.corrections[:2].all()


def test_the_estimates_follow_the_true_errors_and_the_probes_the_true_values(bar):
    found, reference = audited(bar, "new", 0.05)
    history, point = found.recorder.history, found.recorder.probes.points[0]
    estimated, true = np.nanmax(history.estimates[:, 1:], axis=0), found.errors[:, COLUMNS[1:]].max(axis=0)
    assert (true / 3 < estimated).all() and (estimated < 10 * true).all()
    expected = np.array([[step.p[point], *step.stress[point] / MANDEL_SCALE] for step in reference])
    assert history.probes[:, 0, 3] == pytest.approx(expected[:, 0], abs=0.05 * expected[-1, 0])
    assert history.probes[:, 0, 4:] == pytest.approx(expected[:, 1:], abs=0.05 * np.abs(expected).max())


def test_held_fields_spare_replays_and_change_nothing(bar, monkeypatch):
    replays, replay = [], trajectory.replay
    monkeypatch.setattr(
        trajectory, "replay", lambda *given, **named: replays.append(1) or replay(*given, **named)
    )
    held, _ = audited(bar, "new", 0.2)
    when_held = len(replays)
    replays.clear()
    monkeypatch.setattr(audited_mode, "BATCH", 0)
    replayed, _ = audited(bar, "new", 0.2)
    assert when_held < len(replays)
    assert held.errors == pytest.approx(replayed.errors, abs=1e-10)
    assert np.array_equal(held.recorder.history.probes, replayed.recorder.history.probes)


def test_an_error_that_no_sign_announced_sends_the_prediction_back(bar, monkeypatch):
    monkeypatch.setattr(audited_mode, "unfamiliarity", lambda _, loading: np.zeros(loading.phases))
    monkeypatch.setattr(Run, "largest_indicator", lambda *_: 0.0)
    found, _ = audited(bar, "new", 0.05)
    assert found.counts.rollbacks >= 1


def test_the_zset_cube_with_a_moved_hot_spot(tmp_path):
    cube = Case(reference_folder("zset_cube") / "study.yaml", tmp_path)
    hot, nodes = cube.study.field("hot"), cube.study.mesh.nodes
    for centre in ([0.2, 0.8, 0.3], [1, 0, 1]):
        moved = hot.min() + np.ptp(hot) * np.exp(-((nodes - centre) ** 2).sum(axis=1) / 0.1)
        for threshold in (0.2, 0.05):
            history = cube.study.computation("cube", {"hot": moved})
            _, reference = audited(cube, history, threshold)
        assert cube.predict(cube.full_model(history), reference, mode="none").errors[:, COLUMNS].max() > 0.2


def test_plasticity_that_training_never_saw(tmp_path):
    study = bar_study()
    study["fields"]["hot"] = "20 + 100 * exp(-((x - 8)**2 + (y - 20)**2) / 72)"
    case = trained(tmp_path, study)
    assert len(case.model.parts[0].gappy.p) == 0
    _, reference = audited(case, "new", 0.2)
    assert reference[-1].p.max() > 1e-3
    assert case.predict(case.full_model("new"), mode="indicator", quantities=("p",)).enrichments >= 1


@pytest.mark.parametrize(
    "loads", [("temperature", "rotation", "pressure"), ("temperature",), ("pressure",), ()]
)
def test_an_elastic_study_under_any_of_the_loads(tmp_path, loads):
    study = bar_study()
    material = {
        key: value for key, value in study["materials"][0].items() if key not in ("R0", "C", "D", "K", "m")
    }
    study["materials"] = [material | {"law": "elas"}]
    study["computations"]["learnt"] = {key: study["computations"]["learnt"][key] for key in ("times", *loads)}
    case = trained(tmp_path, study)
    assert audited(case, "learnt", 0.05)[0].enrichments == 0
    assert not audited(case, "new", 0.05)[0].recorder.cycles.rows[0, 0]


def test_a_threshold_too_tight_falls_back_to_full_steps_and_says_so(tmp_path, caplog):
    case = trained(tmp_path, bar_study() | {"tolerances": {"hf_newton": 1e-12}})
    with caplog.at_level(logging.WARNING):
        found, _ = audited(case, "new", 1e-7)
    assert found.counts.fallback_steps >= 4
    assert "too tight" in caplog.text


def test_a_load_beyond_the_material_tables(bar):
    hot = bar.study.computation("new", {"moved": 1.5 * bar.study.field("moved")})
    assert hot.temperature.fields.max() > 1300
    assert audited(bar, hot, 0.05)[1][-1].p.max() > 0.01


def test_many_cycles_are_held_with_few_audits_and_summed_up_by_cycle(bar):
    cycles = replace(bar.study.computation("learnt"), cycles=30)
    found, reference = audited(bar, cycles, 0.05)
    assert found.counts.audits < 200
    assert bar.predict(bar.full_model(cycles), reference, mode="none").errors[:, COLUMNS].max() > 0.05

    critical = reference[-1].p.argmax()
    stress = np.array([step.stress[critical] for step in reference[-20:]])
    trace = stress[:, :3].sum(axis=1)
    signed = np.sign(trace) * np.sqrt(1.5 * ((stress**2).sum(axis=1) - trace**2 / 3))
    max_p, increment, stress_range, mean, *where = found.recorder.cycles.rows[-1, :7]
    assert len(found.recorder.cycles.rows) == 30
    assert where == pytest.approx(bar.model.body.positions[critical])
    assert max_p == pytest.approx(reference[-1].p[critical], rel=0.05)
    assert increment == pytest.approx(max_p - reference[-21].p[critical], abs=0.05 * max_p)
    assert [stress_range, mean] == pytest.approx(
        [np.ptp(signed), (signed.max() + signed.min()) / 2], abs=0.03 * np.ptp(signed)
    )
