"""Margins and growth, against closed forms and against solving again."""

import numpy as np
import pytest
import yaml
from flight_support import write_bar
from life_support import FATIGUE, LIFE, RUPTURE, pulled, rupture_hours, write_cube, write_flights
from scipy.optimize import brentq
from support import read_summary, run_workflow

import bladerom
from bladerom.risk.margin_interval import margin_interval
from bladerom.risk.margin_search import Found, MarginSearch

BOUNDS = 0.05, 4.0


def search(ratio, estimate=lambda _: None, exponent=10.0):
    solved = []

    def confirm(factor):
        solved.append(factor)
        return ratio(factor)

    return MarginSearch(confirm, estimate, exponent, BOUNDS).find(ratio(1.0) or 0.0), solved


@pytest.mark.parametrize("seed", range(20))
def test_the_search_finds_a_root_with_and_without_a_rough_estimate(seed):
    root, power, bend, bias = np.random.default_rng(seed).uniform([0.6, 3, 0, 0.5], [1.6, 30, 10, 2])

    def ratio(factor):
        return (factor / root) ** -power * np.exp(-bend * (factor - root))

    for estimate, most in ((lambda _: None, 6), (lambda factor: bias * ratio(factor) ** 1.1, 3)):
        found, solved = search(ratio, estimate)
        assert found.outcome == "found" and ratio(found.factor) == pytest.approx(1, abs=0.05)
        assert len(solved) <= most


@pytest.mark.parametrize(("cliff", "margin"), [(1.145, 1.13), (1.1, 1.1), (1.03, 1.03)])
def test_a_cliff_beyond_the_margin_or_before_it(cliff, margin):
    def ratio(factor):
        return (factor / 1.13) ** -12 if factor < cliff else 1e-5

    found, solved = search(ratio)
    assert found.outcome == "found" and found.factor == pytest.approx(margin, rel=0.005)
    assert ratio(found.factor) > 0.95 and min(solved) >= 1 and len(solved) <= 7


@pytest.mark.parametrize("is_rough", [False, True])
@pytest.mark.parametrize("step", [1.018, 1.07])
def test_a_life_that_steps_down_as_between_two_fatigue_curves(step, is_rough):
    def ratio(factor):
        return 3.7 * factor**-4 / (14 if factor > step else 1)

    solved = []
    found = MarginSearch(
        lambda at: solved.append(at) or ratio(at), lambda at: 3.7 * at**-4, 15.0, BOUNDS
    ).find(3.7, is_rough)
    assert found.outcome == "found" and found.is_abrupt and step - 0.006 < found.factor <= step
    assert is_rough or min(solved) > 1


@pytest.mark.parametrize("root", [0.96, 1.001, 1.03])
def test_a_margin_near_the_nominal_life_does_not_take_the_guessed_exponent(root):
    found = MarginSearch(lambda at: root / at, lambda _: None, 15.0, BOUNDS).find(root, is_rough=False)
    assert (found.factor, found.exponent) == pytest.approx((root, 1.0), rel=1e-3)


def test_the_search_does_not_creep_up_on_a_step_that_just_passes_the_life():
    def ratio(factor):
        return (factor / 1.095) ** -12 * (1.6 if factor < 1.096 else 0.8)

    found, solved = search(ratio, exponent=15.0)
    assert found.is_abrupt and 1.09 < found.factor < 1.096 and len(solved) <= 6


@pytest.mark.parametrize(
    ("ratio", "outcome", "factor"),
    [
        (lambda _: 50.0, "lasts", 4),
        (lambda factor: 0.5 / (1 + factor), "fails", 0.05),
        (lambda factor: 10 / factor if factor < 1.3 else None, "collapses", 1.3),
    ],
)
def test_where_no_factor_gets_there(ratio, outcome, factor):
    found, _ = search(ratio)
    assert (found.outcome, found.factor) == (outcome, pytest.approx(factor, rel=0.01))


def interval_of(ratio, margin, factors, width):
    """Of lives that are known within the factor `width`."""
    exponent = np.log(ratio(margin) / ratio(1.0001 * margin)) / np.log(1.0001)
    lives = {at: [ratio(at) / width, ratio(at), ratio(at) * width] for at in (*factors, margin)}
    return margin_interval(Found("found", margin, margin, exponent, 0.0), lives)


@pytest.mark.parametrize("factors", [[], [1.0], [0.5, 1.19, 1.3, 2.0]])
def test_the_interval_of_a_power_law(factors):
    found = interval_of(lambda at: (at / 1.2) ** -10, 1.2, factors, 3.0)
    assert found == pytest.approx([1.2 / 3**0.1, 1.2 * 3**0.1])


