"""Lives of flights that differ: against closed forms, another counter, and every step in full."""

import numpy as np
import pytest
import rainflow
import yaml
from flight_support import on_cube, write_bar
from life_support import FATIGUE, LIFE, RUPTURE, fatigue_cycles, pulled, rupture_hours, write_flights
from rotor_support import STEEL
from support import write_study

import bladerom
from bladerom.core import budget


def moved(*strains):
    times = list(range(len(strains) + 2))
    history = {"times": times, "factor": [0, *strains, 0]}
    return {
        "times": times[1:],
        "displacement": [{"region": "x1", "component": "x", "field": "one", **history}],
    }


@pytest.mark.parametrize("seed", range(3))
def test_ranges_are_counted_across_flights_as_rainflow_counts_them(tmp_path, seed):
    random = np.random.default_rng(seed)
    peaks = np.column_stack([random.uniform(0.002, 0.008, 30), random.uniform(-0.008, -0.002, 30)])
    computations = {f"f{k}": moved(*each.tolist()) for k, each in enumerate(peaks)}
    study = on_cube(tmp_path, {"fatigue": FATIGUE}, computations | {"a": {"sequence": list(computations)}})
    closed = np.roll(peaks.ravel(), -peaks.ravel().argmax())
    expected = sum(
        count / fatigue_cycles(size) for size, count in rainflow.count_cycles([*closed, closed[0]])
    )
    assert expected > 1.05 * (1 / fatigue_cycles(np.ptp(peaks, axis=1))).sum()
    assert bladerom.solve(study, "a").life["used"] == pytest.approx(expected, rel=0.005)


def test_a_mix_that_jumps_has_the_life_of_its_time_fractions(tmp_path):
    kinds = {
        "hop": pulled([1e-3, 600, 601], [200, 200, 0]),
        "haul": pulled([1e-3, 9000, 9001], [150, 150, 0]),
    }
    mix = {"mix": {"hop": 0.8, "haul": 0.2}, "until": "failure"}
    found = bladerom.solve(on_cube(tmp_path, {"rupture": RUPTURE}, kinds | {"a": mix}), "a")
    each = (0.8 * 600 / rupture_hours(200, 1123.15) + 0.2 * 9000 / rupture_hours(150, 1123.15)) / 3600
    life = found.life
    assert life["cycles"] == pytest.approx(1 / each, rel=1e-3)
    assert not life["extrapolated"]
    assert found.solved_cycles < life["cycles"] / 10
    # An elastic part does not care for the order.
    assert [each["used"] for each in life["orders"].values()] == pytest.approx([life["used"]] * 2, rel=1e-3)
    assert sum(life["mix"].values()) == life["flights"]


def test_flights_with_loads_of_their_own_each_get_theirs(tmp_path):
    side = {
        "times": [1, 2],
        "force": [{"region": "x1", "vector": [70, 0, 0], "times": [0, 1, 2], "factor": [0, 1, 0]}],
    }
    computations = {
        "pull": pulled([3, 6], [100, 0]),
        "side": side,
        "a": {"sequence": ["pull", "side"], "cycles": 2},
    }
    found = bladerom.solve(on_cube(tmp_path, STEEL, computations), "a")
    assert found.time == pytest.approx([3, 6, 7, 8, 11, 14, 15, 16])
    assert found.stress[:, 0, 0] == pytest.approx([100, 0, 70, 0] * 2, abs=1e-6)
    assert found.flights["name"] == ["pull", "side"]


def test_one_flight_over_and_over_is_its_cycles(tmp_path):
    study = yaml.safe_load(write_flights(tmp_path, 8, False, counts=(2, 8, 2)).read_text())
    computations = {"new": study["computations"]["new"], "again": {"sequence": ["new"] * 8}}
    study = bladerom.load_study(
        write_study(tmp_path, study, computations=computations, offline=None, online=None)
    )
    cycles, flights = (bladerom.solve(study, label) for label in computations)
    assert flights.p[-1] == pytest.approx(cycles.p[-1], abs=1e-3 * cycles.p.max())
    for name in ("creep_damage", "fatigue_damage"):
        assert flights.damage[name].max() == pytest.approx(cycles.damage[name].max(), rel=0.01)


@pytest.fixture(scope="module")
def bar(tmp_path_factory):
    path = write_bar(tmp_path_factory.mktemp("bar"), 45, hot=(30,), mixed={"cycles": 200, "jump": True})
    study = bladerom.load_study(path)
    return study, bladerom.train(study)