@pytest.mark.parametrize("width", [1.2, 2.0, 3.5])
def test_the_interval_holds_where_the_life_flattens_at_lower_factors(width):
    """Fatigue, which the factor hardly moves, gives way to creep."""

    def ratio(factor):
        return 1 / (0.25 * factor + 0.7 * (factor / 1.2) ** 30)

    low, high = interval_of(ratio, 1.2, [0.8, 1.0], width)
    assert 0.7 < low <= brentq(lambda at: ratio(at) - width, 0.1, 2)
    assert 1.3 > high >= brentq(lambda at: ratio(at) - 1 / width, 0.1, 2)


def test_a_life_that_may_be_too_short_as_designed_and_does_not_rise_has_no_lower_bound():
    lives = {1.0: [0.14, 2.1, 38], 1.1: [0.24, 2.9, 36], 1.16: [0.07, 1, 13]}
    assert margin_interval(Found("found", 1.16, 1.16, 26.0, 0.0), lives) == [0, pytest.approx(1.28, abs=0.01)]


def heated_cube(folder, flights, material=(), **keys):
    """An hour under 200 MPa at 800 degrees, after a sudden start from 20."""
    times = [1e-3, 3600, 3600.001]
    heat = {"times": [0, *times], "fields": ["cold", "hot", "hot", "cold"]}
    loads = pulled(times, [200, 200, 0], 20) | {"temperature": heat, "jump": True}
    keys = {"fields": {"one": 1, "cold": 20, "hot": 800}, "initial_temperature": 20} | keys
    path = write_cube(folder, {"rupture": RUPTURE, **dict(material)}, loads, **keys)
    study = yaml.safe_load(path.read_text())
    (label,) = study["computations"]
    path.write_text(yaml.safe_dump(study | {"margins": {"computation": label, "flights": flights}}))
    return bladerom.solve(bladerom.load_study(path), label)


@pytest.mark.parametrize("flights", [100, 1e5])
def test_the_temperature_at_which_a_cube_just_lasts(tmp_path, flights):
    expected = brentq(lambda factor: rupture_hours(200, 293.15 + 780 * factor) - flights, 0.5, 2)
    found = heated_cube(tmp_path, flights).margins
    assert found["temperature"]["value"] == pytest.approx(expected, rel=1e-3) and "speed" not in found
    assert found["temperature"]["interval"][0] <= expected <= found["temperature"]["interval"][1]


def test_data_that_end_first_are_a_warning(tmp_path):
    found = heated_cube(tmp_path, 10, {"temperature": [20, 820]})
    assert (found.margins["temperature"]["outcome"], found.margins["temperature"]["value"]) == (
        "data_end",
        None,
    )
    assert found.margins["temperature"]["last_factor"] == pytest.approx(808 / 780, abs=1e-3)
    assert any("margins.temperature: Its data end at 1.036 times" in each for each in found.warnings)


def test_a_life_that_heat_lengthens_is_not_said_to_have_no_margin(tmp_path):
    curves = [
        FATIGUE | {"temperature": hottest, "cycles": [most, 3]} for hottest, most in ((500, 10), (4000, 1e3))
    ]
    found = heated_cube(tmp_path, 3e6, {"rupture": None, "fatigue": curves})
    assert (found.margins["temperature"]["outcome"], found.margins["temperature"]["steady"]) == (
        "fails",
        False,
    )
    assert any("margins.temperature" in each and "may lie between" in each for each in found.warnings)


def test_a_limit_of_running_growth_is_named_where_it_sets_the_margin(tmp_path):
    """The cube's far corner moves by its thermal strain, in all three directions."""
    limit, material = (
        3**0.5 * 1e-5 * 780 * 1.02,
        {"expansion": 1e-5, "reference_temperature": 20, "young": 1e9},
    )
    found = heated_cube(tmp_path, 10, material, life={"growth": {"x1": {"running": limit}}}).margins
    assert found["temperature"]["value"] == pytest.approx(1.02, abs=0.005)
    assert found["temperature"]["sentence"].endswith("the limit on the running growth of x1.")


@pytest.mark.slow
def test_the_workflow_finds_a_margin_with_no_reduced_model(tmp_path):
    expected = heated_cube(tmp_path, 100).margins["temperature"]["value"]
    run_workflow(tmp_path / "study.yaml", results := tmp_path / "results", "report")
    assert read_summary(results)["margins"]["temperature"]["value"] == pytest.approx(expected)


def test_a_predicted_margin_gives_its_life_in_full(tmp_path):
    margins = {"computation": "new", "flights": 60, "with_speed": ["pressure"]}
    path = write_flights(tmp_path, 100, margins=margins)
    found = bladerom.train(bladerom.load_study(path)).predict("new").margins
    for name in ("speed", "temperature"):
        study, factor = yaml.safe_load(path.read_text()), float(found[name]["value"])
        del study["margins"]
        flight = study["computations"]["new"]
        if name == "speed":
            flight["rotation"]["speed"] = [factor * each for each in flight["rotation"]["speed"]]
            flight["pressure"][0]["factor"] = [factor**2 * each for each in flight["pressure"][0]["factor"]]
        else:
            study["fields"]["moved"] = f"20 + {factor} * ({study['fields']['moved']} - 20)"
        (again := tmp_path / "again.yaml").write_text(yaml.safe_dump(study))
        assert bladerom.solve(bladerom.load_study(again), "new").life["cycles"] == pytest.approx(60, rel=0.06)
        assert len(found[name]["solved"]) <= 3 and len(found[name]["estimated"]) > 2