def test_a_prediction_notices_an_over_temperature_and_holds_its_threshold(bar, monkeypatch):
    # Few enough that most points have to catch up.
    monkeypatch.setattr(budget, "WATCHED_BOUNDS", (20, 20))
    study, model = bar
    full, predicted = bladerom.solve(study, "flown"), model.predict("flown")
    low, high = predicted.life["used_interval"]
    assert low < full.life["used"] < high
    assert abs(predicted.life["used"] / full.life["used"] - 1) < min(
        predicted.life["errors"]["reduction"], 0.05
    )
    assert predicted.life["at"] == full.life["at"]
    assert predicted.flights["cost"][1:].argmax() == 28
    assert predicted.flights["cost"][29] == pytest.approx(full.flights["cost"][29], rel=0.05)
    assert np.linalg.norm(predicted.p[-1] - full.p[-1]) < 0.05 * np.linalg.norm(full.p[-1])


@pytest.mark.slow
def test_a_predicted_mix_and_its_other_orders_against_every_step_in_full(bar):
    def in_full(computation):
        study = yaml.safe_load(bar[0].spec.path.read_text())
        study["computations"]["a"] = computation
        path = bar[0].spec.path.with_name("sorted.yaml")
        path.write_text(yaml.safe_dump(study))
        return bladerom.solve(bladerom.load_study(path), "a").life["used"]

    predicted = bar[1].predict("airline")
    assert predicted.solved_cycles < 120
    even = in_full({"mix": {"learnt": 0.75, "new": 0.25}, "cycles": 200, "orders": False})
    assert predicted.life["used"] == pytest.approx(even, rel=0.05)
    rarest_last = in_full({"sequence": ["learnt"] * 150 + ["new"] * 50})
    assert predicted.life["orders"]["rarest_last"]["used"] == pytest.approx(rarest_last, rel=0.1)


@pytest.mark.slow
def test_a_life_of_flights_is_refined(tmp_path):
    keys = {"accuracy": {"life": 0.1, "max_dofs": 2500}, "online": ["flown"]}
    study = bladerom.load_study(write_bar(tmp_path, 5, **keys))
    first, *finer = bladerom.train(study).predict("flown").life["levels"]
    assert finer
    assert finer[-1]["dofs"] > first["dofs"] or finer[-1]["steps"] > first["steps"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"offline": ["flown"], "control": {"mode": "none", "threshold": 0.05}},
        {"subdomains": 2, "output": {"times": "all", "probes": {"middle": [8, 20, 4]}}},
        {"materials": None},
    ],
    ids=["learnt_and_unaudited", "subdomains_and_probes", "no_life_and_a_moving_support"],
)
def test_other_kinds_of_study_predict_the_fields_of_the_full_solution(tmp_path, keys):
    path = write_bar(tmp_path, 6)
    study = yaml.safe_load(path.read_text())
    if "materials" in keys:
        keys = {
            "materials": [{key: value for key, value in study["materials"][0].items() if key not in LIFE}]
        }
        study["fixed"].append({"region": "tip", "components": ["y"]})
        moves = {"region": "tip", "component": "y", "field": "far", "factor": {"channel": "N", "scale": 0.01}}
        study["fields"]["far"], study["computations"]["flown"]["displacement"] = 0.2, [moves]
    study = bladerom.load_study(write_study(tmp_path, study, **keys))
    full, predicted = bladerom.solve(study, "flown"), bladerom.train(study).predict("flown")
    assert predicted.time == pytest.approx(full.time)
    assert np.linalg.norm(predicted.p[-1] - full.p[-1]) < 0.05 * np.linalg.norm(full.p[-1])
    assert predicted.probes["s22"] == pytest.approx(full.probes["s22"], abs=10)


@pytest.mark.parametrize("share", [0.4, 0.6])
def test_the_mesh_error_of_a_mix_is_that_of_all_its_kinds(tmp_path, share):
    """One element is exact for an even pull, and not for one that bends it too, which does this `share` of
    the damage."""

    def loaded(field):
        return {
            "times": [1, 2],
            "pressure": [{"region": "x1", "field": field, "times": [0, 1, 2], "factor": [0, -900, 0]}],
        }

    def life(label, **more):
        computations = {"even": loaded("one"), "bent": loaded("sloped")} | more
        fields = {"one": 1, "sloped": "0.9 + 0.1 * y"}
        return bladerom.solve(
            on_cube(tmp_path, {"fatigue": FATIGUE}, computations, fields=fields), label
        ).life

    even, bent = life("even"), life("bent")
    mix = {"even": (1 - share) * even["cycles"], "bent": share * bent["cycles"]}
    shares = {name: float(each / sum(mix.values())) for name, each in mix.items()}
    found = life("mixed", mixed={"mix": shares, "cycles": 100})
    margins = np.log1p([each["errors"]["mesh"] for each in (even, bent, found)])
    assert margins[0] < 1e-6 < 0.01 < margins[1]
    assert margins[2] / margins[1] == pytest.approx(share, abs=1 / 6)