@pytest.mark.slow
def test_the_margin_of_a_mix(tmp_path):
    def predicted(**keys):
        study = bladerom.load_study(write_bar(tmp_path, 4, online=["airline"], **keys))
        return bladerom.train(study).predict("airline")

    life = predicted().life["cycles"]
    found = predicted(margins={"computation": "airline", "flights": life / 2}).margins
    for name in ("speed", "temperature"):
        nearest = min(found[name]["solved"], key=lambda each: abs(each["factor"] - found[name]["value"]))
        assert found[name]["value"] > 1 and nearest["cycles"] == pytest.approx(life / 2, rel=0.17)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"margins": {"computation": "gone", "flights": 9}}, "margins.computation: .*gone"),
        ({"margins": {"computation": "new", "flights": 9, "with_speed": ["force"]}}, "margins.with_speed: "),
        ({"life": {"at": "points", "growth": {"tip": {"running": 1}}}}, "life.growth: it needs"),
    ],
)
def test_what_has_no_answer_is_refused(tmp_path, keys, cause):
    with pytest.raises(bladerom.InputError, match=rf"study\.yaml: {cause}"):
        bladerom.load_study(write_flights(tmp_path, 9, **keys))


def test_the_records_of_a_fleet_are_flown_if_their_margin_is_asked_for(tmp_path):
    keys = {"fleet": {"computation": "flown", "engines": "logs/*"}, "offline": []}
    path = write_bar(tmp_path, 2, margins={"computation": "flown", "flights": 60, "of": ["speed"]}, **keys)
    assert bladerom.solve(bladerom.load_study(path), "flown").margins["speed"]["outcome"] == "found"


CREEP = {"law": "evp", "R0": 0, "C": 0, "D": 0, "K": 1e4, "m": 5}


@pytest.mark.parametrize(("kind", "cycles"), [("permanent", 1000), ("running", 1000), ("permanent", 50)])
def test_a_cube_grows_by_nortons_law_until_its_limit(tmp_path, kind, cycles):
    """Its far corner moves most: by the strain along x, and by half of that along y and z."""
    loads = pulled([1e-3, 3600, 3600.001], [100, 100, 0], cycles) | {"jump": True}
    rate, elastic = (100 / 1e4) ** 5 * 3600, 100 / 2e5 * np.array([1, 0.3, 0.3])
    permanent = 400 * rate * np.array([1, 0.5, 0.5])
    limit = float(np.linalg.norm(permanent + elastic * (kind == "running")))
    material = CREEP | {"young": 2e5, "poisson": 0.3, "rupture": LIFE["rupture"]}
    study = bladerom.load_study(write_cube(tmp_path, material, loads, life={"growth": {"x1": {kind: limit}}}))
    life = bladerom.solve(study, *study.settings.computations).life
    growth = life["growth"]
    assert growth["zones"]["x1"]["permanent"] == pytest.approx(
        np.array(growth["flights"]) * rate * 1.5**0.5, rel=0.005
    )
    assert life["cycles"] == pytest.approx(400, rel=0.01) and life["interval"][0] < 400 < life["interval"][1]
    assert (life["ended_by"]["kind"], life["extrapolated"]) == (kind, cycles < 400)
    assert life["cycles_by_damage"] > 1000 and growth["ends_at_rest"]


def test_predicted_flights_grow_as_in_full(tmp_path):
    study = bladerom.load_study(write_bar(tmp_path, 12, hot=(3, 9), life={"zones": ["tip"]}))
    found, expected = (
        each.life["growth"]
        for each in (bladerom.train(study).predict("flown"), bladerom.solve(study, "flown"))
    )
    assert found["measure"] == "radial" and found["flights"][-1] == 12
    for kind, last in (("permanent", lambda values: values[-1]), ("running", max)):
        assert last(found["zones"]["tip"][kind]) == pytest.approx(
            last(expected["zones"]["tip"][kind]), rel=0.03
        )


def test_growth_does_not_depend_on_the_subdomains(tmp_path):
    def growth(subdomains):
        path = write_flights(tmp_path, 2, False, subdomains=subdomains, life={"zones": ["tip", "root"]})
        zones = bladerom.solve(bladerom.load_study(path), "new").life["growth"]["zones"]
        return [zones[name]["running"][-1] for name in ("tip", "root")]

    assert growth(3) == pytest.approx(growth(1), rel=1e-4, abs=1e-9)
